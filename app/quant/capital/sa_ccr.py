"""SA-CCR's parameters and formulas (Basel CRE52). Amounts are numbers or arrays."""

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
BUCKETS = ("under 1y", "1y to 5y", "over 5y")
TRANSACTION_SCALE = {"plain": 1.0, "basis": 0.5, "volatility": 5.0}
BUCKET_CORRELATION = np.array([[1, 0.7, 0.3], [0.7, 1, 0.7], [0.3, 0.7, 1]])
_FLOOR_YEARS = 10 / 250
_LARGE_NETTING_SET = 5000
_BUSINESS_DAYS = {"BD": 1.0, "D": 5 / 7, "W": 5.0, "M": 21.0, "Y": 250.0}


class Supervisory(NamedTuple):
    factor: float
    correlation: float
    volatility: float


SUPERVISORY: dict[str, dict[str | None, Supervisory]] = {
    "interest_rate": {None: Supervisory(0.005, 1.0, 0.5)},
    "fx": {None: Supervisory(0.04, 1.0, 0.15)},
    "credit": {
        **{
            rating: Supervisory(factor, 0.5, 1.0)
            for rating, factor in zip(
                ("AAA", "AA", "A", "BBB", "BB", "B", "CCC"),
                (0.0038, 0.0038, 0.0042, 0.0054, 0.0106, 0.016, 0.06),
                strict=True,
            )
        },
        "index_IG": Supervisory(0.0038, 0.8, 0.8),
        "index_SG": Supervisory(0.0106, 0.8, 0.8),
    },
    "equity": {"single_name": Supervisory(0.32, 0.5, 1.2), "index": Supervisory(0.2, 0.8, 0.75)},
    "commodity": {
        "electricity": Supervisory(0.4, 0.4, 1.5),
        **dict.fromkeys(("oil_gas", "metals", "agricultural", "other"), Supervisory(0.18, 0.4, 0.7)),
    },
}


@dataclass(frozen=True)
class Margining:
    """The terms of a netting set whose counterparty posts variation margin."""

    allowance: float  # its threshold plus its minimum transfer amount
    period_days: int
    is_floored: bool = False

    @classmethod
    def of(cls, csa: Csa | None, trades: int) -> "Margining | None":
        if csa is None or csa.threshold_counterparty == "never":
            return None
        floor = (20 if trades > _LARGE_NETTING_SET else 10) + max(_business_days(csa.call_frequency or "1BD"), 1) - 1
        return cls(
            csa.threshold_counterparty + transfer_minimums(csa)[0],
            max(_business_days(csa.margin_period_of_risk), floor),
            _business_days(csa.margin_period_of_risk) < floor,
        )

    @property
    def maturity_factor(self) -> float:
        return 1.5 * float(np.sqrt(self.period_days / 250))


def _business_days(period: str) -> int:
    count, unit = split_period(period)
    return round(count * _BUSINESS_DAYS[unit])


def duration(start: Any, end: Any) -> Any:
    return np.maximum((np.exp(-0.05 * start) - np.exp(-0.05 * end)) / 0.05, _FLOOR_YEARS)


def unmargined_maturity_factor(maturity: Any) -> Any:
    return np.sqrt(np.clip(maturity, _FLOOR_YEARS, 1.0))


def maturity_bucket(end: Any) -> Any:
    return np.add(np.greater_equal(end, 1), np.greater(end, 5), dtype=int)


def dated_maturity_bucket(end: Any, today: Ints) -> Any:
    """Return the bucket of a period that ends on a day since 1970. Five years to the day is not over five years."""
    return np.add(end >= years_later(today, 1), end > years_later(today, 5), dtype=int)


def after_haircut(called: Any, haircut: float) -> Any:
    """Return collateral as C counts it (CRE52.11), given the call that it met: negative if the bank posted it.

    A call is met with assets worth call / (1 - haircut). Those held count for less than that, which is the call
    again. Those posted count for more. The CSA's haircut stands in for the supervisory one.
    """
    return np.where(called < 0, called * (1 + haircut) / (1 - haircut), called) if haircut else called


def rate_shift(forward: Any, strike: Any) -> Any:
    """The EU's rule, option by option: Basel fixes no value."""
    return np.maximum(0.001 - np.minimum(forward, strike), 0.0)


def bought_delta(is_call: bool, forward: Any, strike: Any, years: Any, volatility: float) -> Any:
    deviation = volatility * np.sqrt(np.maximum(years, 1e-12))
    z = (np.log(np.maximum(forward, 1e-300)) - np.log(np.maximum(strike, 1e-300))) / deviation + deviation / 2
    return ndtr(z) if is_call else -ndtr(-z)


def rate_notional(short: Any, medium: Any, long: Any) -> Any:
    """Return a currency's effective notional from those of its three maturity buckets."""
    return np.sqrt(short * (short + 1.4 * medium + 0.6 * long) + medium * (medium + 1.4 * long) + long * long)


def one_factor_add_on(components: Iterable[tuple[Any, float]]) -> Any:
    """Return the add-on of names or commodity types, given each one's signed add-on and correlation."""
    systematic = specific = 0.0
    for add_on, correlation in components:
        systematic = systematic + correlation * add_on
        specific = specific + (1 - correlation**2) * add_on**2
    return np.sqrt(systematic**2 + specific)


def multiplier(uncovered: Any, add_on: Any) -> Any:
    return 0.05 + 0.95 * np.exp(np.maximum(np.minimum(uncovered, 0.0) / (1.9 * add_on + 1e-100), -50.0))


def replacement_cost(uncovered: Any, margining: Margining | None, independent: Any) -> Any:
    return np.maximum(uncovered, 0.0 if margining is None else np.maximum(margining.allowance - independent, 0.0))


def exposure(uncovered: Any, add_on: Any, margining: Margining | None = None, independent: Any = 0.0) -> Any:
    """Return EAD, before the cap on a margined set, given V - C and the net independent collateral."""
    return ALPHA * (replacement_cost(uncovered, margining, independent) + multiplier(uncovered, add_on) * add_on)


@inline
def _exposure(uncovered: float, add_on: float, floor: float) -> float:
    decay = quick_exp(max(min(uncovered, 0.0) / (1.9 * add_on + 1e-100), -25.0))
    return ALPHA * (max(uncovered, floor) + (0.05 + 0.95 * decay) * add_on)


@kernel
def path_exposures(
    after_margin: Floats, independent: Floats, unmargined: Floats, margined: Floats, allowance: float
) -> Floats:
    """Return `exposure`, capped, in one pass over arrays of shape (dates, paths). An allowance below 0 is no margin."""
    out = np.empty_like(after_margin)
    for date in range(len(out)):
        value = after_margin[date]
        held = independent[date]
        plain = unmargined[date]
        reduced = margined[date]
        ead = out[date]
        for p in range(len(ead)):
            ead[p] = _exposure(value[p] - held[p], plain[p], 0.0)
        for p in range(len(ead) if allowance >= 0 else 0):
            ead[p] = min(ead[p], _exposure(value[p] - held[p], reduced[p], max(allowance - held[p], 0.0)))
    return out
