"""The standardised approach for counterparty credit risk (SA-CCR, Basel CRE52): its parameters and formulas.

    EAD = alpha x (replacement cost + multiplier x add-on)

An add-on is a supervisory factor times an effective notional, which for one trade is its supervisory delta x adjusted
notional x maturity factor. V is the netting set's value and C all the collateral held, after haircuts. NICA, the net
independent collateral amount, is the part of C that is not variation margin.

Unless a function says otherwise, its arguments are numbers or arrays that broadcast, and times are in years.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from app.quant.arrays import Floats, Ints, inline, kernel, quick_exp
from app.quant.dates.days import years_later
from app.quant.simulation.timeline import transfer_minimums
from app.schemas.base import split_period
from app.schemas.netting import Csa

ALPHA = 1.4
BUCKETS = ("under 1y", "1y to 5y", "over 5y")  # the maturity buckets of an interest rate hedging set
BUCKET_CORRELATION = np.array([[1, 0.7, 0.3], [0.7, 1, 0.7], [0.3, 0.7, 1]])
TRANSACTION_SCALE = {"plain": 1.0, "basis": 0.5, "volatility": 5.0}  # of the supervisory factor
_FLOOR_YEARS = 10 / 250  # ten business days
_LARGE_NETTING_SET = 5000  # trades
_BUSINESS_DAYS = {"BD": 1.0, "D": 5 / 7, "W": 5.0, "M": 21.0, "Y": 250.0}  # in each unit of a period


class SupervisoryParameters(NamedTuple):
    """What CRE52 prescribes for one asset class or subclass. All are decimals."""

    factor: float  # the add-on for each unit of effective notional
    correlation: float  # of a name or a commodity type with the systematic factor
    volatility: float  # for an option's supervisory delta


# By asset class and subclass.
SUPERVISORY_PARAMETERS: dict[str, dict[str | None, SupervisoryParameters]] = {
    "interest_rate": {None: SupervisoryParameters(factor=0.005, correlation=1.0, volatility=0.5)},
    "fx": {None: SupervisoryParameters(factor=0.04, correlation=1.0, volatility=0.15)},
    "credit": {
        "AAA": SupervisoryParameters(factor=0.0038, correlation=0.5, volatility=1.0),
        "AA": SupervisoryParameters(factor=0.0038, correlation=0.5, volatility=1.0),
        "A": SupervisoryParameters(factor=0.0042, correlation=0.5, volatility=1.0),
        "BBB": SupervisoryParameters(factor=0.0054, correlation=0.5, volatility=1.0),
        "BB": SupervisoryParameters(factor=0.0106, correlation=0.5, volatility=1.0),
        "B": SupervisoryParameters(factor=0.016, correlation=0.5, volatility=1.0),
        "CCC": SupervisoryParameters(factor=0.06, correlation=0.5, volatility=1.0),
        "index_IG": SupervisoryParameters(factor=0.0038, correlation=0.8, volatility=0.8),
        "index_SG": SupervisoryParameters(factor=0.0106, correlation=0.8, volatility=0.8),
    },
    "equity": {
        "single_name": SupervisoryParameters(factor=0.32, correlation=0.5, volatility=1.2),
        "index": SupervisoryParameters(factor=0.2, correlation=0.8, volatility=0.75),
    },
    "commodity": {
        "electricity": SupervisoryParameters(factor=0.4, correlation=0.4, volatility=1.5),
        "oil_gas": SupervisoryParameters(factor=0.18, correlation=0.4, volatility=0.7),
        "metals": SupervisoryParameters(factor=0.18, correlation=0.4, volatility=0.7),
        "agricultural": SupervisoryParameters(factor=0.18, correlation=0.4, volatility=0.7),
        "other": SupervisoryParameters(factor=0.18, correlation=0.4, volatility=0.7),
    },
}


@dataclass(frozen=True)
class Margining:
    """The terms of a margined netting set: one whose counterparty posts variation margin."""

    threshold_plus_mta: float  # the counterparty's threshold and minimum transfer amount: exposure that calls no margin
    period_days: int  # the margin period of risk, in business days
    is_floored: bool = False  # whether that is the rules' floor, because the CSA's own is shorter

    @classmethod
    def of(cls, csa: Csa | None, trades: int) -> "Margining | None":
        """Return the terms of a netting set with so many trades, or None if it counts as unmargined.

        With a call every N business days the period is at least 10 + N - 1 of them, or 20 + N - 1 for a large set.
        """
        if csa is None or csa.threshold_counterparty == "never":
            return None
        floor_with_daily_calls = 20 if trades > _LARGE_NETTING_SET else 10
        days_between_calls = max(_business_days(csa.call_frequency or "1BD"), 1)
        floor = floor_with_daily_calls + days_between_calls - 1
        agreed_period = _business_days(csa.margin_period_of_risk)
        counterparty_mta, _ = transfer_minimums(csa)
        return cls(
            threshold_plus_mta=csa.threshold_counterparty + counterparty_mta,
            period_days=max(agreed_period, floor),
            is_floored=agreed_period < floor,
        )

    @property
    def maturity_factor(self) -> float:
        """MF = 1.5 sqrt(margin period of risk / one year), the same for every trade."""
        return 1.5 * float(np.sqrt(self.period_days / 250))


def _business_days(period: str) -> int:
    count, unit = split_period(period)
    return round(count * _BUSINESS_DAYS[unit])


def supervisory_duration(start: Any, end: Any) -> Any:
    """Return SD = (exp(-0.05 S) - exp(-0.05 E)) / 0.05, and at least ten business days.

    A rate or credit trade's adjusted notional is its notional times this.
    """
    return np.maximum((np.exp(-0.05 * start) - np.exp(-0.05 * end)) / 0.05, _FLOOR_YEARS)


def unmargined_maturity_factor(maturity: Any) -> Any:
    """Return MF = sqrt(M), with M kept between ten business days and one year."""
    return np.sqrt(np.minimum(np.maximum(maturity, _FLOOR_YEARS), 1.0))  # np.clip is slow on one number


def maturity_bucket(end: Any) -> Any:
    """Return the position in `BUCKETS` of a period that ends in so many years."""
    return np.add(np.greater_equal(end, 1), np.greater(end, 5), dtype=int)


def dated_maturity_bucket(end: Any, today: Ints) -> Any:
    """Return the same by the calendar, given days since 1970. Five years to the day is not over five years."""
    return np.add(end >= years_later(today, 1), end > years_later(today, 5), dtype=int)


def after_haircut(called: Any, haircut: float) -> Any:
    """Return collateral as C counts it (CRE52.11), given the call that it met: negative if the bank posted it.

    A call is met with assets worth call / (1 - haircut). Those held count at (1 - haircut) of their worth, which is
    the call again. Those posted count at (1 + haircut). The CSA's haircut stands in for the supervisory one.
    """
    if not haircut:
        return called
    return np.where(called < 0, called * (1 + haircut) / (1 - haircut), called)


def rate_shift(forward: Any, strike: Any) -> Any:
    """Return what to add to an option's forward rate and strike so that both are at least 0.1%.

    This is the EU's rule, applied option by option: Basel fixes no value.
    """
    return np.maximum(0.001 - np.minimum(forward, strike), 0.0)


def bought_delta(is_call: bool, *, forward: Any, strike: Any, years: Any, volatility: float) -> Any:
    """Return the supervisory delta of a bought option: N(d1) for a call, and -N(-d1) for a put.

    d1 = (ln(forward / strike) + volatility^2 x years / 2) / (volatility x sqrt(years)), as in Black's formula.
    """
    deviation = volatility * np.sqrt(np.maximum(years, 1e-12))
    d1 = (_floored_log(forward) - _floored_log(strike)) / deviation + deviation / 2
    return ndtr(d1) if is_call else -ndtr(-d1)


def _floored_log(price: Any) -> Any:
    return np.log(np.maximum(price, 1e-300))


def rate_notional(short: Any, medium: Any, long: Any) -> Any:
    """Return a currency's effective notional from D1, D2 and D3, those of its three maturity buckets.

    It is sqrt(D1^2 + D2^2 + D3^2 + 1.4 D1 D2 + 1.4 D2 D3 + 0.6 D1 D3).
    """
    return np.sqrt(short * (short + 1.4 * medium + 0.6 * long) + medium * (medium + 1.4 * long) + long * long)


def one_factor_add_on(components: Iterable[tuple[Any, float]]) -> Any:
    """Return the add-on of a credit, equity or commodity hedging set: sqrt((sum rho A)^2 + sum (1 - rho^2) A^2).

    Args:
        components: the signed add-on A and the correlation rho of each name or commodity type.
    """
    systematic = 0.0
    idiosyncratic = 0.0
    for add_on, correlation in components:
        systematic = systematic + correlation * add_on
        idiosyncratic = idiosyncratic + (1 - correlation**2) * add_on**2
    return np.sqrt(systematic**2 + idiosyncratic)


def multiplier(uncovered: Any, add_on: Any) -> Any:
    """Return min(1, 0.05 + 0.95 exp((V - C) / (1.9 x add-on))), given V - C: the credit for excess collateral."""
    exponent = np.minimum(uncovered, 0.0) / (1.9 * add_on + 1e-100)
    return 0.05 + 0.95 * np.exp(np.maximum(exponent, -50.0))


def replacement_cost(uncovered: Any, margining: Margining | None, independent: Any) -> Any:
    """Return max(V - C, 0), or if margined max(V - C, threshold + MTA - NICA, 0), given V - C and NICA."""
    floor = 0.0 if margining is None else np.maximum(margining.threshold_plus_mta - independent, 0.0)
    return np.maximum(uncovered, floor)


def exposure_at_default(
    uncovered: Any, add_on: Any, *, margining: Margining | None = None, independent: Any = 0.0
) -> Any:
    """Return EAD, given V - C and NICA. The caller caps a margined set's at that of the same set unmargined."""
    potential_future_exposure = multiplier(uncovered, add_on) * add_on
    return ALPHA * (replacement_cost(uncovered, margining, independent) + potential_future_exposure)


@inline
def _exposure_at_default(uncovered: float, add_on: float, least_replacement_cost: float) -> float:
    exponent = min(uncovered, 0.0) / (1.9 * add_on + 1e-100)
    pfe_multiplier = 0.05 + 0.95 * quick_exp(max(exponent, -25.0))
    return ALPHA * (max(uncovered, least_replacement_cost) + pfe_multiplier * add_on)


@kernel
def ead_on_paths(
    after_margin: Floats, independent: Floats, unmargined: Floats, margined: Floats, threshold_plus_mta: float
) -> Floats:
    """Return `exposure_at_default` with its cap, in one pass. All arrays have shape (dates, paths).

    Args:
        after_margin: V less variation margin.
        independent: NICA.
        unmargined, margined: the add-on, with each kind of maturity factor.
        threshold_plus_mta: negative for a netting set that is not margined.
    """
    out = np.empty_like(after_margin)
    for date in range(len(out)):
        value = after_margin[date]
        nica = independent[date]
        unmargined_add_on = unmargined[date]
        margined_add_on = margined[date]
        ead = out[date]
        for path in range(len(ead)):
            ead[path] = _exposure_at_default(value[path] - nica[path], unmargined_add_on[path], 0.0)
        if threshold_plus_mta >= 0:
            for path in range(len(ead)):
                floor = max(threshold_plus_mta - nica[path], 0.0)
                margined_ead = _exposure_at_default(value[path] - nica[path], margined_add_on[path], floor)
                ead[path] = min(ead[path], margined_ead)
    return out
