"""Survival curves from hazard rates, CDS spreads or bond spreads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.curves.bootstrap import Instrument, InstrumentGradient, bootstrap
from app.quant.curves.curve import LogLinearCurve, read_pillars
from app.quant.dates.days import add_months
from app.schemas.errors import InputError, pointer
from app.schemas.market import DefaultCurve

_HIGHEST_HAZARD = 50.0
_SHORTEST_QUARTER = 89  # days


@dataclass(frozen=True)
class CreditCurve:
    """One name's risk-neutral probability of surviving to each day, and the share of exposure recovered in default."""

    survival: LogLinearCurve
    recovery: float


class _DefaultSpreads(NamedTuple):
    """The part of each quoted spread that pays for default, in order of maturity."""

    labels: list[str]  # each maturity as the request wrote it
    places: list[str]  # each quote's field in the request
    days: Ints  # from as_of
    spreads: Floats  # decimals per year


def survival_curve(
    terms: DefaultCurve, recovery: float, as_of: int, discount: LogLinearCurve, at: str
) -> LogLinearCurve:
    """Return the risk-neutral probability of surviving to each day, with a constant hazard rate between quotes.

    Args:
        recovery: a share, with which spreads are turned into hazard rates.
        as_of: today, in days since 1970.
        discount: the curve on which CDS are valued.
    """
    if terms.hazard_rate is not None:
        return LogLinearCurve.flat(terms.hazard_rate)
    if terms.hazard_rates is not None:
        pillars = read_pillars(terms.hazard_rates, as_of, f"{at}/hazard_rates")
        period_days = np.diff(pillars.days, prepend=0)
        cumulative_hazard = np.cumsum(pillars.values * period_days) / DAYS_PER_YEAR
        return LogLinearCurve.through(pillars.days, -cumulative_hazard)

    if recovery == 1:
        raise InputError(at, "with full recovery a spread implies no hazard rate")
    if terms.cds_spreads is not None:
        swaps = quoted_cds(terms, recovery=recovery, as_of=as_of, discount=discount, at=at)
        return bootstrap(swaps, lowest=0.0, highest=_HIGHEST_HAZARD, what="hazard rate")
    assert terms.bond_spread is not None
    quotes = _default_spreads(terms.bond_spread, liquidity=terms.liquidity_spread, as_of=as_of, at=f"{at}/bond_spread")
    return _from_bond_spreads(quotes, recovery)


def _default_spreads(
    quotes: Mapping[str, float] | float, *, liquidity: float | None, as_of: int, at: str
) -> _DefaultSpreads:
    """Return the quotes less the liquidity spread. A single number is flat, so any one pillar stands for it."""
    if isinstance(quotes, Mapping):
        pillars = read_pillars(quotes, as_of, at)
        places = [at + pointer(key) for key in pillars.keys]
    else:
        pillars = read_pillars({"1Y": quotes}, as_of, at)
        places = [at]
    spreads = pillars.values - (0.0 if liquidity is None else liquidity)
    if spreads.min() < 0:
        raise InputError(places[spreads.argmin()], "is below liquidity_spread")
    return _DefaultSpreads(labels=pillars.keys, places=places, days=pillars.days, spreads=spreads)


def _from_bond_spreads(quotes: _DefaultSpreads, recovery: float) -> LogLinearCurve:
    """Return S(t) = exp(-spread * t / (1 - recovery)).

    Yotsuzuka (1997) section 2(2): the default part of the spread is the hazard rate times the loss.
    """
    log_survival = -quotes.spreads * quotes.days / DAYS_PER_YEAR / (1 - recovery)
    is_rising = np.diff(log_survival, prepend=0.0) > 0
    if is_rising.any():
        place = quotes.places[is_rising.argmax()]
        raise InputError(place, "no curve matches this quote: it needs a negative hazard rate")
    return LogLinearCurve.through(quotes.days, log_survival)


def quoted_cds(
    terms: DefaultCurve, *, recovery: float, as_of: int, discount: LogLinearCurve, at: str
) -> list[Instrument]:
    """Return the CDS of a curve that is given by their spreads. Each is worth nothing on that curve."""
    assert terms.cds_spreads is not None
    quotes = _default_spreads(terms.cds_spreads, liquidity=terms.liquidity_spread, as_of=as_of, at=f"{at}/cds_spreads")
    swaps = []
    for label, place, maturity, spread in zip(
        quotes.labels, quotes.places, quotes.days.tolist(), quotes.spreads.tolist(), strict=True
    ):
        cds = _Cds(premium_days=_premium_days(as_of, maturity), spread=spread, recovery=recovery, discount=discount)
        swaps.append(Instrument(at=place, label=label, pillar=maturity, value=cds.value, gradient=cds.gradient))
    return swaps


def _premium_days(as_of: int, maturity: int) -> Ints:
    """Return today and the quarterly premium days, rolled back from maturity, unadjusted, all counted from `as_of`."""
    quarters_back = np.arange(maturity // _SHORTEST_QUARTER, -1, -1)
    maturity_day = np.full(len(quarters_back), as_of + maturity)
    days = add_months(maturity_day, -3 * quarters_back) - as_of
    return np.concatenate([[0], days[days > 0]])


class _Cds:
    """A CDS of unit notional, to the buyer of protection.

    Each day's defaults settle in the middle of that day, with the premium accrued until then. Premiums are ACT/360.
    """

    def __init__(self, *, premium_days: Ints, spread: float, recovery: float, discount: LogLinearCurve) -> None:
        self._spread = spread
        self._loss = 1 - recovery
        self._discount = discount
        self._every_day = np.arange(premium_days[-1] + 1)
        self._midday = self._every_day[1:] - 0.5
        self._midday_discount = discount(self._midday)
        self._payment_days = premium_days[1:]
        period_days = np.diff(premium_days)
        self._discounted_accruals = period_days / 360 * discount(self._payment_days)
        self._accrued = (self._midday - np.repeat(premium_days[:-1], period_days)) / 360

    def value(self, survival: LogLinearCurve) -> float:
        """Return the protection leg less the premium leg."""
        alive = survival(self._every_day)
        discounted_defaults = -np.diff(alive) * self._midday_discount
        annuity = self._discounted_accruals @ alive[self._payment_days] + discounted_defaults @ self._accrued
        return float(self._loss * discounted_defaults.sum() - self._spread * annuity)

    def gradient(self, survival: LogLinearCurve) -> InstrumentGradient:
        """Return the derivatives of `value`, which is linear in the spread, the survival and the discount factors."""
        alive = survival(self._every_day)
        defaults = -np.diff(alive)
        per_default = (self._loss - self._spread * self._accrued) * self._midday_discount
        premiums = self._discounted_accruals * alive[self._payment_days]  # per unit of spread
        by_log_alive = np.diff(per_default, prepend=0.0, append=0.0) * alive
        by_log_alive[self._payment_days] -= self._spread * premiums
        by_discount = self._discount.log_gradient(self._midday, defaults * per_default)
        by_discount -= self._discount.log_gradient(self._payment_days, self._spread * premiums)
        annuity = premiums.sum() + (defaults * self._midday_discount) @ self._accrued
        return InstrumentGradient(-float(annuity), survival.log_gradient(self._every_day, by_log_alive), by_discount)
