"""From derivatives by a curve's logarithms to derivatives by the quotes that it is built from.

Each function takes the derivatives by `logs`, shape (pillars, columns). No quote moves the first, which is today.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.curves.bootstrap import Instrument
from app.quant.curves.credit import quoted_cds
from app.quant.curves.curve import LogLinearCurve, read_pillars
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day

ByLabel = dict[str | None, Floats]  # shape (columns,) for each quote; the label of a single number is None


class CurveQuoteGradient(NamedTuple):
    by_quote: ByLabel
    by_curve: dict[str, Floats]  # by the `logs` of the rate curve that discounts the quoted instruments, if another


def rate_curve_quotes(name: str, by_logs: Floats, market: MarketView) -> CurveQuoteGradient:
    """Return the derivatives by a rate curve's quotes. For a discount factor, it is by its zero rate."""
    terms = market.source.curves[name]
    curve = market.curve(name)
    if terms.quoted:
        return _through_bootstrap(
            market.instruments(name), curve, by_logs=by_logs, discount_name=market.quotes_discount_name(name)
        )
    quotes = terms.zero_rates or terms.discount_factors
    return CurveQuoteGradient(_by_zero_rates(quotes, curve, by_logs=by_logs, as_of=market.as_of), {})


def credit_curve_quotes(name: str, by_logs: Floats, market: MarketView) -> CurveQuoteGradient:
    """Return the derivatives by a name's hazard rates, CDS spreads or bond spreads."""
    terms = market.source.credit[name]
    survival = market.credit(name, "").survival
    if terms.cds_spreads is not None:
        discount_name = market.discount_name(market.base_currency)
        discount = market.curve(discount_name)
        swaps = quoted_cds(terms, recovery=terms.recovery, as_of=market.as_of, discount=discount, at="")
        return _through_bootstrap(swaps, survival, by_logs=by_logs, discount_name=discount_name)
    if terms.hazard_rates is not None:  # each lowers the logarithm at its own pillar and at all later ones
        from_pillar_on = np.cumsum(by_logs[:0:-1], axis=0)[::-1]
        by_hazard = -np.diff(survival.days)[:, None] / DAYS_PER_YEAR * from_pillar_on
        labels = read_pillars(terms.hazard_rates, market.as_of, "").keys
        return CurveQuoteGradient(dict(zip(labels, by_hazard, strict=True)), {})
    if terms.hazard_rate is not None:
        return CurveQuoteGradient(_by_zero_rates(None, survival, by_logs=by_logs, as_of=market.as_of), {})
    spreads = terms.bond_spread if isinstance(terms.bond_spread, Mapping) else None
    per_loss = by_logs / (1 - terms.recovery)
    return CurveQuoteGradient(_by_zero_rates(spreads, survival, by_logs=per_loss, as_of=market.as_of), {})


def _by_zero_rates(
    quotes: Mapping[str, float] | None, curve: LogLinearCurve, *, by_logs: Floats, as_of: int
) -> ByLabel:
    """Return the derivatives by the rates in logs = -rate * years. `quotes` is None for a flat curve."""
    by_rate = -curve.days[:, None] / DAYS_PER_YEAR * by_logs
    if quotes is None:
        return {None: by_rate[1]}
    return {label: by_rate[np.searchsorted(curve.days, read_day(label, as_of, "") - as_of)] for label in quotes}


def _through_bootstrap(
    instruments: Sequence[Instrument], curve: LogLinearCurve, *, by_logs: Floats, discount_name: str
) -> CurveQuoteGradient:
    """Apply the implicit function theorem to the instruments' values V(logs, p) = 0, for any quote or discount p:

    d/dp = -(dV/dp)' m, where (dV/dlogs)' m = by_logs. No value depends on a later pillar, so that is triangular.
    """
    in_order = sorted(instruments, key=lambda each: each.pillar)
    gradients = [instrument.gradient(curve) for instrument in in_order]
    jacobian = np.array([gradient.by_curve[1:] for gradient in gradients])
    multipliers = solve_triangular(jacobian, by_logs[1:], lower=True, trans="T")
    by_quote: ByLabel = {
        instrument.label: -gradient.by_quote * multiplier
        for instrument, gradient, multiplier in zip(in_order, gradients, multipliers, strict=True)
    }
    discounted = [number for number, gradient in enumerate(gradients) if gradient.by_discount is not None]
    if not discounted:
        return CurveQuoteGradient(by_quote, {})
    by_discount = np.array([gradients[number].by_discount for number in discounted])
    return CurveQuoteGradient(by_quote, {discount_name: -by_discount.T @ multipliers[discounted]})
