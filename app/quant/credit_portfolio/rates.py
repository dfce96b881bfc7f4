"""The risk-free curve, and the short rate up to the horizon under the physical measure."""

import math
from datetime import date
from typing import Any

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.curves.curve import LogLinearCurve
from app.quant.curves.market_view import MarketView
from app.quant.simulation.dynamics import decayed_time
from app.schemas.credit_portfolio import PoolRates
from app.schemas.errors import FieldError, InputError
from app.schemas.market import Market


class ShortRate:
    def __init__(self, terms: PoolRates, as_of: date | None) -> None:
        self._terms = terms
        self.curve = LogLinearCurve.flat(terms.flat_rate) if terms.flat_rate is not None else _full_curve(terms, as_of)

    def discount(self, years: Any) -> Floats:
        return self.curve(np.asarray(years) * DAYS_PER_YEAR)

    def simulate(self, times: Floats, generator: np.random.Generator, paths: int) -> Floats:
        """Return r - f(0, t) at these rising times, sampled exactly: shape (times, paths)."""
        a = self._terms.mean_reversion
        volatility = self._terms.volatility
        level = self._terms.physical_mean_level
        noise = generator.standard_normal((len(times), paths))
        steps = np.diff(times, prepend=0.0)
        noise *= volatility * np.sqrt(decayed_time(2 * a, steps))[:, None]
        for i in range(1, len(times)):
            noise[i] += math.exp(-a * steps[i]) * noise[i - 1]
        if level is None:
            return noise + (volatility * decayed_time(a, times))[:, None] ** 2 / 2
        return noise + (level + (self._forward(0.0) - level) * np.exp(-a * times) - self._forward(times))[:, None]

    def bond_terms(self, start: Any, end: Any) -> tuple[Floats, Floats]:
        """Return (c, B) such that log v(start, end) = c - B x (r - f) at the start: eq. (3.15)."""
        a = self._terms.mean_reversion
        loading = decayed_time(self._terms.mean_reversion, end - start)
        variance = self._terms.volatility**2 * decayed_time(2 * a, start)
        return np.log(self.discount(end) / self.discount(start)) - loading**2 * variance / 2, loading

    def to_horizon(self, times: Floats, horizon: float, generator: np.random.Generator, paths: int) -> Floats:
        """Return the worth at the horizon of 1 paid at each of some rising times, shape (times, paths).

        What is paid earlier is carried by 1 / v(t, horizon), at that time's rate.
        """
        early = times[times < horizon - 1e-9]
        states = self.simulate(np.append(early, horizon), generator, paths)
        out = np.empty((len(times), paths))
        level, loading = self.bond_terms(early, horizon)
        out[: len(early)] = loading[:, None] * states[:-1] - level[:, None]
        level, loading = self.bond_terms(horizon, np.maximum(times[len(early) :], horizon))
        np.multiply(-loading[:, None], states[-1], out=out[len(early) :])
        out[len(early) :] += level[:, None]
        return np.exp(out, out=out)

    def _forward(self, years: Any) -> Floats:
        days = np.asarray(years) * DAYS_PER_YEAR
        return (self.curve.log(days) - self.curve.log(days + 0.01)) * 100 * DAYS_PER_YEAR


def _full_curve(terms: PoolRates, as_of: date | None) -> LogLinearCurve:
    assert terms.curve is not None
    if as_of is None:
        raise InputError("/as_of", "is required with rates.curve")
    if terms.curve.quoted and terms.curve.index is None:
        raise InputError("/rates/curve/index", "is required with swap_rates or deposit_rates")
    try:
        return MarketView(Market(as_of=as_of, base_currency="XXX", curves={"curve": terms.curve}), root="").curve(
            "curve"
        )
    except InputError as error:
        moved = [
            FieldError(pointer=each.pointer.replace("/curves", "/rates", 1), message=each.message)
            for each in error.errors
        ]
        raise InputError.of(moved) from None
