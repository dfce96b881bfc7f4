"""Survival curves from hazard rates, CDS spreads or bond spreads."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Ints
from app.quant.curves.bootstrap import Instrument, bootstrap
from app.quant.curves.curve import LogLinearCurve, read_pillars
from app.quant.dates.days import add_months
from app.schemas.errors import InputError, pointer
from app.schemas.market import DefaultCurve

_HIGHEST_HAZARD = 50.0


@dataclass(frozen=True)
class CreditCurve:
    survival: LogLinearCurve
    recovery: float


def survival_curve(
    terms: DefaultCurve, recovery: float, as_of: int, discount: LogLinearCurve, at: str
) -> LogLinearCurve:
    """Return the risk-neutral probability of surviving to each day."""
    if terms.hazard_rate is not None:
        return LogLinearCurve.flat(terms.hazard_rate)
    if terms.hazard_rates is not None:
        _, days, rates = read_pillars(terms.hazard_rates, as_of, f"{at}/hazard_rates")
        return LogLinearCurve.through(days, -np.cumsum(rates * np.diff(days, prepend=0)) / DAYS_PER_YEAR)

    if recovery == 1:
        raise InputError(at, "with full recovery a spread implies no hazard rate")
    at += "/bond_spread" if terms.cds_spreads is None else "/cds_spreads"
    quotes = terms.bond_spread if terms.cds_spreads is None else terms.cds_spreads
    keys, days, spreads = read_pillars(quotes if isinstance(quotes, dict) else {"1Y": quotes or 0.0}, as_of, at)
    places = [at + pointer(key) if isinstance(quotes, dict) else at for key in keys]
    spreads -= terms.liquidity_spread or 0.0
    if spreads.min() < 0:
        raise InputError(places[spreads.argmin()], "is below liquidity_spread")

    if terms.cds_spreads is not None:
        swaps = [
            Instrument(place, day, partial(_cds_value, _premium_days(as_of, day), spread, recovery, discount))
            for place, day, spread in zip(places, days.tolist(), spreads.tolist(), strict=True)
        ]
        return bootstrap(swaps, lowest=0.0, highest=_HIGHEST_HAZARD, what="hazard rate")

    # Yotsuzuka (1997) section 2(2): the default part of the spread is the hazard rate times the loss.
    logs = -spreads * days / DAYS_PER_YEAR / (1 - recovery)
    rising = np.diff(logs, prepend=0.0) > 0
    if rising.any():
        raise InputError(places[rising.argmax()], "no curve matches this quote: it needs a negative hazard rate")
    return LogLinearCurve.through(days, logs)


def _premium_days(as_of: int, maturity: int) -> Ints:
    """Return today and the quarterly premium days, rolled back from maturity, unadjusted."""
    quarters = np.arange(maturity // 89, -1, -1)
    days = add_months(np.full(len(quarters), as_of + maturity), -3 * quarters) - as_of
    return np.concatenate([[0], days[days > 0]])


def _cds_value(days: Ints, spread: float, recovery: float, discount: LogLinearCurve, survival: LogLinearCurve) -> float:
    """Return protection less premium. Default is integrated exactly over each day, with the premium accrued to it."""
    every_day = np.arange(days[-1] + 1)
    alive = survival(every_day)
    defaults = -np.diff(alive) * discount(every_day[1:] - 0.5)
    accrued = (every_day[1:] - 0.5 - np.repeat(days[:-1], np.diff(days))) / 360
    premium = np.diff(days) / 360 @ (alive[days[1:]] * discount(days[1:])) + defaults @ accrued
    return float((1 - recovery) * defaults.sum() - spread * premium)
