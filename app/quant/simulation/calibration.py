"""Piecewise-constant volatilities fitted to at-the-money option quotes, expiry by expiry."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.cashflows.coupons import resolve_flows
from app.quant.curves.curve import read_pillars
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day, to_date
from app.quant.products.swap_legs import quoted_swap_legs
from app.quant.simulation.dynamics import Dynamics, Factor, decayed_time
from app.schemas.errors import InputError, pointer
from app.schemas.market import SwaptionQuote
from app.schemas.model import Calibration, QuoteFit

_DEFAULT_REVERSION = 0.03
_REVERSIONS = (-0.05, 0.5)


@dataclass(frozen=True, eq=False)
class _Swaption:
    """An at-the-money receiver swaption. Flow i is worth weight[i] today and moves like P(start) P(pay) / P(end)."""

    label: str
    expiry: int
    volatility: float
    annuity: float
    weight: Floats
    days: Ints  # (start, pay, end) by flow, counted from the expiry

    def implied_volatility(self, reversion: float, variance: float) -> float:
        """Return the normal volatility of Jamshidian's price, when x has this variance at expiry."""
        if variance <= 0:
            return 0.0
        start, pay, end = decayed_time(reversion, self.days / DAYS_PER_YEAR) * math.sqrt(variance)
        slope = start + pay - end
        level = self.weight * np.exp((end**2 - start**2 - pay**2) / 2)
        critical = 0.0
        for _ in range(6):
            values = level * np.exp(-slope * critical)
            critical = float(np.clip(critical + values.sum() / (values @ slope), -8, 8))
        price = (level * np.exp(slope**2 / 2)) @ ndtr(critical + slope)
        return float(price / self.annuity / math.sqrt(self.expiry / DAYS_PER_YEAR / (2 * math.pi)))


def fit_rates(
    currency: str, reversion: float | None, market: MarketView, at: str
) -> tuple[Factor, Calibration, list[str]]:
    """Fit Hull-White by least squares in normal volatility. One quote an expiry is met exactly, if it can be."""
    quotes = market.source.swaption_volatilities.get(currency)
    if quotes is None:
        raise InputError(at, f"needs a mean_reversion and a volatility, or market.swaption_volatilities for {currency}")
    place = market.root + pointer("swaption_volatilities", currency)
    swaptions = [_resolve(quote, currency=currency, market=market, at=f"{place}/{i}") for i, quote in enumerate(quotes)]

    def fit(reversion: float) -> tuple[Factor, list[float]]:
        factor = _bootstrap(
            Factor(kind="rates", key=currency, currency=currency, ends=(), values=(), reversion=reversion), swaptions
        )
        return factor, [each.implied_volatility(reversion, float(factor.variance(each.expiry))) for each in swaptions]

    warnings = []
    if reversion is None and len({each.label for each in swaptions}) > len({each.expiry for each in swaptions}):
        quoted = np.array([each.volatility for each in swaptions])
        best = minimize_scalar(lambda a: np.sum((fit(a)[1] - quoted) ** 2), bounds=_REVERSIONS, options={"xatol": 1e-6})
        reversion = float(best.x)
    elif reversion is None:
        reversion = _DEFAULT_REVERSION
        warnings.append(
            f"one swaption an expiry does not determine the mean reversion of {currency}: it is set to 0.03"
        )
    factor, implied = fit(reversion)
    rows = [(each.label, each.volatility, value) for each, value in zip(swaptions, implied, strict=True)]
    return factor, _report(factor, rows, market), warnings


def _resolve(quote: SwaptionQuote, currency: str, market: MarketView, at: str) -> _Swaption:
    name = market.curve_spelling(quote.index or market.leading_curve_index(currency, at))
    index = market.index(name, f"{at}/index", currency)
    market.curve(name, f"{at}/index")
    day = read_day(quote.expiry, market.as_of, f"{at}/expiry")
    if day <= market.as_of:
        raise InputError(f"{at}/expiry", "must be after as_of")
    day = int(market.calendar(index.calendar, at).following(day))
    flows = resolve_flows(
        quoted_swap_legs(name, traded=day, tenor=quote.tenor, rate=0.0, data=market, at=at), market, [at]
    )
    discount = market.discount(currency)(flows.pay)
    annuity = float(flows.rate_weight @ discount)
    par_rate = -float(market.amounts(flows) @ discount) / annuity
    known = flows.known + par_rate * flows.rate_weight
    growing = flows.scale * market.forward_growth(flows)
    days = np.concatenate([[flows.pay] * 3, [flows.start, flows.pay, flows.end]], axis=1)
    expiry = day - market.as_of
    weight = np.concatenate([known * discount, growing * discount])
    return _Swaption(
        label=f"{quote.expiry} into {quote.tenor}",
        expiry=expiry,
        volatility=quote.volatility,
        annuity=annuity,
        weight=weight,
        days=days - expiry,
    )


def _bootstrap(factor: Factor, swaptions: list[_Swaption]) -> Factor:
    for expiry in sorted({each.expiry for each in swaptions}):
        group = [each for each in swaptions if each.expiry == expiry]
        quoted = np.array([each.volatility for each in group])
        deviation = 0.01
        for _ in range(20):  # implied volatility is all but proportional to the deviation of x
            per_unit = np.array([each.implied_volatility(factor.reversion, deviation**2) for each in group]) / deviation
            previous = deviation
            deviation = float(per_unit @ quoted / (per_unit @ per_unit))
            if deviation == 0 or abs(deviation - previous) < 1e-13:
                break
        floor, unit = (float(_extended(factor, expiry, value).variance(expiry)) for value in (0.0, 1.0))
        factor = _extended(factor, expiry, math.sqrt(max(deviation**2 - floor, 0.0) / (unit - floor)))
    return factor


def fit_lognormal(
    factor: Factor, earlier: list[Factor], correlation: tuple[tuple[float, ...], ...], market: MarketView, at: str
) -> tuple[Factor, Calibration]:
    """Fit a spot's volatility so that its forward, which the rates move too, has the quoted variance."""
    source = market.source
    base = market.base_currency
    if factor.kind == "fx":
        name = next((pair for pair in (base + factor.key, factor.key + base) if pair in source.fx_volatilities), None)
        field = "fx_volatilities"
        quotes = source.fx_volatilities.get(name or "")
        forward = {factor.name: 1.0, f"integral:{base}": 1.0, f"integral:{factor.key}": -1.0}
    else:
        field = "equity_volatilities"
        name = factor.key
        quotes = source.equity_volatilities.get(factor.key)
        forward = {factor.name: 1.0, f"integral:{factor.currency}": 1.0}
    if quotes is None:
        raise InputError(at, f"needs a volatility, or market.{field} for {name or base + factor.key}")

    def variance(trial: Factor) -> float:
        dynamics = Dynamics((*earlier, trial), correlation)
        return float(dynamics.remaining_variance(forward, np.zeros(1), trial.ends[-1])[0])

    rows = []
    keys, days, volatilities = read_pillars(quotes, market.as_of, market.root + pointer(field, name))
    for key, day, quoted in zip(keys, days.tolist(), volatilities.tolist(), strict=True):
        down, level, up = (variance(_extended(factor, day, value)) for value in (-1.0, 0.0, 1.0))
        curvature = (up + down) / 2 - level
        slope = (up - down) / 2
        years = day / DAYS_PER_YEAR
        root = math.sqrt(max(slope**2 + 4 * curvature * (quoted**2 * years - level), 0.0))
        factor = _extended(factor, day, max((root - slope) / (2 * curvature), 0.0))
        rows.append((key, quoted, math.sqrt(variance(factor) / years)))
    return factor, _report(factor, rows, market)


def _extended(factor: Factor, day: int, value: float) -> Factor:
    return replace(factor, ends=(*factor.ends, day), values=(*factor.values, value))


def _report(factor: Factor, rows: list[tuple[str, float, float]], market: MarketView) -> Calibration:
    return Calibration(
        factor=factor.name,
        mean_reversion=factor.reversion if factor.kind == "rates" else None,
        volatility={to_date(market.as_of + day): value for day, value in zip(factor.ends, factor.values, strict=True)},
        quotes=[QuoteFit(quote=name, market=quote, model=fit, residual=fit - quote) for name, quote, fit in rows],
    )
