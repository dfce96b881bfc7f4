"""Survival curves from hazard rates, CDS spreads or bond spreads."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.curves.cds import Cds, plain_schedule, standard_maturity, standard_schedule
from app.quant.curves.cds_quotes import CdsQuote, ConventionalSpread, ParSpread, Upfront, fit_hazard_rates
from app.quant.curves.curve import FactorCurve, LogLinearCurve, read_pillars
from app.schemas.credit import STANDARD_CDS, CdsCurve
from app.schemas.errors import InputError, pointer
from app.schemas.market import DefaultCurve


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


def survival_curve(terms: DefaultCurve, recovery: float, as_of: int, discount: FactorCurve, at: str) -> LogLinearCurve:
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

    if terms.cds_spreads is not None:
        return fit_hazard_rates(par_spreads(terms, recovery=recovery, as_of=as_of, discount=discount, at=at))
    check_some_loss(recovery, at)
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


def par_spreads(terms: DefaultCurve, *, recovery: float, as_of: int, discount: FactorCurve, at: str) -> list[ParSpread]:
    """Return the CDS of a curve that is given by `cds_spreads`, in order of maturity."""
    assert terms.cds_spreads is not None
    check_some_loss(recovery, at)
    quotes = _default_spreads(terms.cds_spreads, liquidity=terms.liquidity_spread, as_of=as_of, at=f"{at}/cds_spreads")
    return [
        ParSpread(
            label=label, at=place, cds=Cds(plain_schedule(as_of, days), discount), loss=1 - recovery, quoted=spread
        )
        for label, place, days, spread in zip(
            quotes.labels, quotes.places, quotes.days.tolist(), quotes.spreads.tolist(), strict=True
        )
    ]


def standard_quotes(terms: CdsCurve, *, recovery: float, as_of: int, discount: FactorCurve, at: str) -> list[CdsQuote]:
    """Return the standard CDS that a curve is given by, in order of maturity."""
    check_some_loss(recovery, at)
    field = next(name for name in STANDARD_CDS if getattr(terms, name) is not None)
    kind: Callable[..., CdsQuote] = ParSpread
    if terms.cds_coupon is not None:
        kind = partial(Upfront if field == "cds_upfronts" else ConventionalSpread, coupon=terms.cds_coupon)
    quotes = []
    for key, quoted in getattr(terms, field).items():
        place = at + pointer(field, key)
        cds = Cds(standard_schedule(as_of, standard_maturity(key, as_of, place)), discount)
        quotes.append(kind(label=key, at=place, cds=cds, loss=1 - recovery, quoted=quoted))
    return sorted(quotes, key=lambda quote: quote.cds.schedule.pillar)


def check_some_loss(recovery: float, at: str) -> None:
    if recovery == 1:
        raise InputError(at, "with full recovery a spread implies no hazard rate")
