"""A currency's SIMM inputs as functions of its state x: tables of shape (first rows, nodes, columns).

Tables are keyed by sub-curve (a column a tenor), VALUE (one column, for FX delta) or VEGA (a column an expiry).
In them a coupon that is already running is taken to have fixed, or accrued, at the row's own x. That moves only the
discounting risk of one coupon's surprise.
"""

from dataclasses import replace

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.cashflows.flows import Flows
from app.quant.margin.par_rates import (
    CHEBYSHEV_NODES,
    EVEN_NODES,
    TO_EVEN_NODES,
    ParRates,
    expiry_weights,
    pillar_weights,
)
from app.quant.margin.parameters import TENOR_DAYS
from app.quant.simulation.model import Rates
from app.quant.valuation import series
from app.quant.valuation.caplets import CapletPricer
from app.quant.valuation.formulas import density
from app.quant.valuation.linear import NettedFlows
from app.quant.valuation.series import SeriesTerms
from app.quant.valuation.swaptions import SwaptionPricer

VALUE = "value"
VEGA = "vega"
RateTables = dict[str, Floats]


def linear_tables(currency: str, flows: Flows, par: ParRates) -> RateTables:
    market = par.model.market
    rates = par.model.rates[currency]
    netted = NettedFlows(flows, rates)
    floaters = netted.floaters
    rows = max(np.count_nonzero(netted.degree), 1)
    x = par.radius[currency][:rows, None] * CHEBYSHEV_NODES
    powers = np.polynomial.polynomial.polyvander(x, max(netted.degree.max(), 4) - 1)
    weights = flows.scale * market.forward_growth(flows) * rates.curve(flows.pay)

    def by_pillar(terms: SeriesTerms, days: np.ndarray) -> tuple[Floats, Floats]:
        return _by_pillar(terms, days=days, rates=rates, degree=netted.degree, powers=powers)

    bonds = SeriesTerms.bonds(netted.pay_days, netted.known * rates.curve(netted.pay_days))
    everything = SeriesTerms.join(bonds, floaters.terms(floaters.net(flows, weights), floaters.pay))
    value, discounting = by_pillar(everything, everything.pay)
    zero = {market.discount_name(currency): discounting}
    for number, name in enumerate(flows.indices):
        weight = floaters.net(flows, weights * (flows.index == number))
        # A rate that fixes today, but is not in the market yet, still moves with today's curve.
        mine = floaters.terms(weight, np.where(floaters.overnight, floaters.pay, np.maximum(floaters.fixing, 1)))
        mine = mine.select(weight != 0)
        both_ends = SeriesTerms.join(mine, replace(mine, weight=-mine.weight))
        zero[name] = zero.get(name, 0.0) + by_pillar(both_ends, np.concatenate([mine.start, mine.end]))[1]
    return {key: TO_EVEN_NODES @ table for key, table in (par.par_deltas(currency, zero) | {VALUE: value}).items()}


def _by_pillar(
    terms: SeriesTerms, days: np.ndarray, rates: Rates, degree: np.ndarray, powers: Floats
) -> tuple[Floats, Floats]:
    """Return the value of the terms whose day is still ahead, and that value split among the pillars around each day.

    With t the days ahead, between pillars a and b the weights are t (b - t) / (a (b - a)) and t (t - a) / (b (b - a)).
    So a segment's sums of value x t and of value x t^2 give its whole split.
    """
    order = np.argsort(days, kind="stable")
    terms = terms.select(order)
    days = days[order]
    rows = len(powers)
    edges = np.searchsorted(days, rates.days[:, None] + np.r_[0, TENOR_DAYS, np.inf], "right")

    def by_segment(power: int) -> Floats:
        weighted = replace(terms, weight=terms.weight * days**power)
        return powers @ series.coefficients(weighted, rates=rates, degree=degree, edges=edges)[:rows].transpose(0, 2, 1)

    plain, by_day, by_day_squared = (by_segment(power) for power in range(3))
    today = rates.days[:rows, None, None]
    ahead = by_day - today * plain
    ahead_squared = by_day_squared - today * (by_day + ahead)

    upper = (ahead_squared[..., 1:-1] - TENOR_DAYS[:-1] * ahead[..., 1:-1]) / np.diff(TENOR_DAYS)
    split = np.concatenate([ahead[..., :1], upper], axis=-1)  # before the first pillar, all goes to it
    split[..., :-1] += ahead[..., 1:-1] - upper
    split[..., -1] += ahead[..., -1]
    return plain.sum(axis=-1, keepdims=True), split / TENOR_DAYS


def swaption_tables(pricer: SwaptionPricer, par: ParRates) -> RateTables:
    """Return the tables of the unexercised option.

    The exercise boundary is optimal, so a bump acts only through the flows exercised into; these are rolled back one
    by one. Variance up to an exercise date acts only through the kink there, which is rolled back beside them.
    """
    rates = pricer.rates
    terms = pricer.terms
    exercises = pricer.exercises
    currency = pricer.claim.currency
    count = len(terms.pay)
    exercised: Floats = np.zeros(0)
    kept: Floats | None = None

    def roll_back(day: int, x: Floats, number: int) -> Floats:
        later = exercises[number]
        table = pricer.roll_back(day, x=x, later=later, exercised=exercised, kept=kept)
        discount, means, deviation = pricer.transition(day, x, later)
        width = max(deviation, 1e-14)
        table[:, count + number] = (
            discount * (density((later.boundaries - means[:, None]) / width) @ later.kinks) / width
        )
        return table

    days = rates.days[: pricer.live_rows]
    tables = {}
    for number, exercise in reversed(list(enumerate(exercises))):
        kept = roll_back(exercise.day, exercise.x, number + 1) if number + 1 < len(exercises) else None
        exercised = np.pad(pricer.underlying_terms(exercise.day, exercise.x), ((0, 0), (0, len(exercises))))
        for row in np.flatnonzero(pricer.upcoming == number).tolist():
            tables[row] = roll_back(int(days[row]), par.radius[currency][row] * EVEN_NODES, number)
    stacked = pricer.claim.sign * np.array([tables[row] for row in range(len(days))])

    ahead = np.maximum(pricer.claim.exercise_days - days[:, None], 0)
    decay = np.exp(-2 * rates.factor.reversion * ahead / DAYS_PER_YEAR)
    variance = (rates.factor.variance(pricer.claim.exercise_days) - decay * rates.variance[: len(days), None]) * (
        ahead > 0
    )
    vega = stacked[..., count:] @ (variance[..., None] * expiry_weights(ahead))
    growth = pillar_weights(terms.start - days[:, None]) - pillar_weights(terms.end - days[:, None])
    values = stacked[..., :count]
    return _option_tables(
        pricer.claim.flows,
        currency=currency,
        par=par,
        values=values,
        to_pay=terms.pay - days[:, None],
        projecting=values @ growth,
        vega=vega,
    )


def caplet_tables(pricer: CapletPricer, par: ParRates) -> RateTables:
    flows = pricer.flows
    currency = pricer.claim.currency
    rates = pricer.rates
    days = rates.days[rates.days < pricer.claim.last_day]
    floating, known, vega = np.zeros((3, len(days), len(EVEN_NODES), len(flows.pay)))
    for row, day in enumerate(days.tolist()):
        which = np.flatnonzero(flows.pay > day)
        x = par.radius[currency][row] * EVEN_NODES
        growth = pricer.projected_growth(day, which, x)
        floating[row][:, which], known[row][:, which] = pricer.replicate(row, which=which, x=x, growth=growth)
        vega[row][:, which] = pricer.vegas(row, which=which, x=x, growth=growth)
    today = days[:, None]
    sign = pricer.claim.sign
    is_open = flows.overnight | (np.maximum(flows.fixing, 1) > today)
    growth = (pillar_weights(flows.start - today) - pillar_weights(flows.end - today)) * is_open[..., None]
    expiries = expiry_weights(np.where(flows.overnight, flows.end, flows.fixing) - today)
    return _option_tables(
        flows,
        currency=currency,
        par=par,
        values=sign * (floating + known),
        to_pay=flows.pay - today,
        projecting=sign * floating @ growth,
        vega=sign * vega @ expiries,
    )


def _option_tables(
    flows: Flows, currency: str, par: ParRates, values: Floats, to_pay: np.ndarray, projecting: Floats, vega: Floats
) -> RateTables:
    zero = {par.model.market.discount_name(currency): values @ pillar_weights(to_pay)}
    for name in flows.indices:  # an option has at most one
        zero[name] = zero.get(name, 0.0) + projecting
    return par.par_deltas(currency, zero) | {VALUE: values.sum(axis=-1, keepdims=True), VEGA: vega}
