"""Integrate: from exposure profiles to the valuation adjustments, by Saito (2016) eq. (2).

Each is a rate, times the sum over dates of a weight times a discounted expectation. For CVA that is

    CVA = (1 - R) x sum over dates t of  default probability(t) x E[discount factor(t) x exposure at default(t)]

The expectations come from `measure`. The rates and weights come in only here, so another credit curve or funding
spread needs no new pass over the paths, unless default depends on the path.
"""

from app.quant.arrays import Floats
from app.quant.curves.market_view import MarketView
from app.quant.xva.adjustments import ByAdjustment, KvaParts, XvaSums, signed_total
from app.quant.xva.advanced_cva_capital import advanced_cva_capital
from app.quant.xva.profiles import ExposureProfiles, Integrands
from app.quant.xva.records import fieldwise
from app.quant.xva.terms import XvaTerms
from app.quant.xva.weights import Weights, integration_weights
from app.schemas.capital import AdvancedCvaCapital


def integrate(profiles: ExposureProfiles, terms: XvaTerms, market: MarketView) -> XvaSums:
    """Return each adjustment that has inputs, and their total."""
    weights = integration_weights(profiles.dates, terms)
    integrals = _sum_over_dates(profiles, weights)
    rates = adjustment_rates(terms)
    kva_parts = _kva_parts(integrals, profiles=profiles, weights=weights, terms=terms, market=market)
    adjustments = ByAdjustment(
        cva=rates.cva * integrals.at_default,
        dva=_times(rates.dva, integrals.negative),
        fca=_times(rates.fca, integrals.borrowed),
        fba=_times(rates.fba, integrals.lent),
        colva=_times(rates.colva, integrals.collateral),
        mva=_times(rates.mva, integrals.margin_posted),
        kva=None if kva_parts is None else kva_parts.kva,
    )
    total = signed_total(adjustments, terms)
    return XvaSums(profiles.paths, adjustments, total, kva_parts=kva_parts, tail_controls=profiles.tail_controls)


def adjustment_rates(terms: XvaTerms) -> ByAdjustment[float]:
    """Return the loss given default, or the spread per year, that multiplies each adjustment but KVA."""
    return ByAdjustment(
        cva=1 - terms.counterparty.recovery,
        dva=None if terms.bank is None else 1 - terms.bank.recovery,
        fca=terms.funding_spread,
        fba=terms.lending_spread,
        colva=None if terms.csa is None else terms.csa.collateral_spread,
        mva=None if terms.initial_margin is None else terms.funding_spread,
    )


def counterparty_total(
    profiles: ExposureProfiles, terms: XvaTerms, *, funding_spread: float | None, collateral_spread: float | None
) -> float:
    """Return the total adjustment as the counterparty would compute it, with its own spreads and without capital.

    Its exposures are ours with the sides changed: it borrows what we lend, and posts the margin that we receive.
    """
    integrals = _sum_over_dates(profiles, integration_weights(profiles.dates, terms))
    rates = adjustment_rates(terms)
    funding = funding_spread or 0.0

    def amount(rate: float | None, integral: Floats | None) -> float:
        return 0.0 if rate is None or integral is None else rate * float(integral.sum())

    cva = amount(rates.dva, integrals.negative)
    dva = amount(rates.cva, integrals.at_default)
    fca = amount(funding, integrals.lent)
    fba = amount(funding, integrals.borrowed)
    collateral_income = amount(rates.colva if collateral_spread is None else collateral_spread, integrals.collateral)
    mva = amount(funding, integrals.margin_received)
    benefit = fba if terms.method.funding_benefit else dva
    return (benefit - cva - fca + collateral_income - mva) / profiles.paths


def _sum_over_dates(profiles: ExposureProfiles, weights: Weights) -> Integrands[Floats]:
    """Return sum(weight x discounted exposure) over the dates, for each integrand: shape (replicates,)."""
    if profiles.weighted is not None:  # wrong-way risk: each path's own weights are in the sums already
        return fieldwise(lambda sums: sums.sum(axis=0), profiles.weighted)
    return fieldwise(lambda sums, weight: weight[:, 0] @ sums, profiles.discounted, weights.by_integrand())


def _times(rate: float | None, integral: Floats | None) -> Floats | None:
    return None if rate is None or integral is None else rate * integral


def _kva_parts(
    integrals: Integrands[Floats], *, profiles: ExposureProfiles, weights: Weights, terms: XvaTerms, market: MarketView
) -> KvaParts | None:
    """Each part is the cost of capital times the integral of the capital held."""
    capital = terms.capital
    if capital is None:
        return None
    assert integrals.ccr_capital is not None

    cva = _times(capital.cost_of_capital, integrals.cva_capital)
    if isinstance(capital.cva_capital, AdvancedCvaCapital):  # which is known by date, and not by path
        held = advanced_cva_capital(profiles, terms, market).held
        discount = market.discount(market.base_currency)(profiles.dates)
        cva = capital.cost_of_capital * (weights.both_alive[:, 0] * discount) @ held

    leverage = None
    if capital.leverage is not None:
        own_cost = capital.leverage.cost_of_capital
        cost = capital.cost_of_capital if own_cost is None else own_cost
        leverage = _times(cost * capital.leverage.ratio, integrals.leverage_exposure)
    return KvaParts(ccr=capital.cost_of_capital * integrals.ccr_capital, cva=cva, leverage=leverage)
