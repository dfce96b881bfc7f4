"""Curves solved pillar by pillar, so that every quote reprices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from app.quant.arrays import DAYS_PER_YEAR
from app.quant.curves.curve import LogLinearCurve
from app.schemas.errors import InputError


@dataclass(frozen=True)
class Instrument:
    """A quote, and its value under a trial curve, which is zero when the quote is met."""

    at: str
    pillar: int  # the last day that the value depends on, payment lag included
    value: Callable[[LogLinearCurve], float]


def bootstrap(instruments: Sequence[Instrument], lowest: float, highest: float, what: str) -> LogLinearCurve:
    """Return the curve, with a constant `what` between `lowest` and `highest` from pillar to pillar."""
    days = [0]
    logs = [0.0]
    previous = ""
    for instrument in sorted(instruments, key=lambda each: each.pillar):
        if instrument.pillar == days[-1]:
            raise InputError(instrument.at, f"ends on the same date as {previous or 'as_of'}")
        years = (instrument.pillar - days[-1]) / DAYS_PER_YEAR
        days.append(instrument.pillar)

        def value(rate: float, instrument: Instrument = instrument, years: float = years) -> float:
            return instrument.value(LogLinearCurve(np.array(days, float), np.array([*logs, logs[-1] - rate * years])))

        at_lowest = value(lowest)
        if abs(at_lowest) < 1e-15:
            rate = lowest
        elif np.sign(at_lowest) == np.sign(value(highest)):
            raise InputError(
                instrument.at,
                f"no curve matches this quote: given the shorter ones it needs a {what} "
                f"outside {lowest:g} to {highest:g}",
            )
        else:
            rate = brentq(value, lowest, highest, xtol=1e-15, rtol=1e-15, maxiter=500)
        logs.append(logs[-1] - rate * years)
        previous = instrument.at
    return LogLinearCurve(np.array(days, float), np.array(logs))
