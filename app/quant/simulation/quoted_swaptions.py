"""The market's at-the-money swaptions in one currency, and their Hull-White volatilities, all at once."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from app.quant.arrays import DAYS_PER_YEAR, Floats, total_by
from app.quant.cashflows.coupons import resolve_flows
from app.quant.cashflows.leg_terms import Leg
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day
from app.quant.products.swap_legs import quoted_swap_legs
from app.quant.simulation.dynamics import decayed_time
from app.schemas.errors import InputError, pointer
from app.schemas.market import SwaptionQuote

_NEWTON_STEPS = 6  # for the exercise boundary
_FURTHEST_BOUNDARY = 8  # standard deviations
_ANY_DEVIATION = 0.01  # stands in for zero, at which there is no boundary


class ImpliedVolatilities(NamedTuple):
    """Each swaption's normal volatility in the model, and its derivatives."""

    values: Floats  # (swaptions,)
    by_log_deviation: Floats  # of x at its own expiry, (swaptions,)
    by_curve: dict[str, Floats]  # by the `logs` of each curve that it reads, (swaptions, pillars)


class _Exercise(NamedTuple):
    """The terms under the measure of their swaption's expiry. Each array has shape (2, flows)."""

    slope: Floats
    convexity: Floats  # the logarithm of a term's mean, per unit of its weight
    boundary: Floats  # z* + slope


class QuotedSwaptions:
    """Receiver swaptions struck at their forward par rates, in the order of the quotes.

    Each flow of a swap gives two terms, its known part and its floating part. A term is worth its weight today, and
    moves like P(t, start) P(t, pay) / P(t, end). A known amount has all three days the same.
    """

    def __init__(self, currency: str, market: MarketView) -> None:
        quotes = market.source.swaption_volatilities[currency]
        places = [market.root + pointer("swaption_volatilities", currency, number) for number in range(len(quotes))]
        legs = []
        expiry = np.zeros(len(quotes), dtype=np.int64)
        for number, quote in enumerate(quotes):
            expiry[number], own_legs = _expiry_and_legs(quote, currency=currency, market=market, at=places[number])
            legs += [replace(leg, trade=number) for leg in own_legs]
        self.labels = [f"{quote.expiry} into {quote.tenor}" for quote in quotes]
        self.quoted = np.array([quote.volatility for quote in quotes])  # normal volatilities
        self.expiries, self.expiry_number = np.unique(expiry, return_inverse=True)  # rising days, and each quote's

        flows = resolve_flows(legs, market, places)
        self._market = market
        self._discount_name = market.discount_name(currency)
        self._flows = flows
        discount = market.curve(self._discount_name)(flows.pay)
        annuity = self._by_swaption(flows.rate_weight * discount)
        par_rate = -self._by_swaption(market.amounts(flows) * discount) / annuity
        known = flows.known + par_rate[flows.trade] * flows.rate_weight
        self._weight = np.array([known, flows.scale * market.forward_growth(flows)]) * discount
        self._annuity_share = flows.rate_weight * discount / annuity[flows.trade]
        self._price_per_volatility = annuity * np.sqrt(expiry / DAYS_PER_YEAR / (2 * math.pi))
        days = np.array([[flows.pay, flows.start], [flows.pay, flows.pay], [flows.pay, flows.end]])
        self._years = (days - expiry[flows.trade]) / DAYS_PER_YEAR  # to start, pay and end: (3, 2, flows)

    @property
    def determine_reversion(self) -> bool:
        """Whether some expiry has swaps of several tenors."""
        return len(set(self.labels)) > len(self.expiries)

    def by_expiry(self, values: Floats) -> Floats:
        """Return the sum over each expiry's swaptions: from shape (swaptions,) to (expiries,)."""
        return total_by(self.expiry_number, values, len(self.expiries))

    def implied_volatilities(self, reversion: float, deviations: Floats) -> Floats:
        """Return the normal volatilities of Jamshidian's prices, when x has these standard deviations at the expiries.

        With z the standardised x, a swap is worth sum(level * exp(-slope * z)), and is exercised below its root z*:

            price = sum(level * exp(slope^2 / 2) * N(z* + slope)) = annuity * volatility * sqrt(years / (2 pi))
        """
        exercise = self._exercise(reversion, deviations)
        prices = self._by_swaption((self._weight * np.exp(exercise.convexity) * ndtr(exercise.boundary)).sum(axis=0))
        return np.where(deviations[self.expiry_number] > 0, prices / self._price_per_volatility, 0.0)

    def with_derivatives(self, reversion: float, deviations: Floats) -> ImpliedVolatilities:
        """Return `implied_volatilities` and their derivatives. A price is stationary in z*, so that is held."""
        flows = self._flows
        slope, convexity, boundary = self._exercise(reversion, deviations)
        per_price = np.where(deviations[self.expiry_number] > 0, 1 / self._price_per_volatility, 0.0)
        per_mean = np.exp(convexity) * per_price[flows.trade]
        per_weight = per_mean * ndtr(boundary)
        parts = self._weight * per_weight
        values = self._by_swaption(parts.sum(axis=0))
        density = np.exp(-(boundary**2) / 2) / math.sqrt(2 * math.pi)
        by_log_deviation = 2 * convexity * parts + self._weight * per_mean * density * slope

        # What adds to a swap's value lowers its par rate, which takes as much from the fixed leg.
        through_strike = self._by_swaption(per_weight[0] * self._annuity_share)[flows.trade]
        known, floating = parts - self._weight * through_strike
        by_log_discount = known + floating - values[flows.trade] * self._annuity_share
        by_curve = {self._discount_name: self._by_pillar(self._discount_name, flows.pay, by_log_discount)}
        for number, name in enumerate(flows.indices):
            by_log_growth = np.where(flows.index == number, floating, 0.0)
            by_start = self._by_pillar(name, flows.start, by_log_growth)
            by_curve[name] = by_curve.get(name, 0.0) + by_start - self._by_pillar(name, flows.end, by_log_growth)
        return ImpliedVolatilities(values, self._by_swaption(by_log_deviation.sum(axis=0)), by_curve)

    def _exercise(self, reversion: float, deviations: Floats) -> _Exercise:
        swaption = self._flows.trade
        deviation = np.where(deviations > 0, deviations, _ANY_DEVIATION)[self.expiry_number][swaption]
        to_start, to_pay, to_end = decayed_time(reversion, self._years) * deviation
        slope = to_start + to_pay - to_end
        log_level = (to_end**2 - to_start**2 - to_pay**2) / 2
        root = np.zeros(len(self.quoted))
        for _ in range(_NEWTON_STEPS):
            values = self._weight * np.exp(log_level - slope * root[swaption])
            step = self._by_swaption(values.sum(axis=0)) / self._by_swaption((values * slope).sum(axis=0))
            root = np.clip(root + step, -_FURTHEST_BOUNDARY, _FURTHEST_BOUNDARY)
        return _Exercise(slope, log_level + slope**2 / 2, root[swaption] + slope)

    def _by_swaption(self, by_flow: Floats) -> Floats:
        return total_by(self._flows.trade, by_flow, len(self.quoted))

    def _by_pillar(self, curve: str, days: Floats, by_log: Floats) -> Floats:
        return self._market.curve(curve).log_gradients(days, by_log, owner=self._flows.trade, owners=len(self.quoted))


def _expiry_and_legs(quote: SwaptionQuote, *, currency: str, market: MarketView, at: str) -> tuple[int, list[Leg]]:
    """Return the day of a quote's expiry, counted from `as_of`, and the legs of its swap at a fixed rate of zero."""
    index_name = market.curve_spelling(quote.index if quote.index else market.leading_curve_index(currency, at))
    index = market.index(index_name, f"{at}/index", currency)
    market.curve(index_name, f"{at}/index")  # refuses an index that has no curve
    expiry_date = read_day(quote.expiry, market.as_of, f"{at}/expiry")
    if expiry_date <= market.as_of:
        raise InputError(f"{at}/expiry", "must be after as_of")
    expiry_date = int(market.calendar(index.calendar, at).following(expiry_date))
    legs = quoted_swap_legs(index_name, traded=expiry_date, tenor=quote.tenor, rate=0.0, data=market, at=at)
    return expiry_date - market.as_of, legs
