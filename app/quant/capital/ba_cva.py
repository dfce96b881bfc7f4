"""The basic approach to CVA capital, for a whole book today: Basel MAR50.14 to 50.26.

With SCVA a counterparty's risk weight x M x EAD x DF / alpha, and H a hedge's risk weight x M x notional x DF:

    SNH = sum r H  and  HMA = sum (1 - r^2) H^2  over its single-name hedges, whose correlation with it is r
    K = sqrt((0.5 sum (SCVA - SNH) - 0.7 sum H of indices)^2 + 0.75 sum (SCVA - SNH)^2 + sum HMA)

    reduced = 0.65 K without hedges        full = 0.25 reduced + 0.75 x 0.65 K

`cva_capital.py` has the same for one counterparty, on every path and date.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from app.quant.capital.cva_capital import (
    BASIC,
    IDIOSYNCRATIC_SHARE,
    SYSTEMATIC_CORRELATION,
    UNHEDGED_SHARE,
    discounted_maturity,
)
from app.schemas.cva_capital import BaCva, BaCvaCounterparty


class CounterpartyExposure(NamedTuple):
    """All the netting sets with one counterparty."""

    risk_weight: float
    weighted_ead: float  # the sum of M x EAD x DF


class BasicHedge(NamedTuple):
    """A credit default swap."""

    name: str  # that it is on
    counterparty: str | None  # that it hedges; None for an index
    correlation: float  # r, with that counterparty
    risk_weight: float
    notional: float  # in the base currency; negative if protection is sold
    years: float  # to maturity

    @property
    def amount(self) -> float:
        """H."""
        return self.risk_weight * self.notional * float(discounted_maturity(self.years))


def ba_cva_charge(exposures: Mapping[str, CounterpartyExposure], hedges: Sequence[BasicHedge]) -> BaCva:
    """Return both versions of the charge. Each single-name hedge is for one of the counterparties.

    All the swaps on one name for one counterparty are one hedge, so that how it was booked changes nothing.
    """
    standalone = {name: each.risk_weight * BASIC.ead_scale * each.weighted_ead for name, each in exposures.items()}
    hedged: dict[str, float] = defaultdict(float)
    indices = 0.0
    unexplained: dict[tuple[str, str], float] = defaultdict(float)  # sqrt(1 - r^2) H, by name and counterparty
    for hedge in hedges:
        if hedge.counterparty is None:
            indices += BASIC.index_scale * hedge.amount
        else:
            hedged[hedge.counterparty] += hedge.correlation * hedge.amount
            unexplained[hedge.name, hedge.counterparty] += math.sqrt(1 - hedge.correlation**2) * hedge.amount
    mismatch = sum(each**2 for each in unexplained.values())

    reduced = _charge(list(standalone.values()), indices=0.0, mismatch=0.0)
    with_hedges = _charge([standalone[name] - hedged[name] for name in standalone], indices=indices, mismatch=mismatch)
    return BaCva(
        capital=UNHEDGED_SHARE * reduced + (1 - UNHEDGED_SHARE) * with_hedges,
        reduced=reduced,
        counterparties=[
            BaCvaCounterparty(name=name, risk_weight=each.risk_weight, standalone=standalone[name], hedged=hedged[name])
            for name, each in exposures.items()
        ],
    )


def _charge(exposures: Sequence[float], *, indices: float, mismatch: float) -> float:
    systematic = SYSTEMATIC_CORRELATION * sum(exposures) - indices
    idiosyncratic = IDIOSYNCRATIC_SHARE * sum(each**2 for each in exposures)
    return BASIC.multiplier * math.sqrt(systematic**2 + idiosyncratic + mismatch)
