"""Piecewise-constant volatilities fitted to at-the-money option quotes, expiry by expiry."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.cashflows.coupons import resolve_flows
from app.quant.curves.curve import read_pillars
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day, to_date
from app.quant.products.swap_legs import quoted_swap_legs
from app.quant.simulation.dynamics import Correlation, Dynamics, Factor, decayed_time
from app.schemas.errors import InputError, pointer
from app.schemas.market import SwaptionQuote
from app.schemas.model import Calibration, QuoteFit

_DEFAULT_REVERSION = 0.03  # a year, like the next two
_REVERSION_BOUNDS = (-0.05, 0.5)
_REVERSION_TOLERANCE = 1e-6
_NEWTON_STEPS = 6  # for a swaption's exercise boundary
_FURTHEST_BOUNDARY = 8  # standard deviations
_FIRST_DEVIATION = 0.01  # of x at an expiry: where its iteration starts
_DEVIATION_TOLERANCE = 1e-13
_MOST_ITERATIONS = 20


class FactorFit(NamedTuple):
    """A factor with its fitted volatilities, and how well it meets the quotes."""

    factor: Factor
    report: Calibration
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class _Swaption:
    """An at-the-money receiver swaption. Its swap is a sum of terms.

    Term i is worth weight[i] today, and moves like P(t, start) P(t, pay) / P(t, end). A known amount has all three
    days the same.
    """

    label: str
    expiry: int
    volatility: float  # quoted, normal
    annuity: float
    weight: Floats
    days: Ints  # start, pay and end, counted from the expiry: shape (3, terms)

    def implied_volatility(self, reversion: float, variance: float) -> float:
        """Return the normal volatility of Jamshidian's price, when x has this variance at expiry.

        With z the standardised x, the swap is worth sum(level * exp(-slope * z)), and is exercised below its root z*:

            price = sum(level * exp(slope^2 / 2) * N(z* + slope)) = annuity * volatility * sqrt(years / (2 pi))
        """
        if variance <= 0:
            return 0.0
        to_start, to_pay, to_end = decayed_time(reversion, self.days / DAYS_PER_YEAR) * math.sqrt(variance)
        slope = to_start + to_pay - to_end
        level = self.weight * np.exp((to_end**2 - to_start**2 - to_pay**2) / 2)
        boundary = 0.0
        for _ in range(_NEWTON_STEPS):
            values = level * np.exp(-slope * boundary)
            newton_step = values.sum() / (values @ slope)
            boundary = float(np.clip(boundary + newton_step, -_FURTHEST_BOUNDARY, _FURTHEST_BOUNDARY))
        price = (level * np.exp(slope**2 / 2)) @ ndtr(boundary + slope)
        years = self.expiry / DAYS_PER_YEAR
        return float(price / self.annuity / math.sqrt(years / (2 * math.pi)))


def fit_rates(currency: str, *, reversion: float | None, market: MarketView, at: str) -> FactorFit:
    """Fit Hull-White by least squares in normal volatility. One quote an expiry is met exactly, if it can be.

    Args:
        reversion: per year. If None it is fitted too, which needs an expiry with swaps of several tenors.
        at: the pointer to this currency's model, for errors.
    """
    quotes = market.source.swaption_volatilities.get(currency)
    if quotes is None:
        raise InputError(at, f"needs a mean_reversion and a volatility, or market.swaption_volatilities for {currency}")
    quotes_at = market.root + pointer("swaption_volatilities", currency)
    swaptions = [
        _resolve_swaption(quote, currency=currency, market=market, at=f"{quotes_at}/{number}")
        for number, quote in enumerate(quotes)
    ]

    warnings = []
    if reversion is None:
        labels = {swaption.label for swaption in swaptions}
        expiries = {swaption.expiry for swaption in swaptions}
        if len(labels) > len(expiries):
            reversion = _best_reversion(currency, swaptions)
        else:
            reversion = _DEFAULT_REVERSION
            warnings.append(
                f"one swaption an expiry does not determine the mean reversion of {currency}: it is set to {reversion}"
            )

    factor = _bootstrap(currency, reversion, swaptions)
    fits = [
        _quote_fit(swaption.label, quoted=swaption.volatility, fitted=fitted)
        for swaption, fitted in zip(swaptions, _model_volatilities(factor, swaptions), strict=True)
    ]
    return FactorFit(factor, _report(factor, fits, market), warnings)


def _resolve_swaption(quote: SwaptionQuote, *, currency: str, market: MarketView, at: str) -> _Swaption:
    """Return the option on a quote's swap, struck at its forward par rate."""
    index_name = market.curve_spelling(quote.index if quote.index else market.leading_curve_index(currency, at))
    index = market.index(index_name, f"{at}/index", currency)
    market.curve(index_name, f"{at}/index")  # refuses an index that has no curve
    expiry_date = read_day(quote.expiry, market.as_of, f"{at}/expiry")
    if expiry_date <= market.as_of:
        raise InputError(f"{at}/expiry", "must be after as_of")
    expiry_date = int(market.calendar(index.calendar, at).following(expiry_date))

    legs = quoted_swap_legs(index_name, traded=expiry_date, tenor=quote.tenor, rate=0.0, data=market, at=at)
    flows = resolve_flows(legs, market, [at])
    discount = market.discount(currency)(flows.pay)
    annuity = float(flows.rate_weight @ discount)
    par_rate = -float(market.amounts(flows) @ discount) / annuity

    # Each flow gives two terms: its known part and its floating part.
    known = flows.known + par_rate * flows.rate_weight
    floating = flows.scale * market.forward_growth(flows)
    known_days = [flows.pay, flows.pay, flows.pay]
    floating_days = [flows.start, flows.pay, flows.end]
    expiry = expiry_date - market.as_of
    return _Swaption(
        label=f"{quote.expiry} into {quote.tenor}",
        expiry=expiry,
        volatility=quote.volatility,
        annuity=annuity,
        weight=np.concatenate([known * discount, floating * discount]),
        days=np.concatenate([known_days, floating_days], axis=1) - expiry,
    )


def _best_reversion(currency: str, swaptions: list[_Swaption]) -> float:
    """Return the mean reversion whose bootstrapped volatilities leave the least squared error."""
    quoted = np.array([swaption.volatility for swaption in swaptions])

    def squared_error(reversion: float) -> float:
        fitted = _model_volatilities(_bootstrap(currency, reversion, swaptions), swaptions)
        return np.sum((fitted - quoted) ** 2)

    best = minimize_scalar(squared_error, bounds=_REVERSION_BOUNDS, options={"xatol": _REVERSION_TOLERANCE})
    return float(best.x)


def _model_volatilities(factor: Factor, swaptions: list[_Swaption]) -> list[float]:
    return [each.implied_volatility(factor.reversion, float(factor.variance(each.expiry))) for each in swaptions]


def _bootstrap(currency: str, reversion: float, swaptions: list[_Swaption]) -> Factor:
    """Return the rate factor with one volatility up to each expiry, each fitted with the earlier ones held."""
    factor = Factor(
        kind="rates", key=currency, currency=currency, volatility_days=(), volatilities=(), reversion=reversion
    )
    for expiry in sorted({swaption.expiry for swaption in swaptions}):
        deviation = _best_deviation(reversion, [swaption for swaption in swaptions if swaption.expiry == expiry])
        # The variance of x is linear in the square of the new volatility, so two trials give the line.
        variance_at_zero = float(_extended(factor, expiry, 0.0).variance(expiry))
        variance_at_one = float(_extended(factor, expiry, 1.0).variance(expiry))
        variance_to_add = max(deviation**2 - variance_at_zero, 0.0)
        factor = _extended(factor, expiry, math.sqrt(variance_to_add / (variance_at_one - variance_at_zero)))
    return factor


def _best_deviation(reversion: float, swaptions: list[_Swaption]) -> float:
    """Return the standard deviation of x that best fits some swaptions with one expiry.

    An implied volatility is nearly proportional to it, so each pass is a linear least squares through the origin.
    """
    quoted = np.array([swaption.volatility for swaption in swaptions])
    deviation = _FIRST_DEVIATION
    for _ in range(_MOST_ITERATIONS):
        implied = np.array([swaption.implied_volatility(reversion, deviation**2) for swaption in swaptions])
        per_deviation = implied / deviation
        previous = deviation
        deviation = float(per_deviation @ quoted / (per_deviation @ per_deviation))
        if deviation == 0 or abs(deviation - previous) < _DEVIATION_TOLERANCE:
            break
    return deviation


def fit_lognormal(
    factor: Factor, *, earlier: list[Factor], correlation: Correlation, market: MarketView, at: str
) -> FactorFit:
    """Fit a spot's volatility so that its forward, which the rates move too, has the quoted variance.

    Args:
        factor: an FX rate or an equity, without volatilities so far.
        earlier: the factors before it in the model, which include the rates that its forward depends on.
        correlation: of all the model's factors.
        at: the pointer to this factor's model, for errors.
    """
    quotes = _lognormal_quotes(factor, market, at)
    log_forward = _log_forward(factor, market.base_currency)
    size = len(earlier) + 1
    correlation_so_far = tuple(row[:size] for row in correlation[:size])

    def variance(trial: Factor) -> float:
        """Return that of the log forward, from today to the trial's last expiry."""
        dynamics = Dynamics((*earlier, trial), correlation_so_far)
        return float(dynamics.remaining_variance(log_forward, np.zeros(1), trial.volatility_days[-1])[0])

    fits = []
    for label, expiry, quoted in quotes:
        # The variance is level + slope * v + curvature * v^2 in the new volatility v, so three trials give it.
        at_minus_one = variance(_extended(factor, expiry, -1.0))
        level = variance(_extended(factor, expiry, 0.0))
        at_plus_one = variance(_extended(factor, expiry, 1.0))
        curvature = (at_plus_one + at_minus_one) / 2 - level
        slope = (at_plus_one - at_minus_one) / 2

        years = expiry / DAYS_PER_YEAR
        discriminant = slope**2 + 4 * curvature * (quoted**2 * years - level)
        larger_root = (math.sqrt(max(discriminant, 0.0)) - slope) / (2 * curvature)
        factor = _extended(factor, expiry, max(larger_root, 0.0))
        fits.append(_quote_fit(label, quoted=quoted, fitted=math.sqrt(variance(factor) / years)))
    return FactorFit(factor, _report(factor, fits, market), warnings=[])


class _LognormalQuote(NamedTuple):
    label: str
    expiry: int
    volatility: float


def _lognormal_quotes(factor: Factor, market: MarketView, at: str) -> list[_LognormalQuote]:
    """Return an FX rate's or an equity's quotes in order of expiry. An FX pair may be quoted either way round."""
    name = factor.key
    if factor.kind == "fx":
        field = "fx_volatilities"
        by_name = market.source.fx_volatilities
        name = market.base_currency + factor.key
        inverse = factor.key + market.base_currency
        if name not in by_name and inverse in by_name:
            name = inverse
    else:
        field = "equity_volatilities"
        by_name = market.source.equity_volatilities
    if name not in by_name:
        raise InputError(at, f"needs a volatility, or market.{field} for {name}")
    labels, expiries, volatilities = read_pillars(by_name[name], market.as_of, market.root + pointer(field, name))
    return list(map(_LognormalQuote, labels, expiries.tolist(), volatilities.tolist()))


def _log_forward(factor: Factor, base_currency: str) -> dict[str, float]:
    """Return the weight of each variable in the logarithm of an FX rate or of a share price."""
    if factor.kind == "fx":
        return {factor.name: 1.0, f"integral:{base_currency}": 1.0, f"integral:{factor.key}": -1.0}
    return {factor.name: 1.0, f"integral:{factor.currency}": 1.0}


def _extended(factor: Factor, day: int, volatility: float) -> Factor:
    """Return the factor with one more volatility, which holds up to this day."""
    return replace(
        factor, volatility_days=(*factor.volatility_days, day), volatilities=(*factor.volatilities, volatility)
    )


def _quote_fit(label: str, *, quoted: float, fitted: float) -> QuoteFit:
    return QuoteFit(quote=label, market=quoted, model=fitted, residual=fitted - quoted)


def _report(factor: Factor, fits: list[QuoteFit], market: MarketView) -> Calibration:
    return Calibration(
        factor=factor.name,
        mean_reversion=factor.reversion if factor.kind == "rates" else None,
        volatility={
            to_date(market.as_of + day): value
            for day, value in zip(factor.volatility_days, factor.volatilities, strict=True)
        },
        quotes=fits,
    )
