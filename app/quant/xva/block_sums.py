"""What one block of paths adds to the exposure profiles, under the pricing measure."""

import operator
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.xva.capital_on_paths import CapitalAmounts
from app.quant.xva.exposure import Exposure
from app.quant.xva.profiles import Integrands, Undiscounted
from app.quant.xva.records import fieldwise
from app.quant.xva.statistics import Integrand
from app.quant.xva.weights import block_weights


class BlockSums(NamedTuple):
    """The fields of `ExposureProfiles` that add up over blocks."""

    discounted: Integrands[Floats]
    undiscounted: Undiscounted | None
    weighted: Integrands[Floats] | None
    tail_controls: Floats | None

    @classmethod
    def of(
        cls, exposure: Exposure, capital: CapitalAmounts, *, log_survival: Floats | None, is_for_report: bool
    ) -> "BlockSums":
        """`log_survival` is the counterparty's on each path, if its hazard rate depends on the value."""
        paths = exposure.cube.paths
        integrands = _integrands(exposure, capital)
        return cls(
            discounted=_discounted_sums(integrands, exposure),
            undiscounted=_undiscounted_sums(integrands, capital, is_for_report=is_for_report),
            weighted=None if log_survival is None else _weighted_sums(integrands, exposure, log_survival),
            tail_controls=paths.tail_controls(paths.number_of(exposure.block), exposure.block),
        )

    def added_to(self, so_far: "BlockSums | None") -> "BlockSums":
        return BlockSums(*map(_added, self, so_far or [None] * len(self)))


def _added(record: Any, so_far: Any) -> Any:
    """Add one block's record to the sum so far. The first is added to 0, so that no result shows a -0."""
    if record is None:
        return None
    if isinstance(record, np.ndarray):
        return record if so_far is None else record + so_far
    return fieldwise(lambda sums: sums + 0.0, record) if so_far is None else fieldwise(operator.add, record, so_far)


def _integrands(exposure: Exposure, capital: CapitalAmounts) -> Integrands[Integrand]:
    def whole(amounts: Floats | None) -> Integrand | None:
        return None if amounts is None else Integrand(amounts)

    return Integrands(
        positive=exposure.positive,
        at_default=exposure.at_default,
        negative=exposure.negative,
        borrowed=exposure.borrowed,
        lent=exposure.lent,
        collateral=whole(exposure.collateral),
        margin_posted=whole(exposure.margin_posted),
        margin_received=whole(exposure.margin_received),
        ccr_capital=whole(capital.ccr_capital),
        cva_capital=whole(capital.cva_capital),
        leverage_exposure=whole(capital.leverage_exposure),
    )


def _discounted_sums(integrands: Integrands[Integrand], exposure: Exposure) -> Integrands[Floats]:
    """Return sum(discount factor x integrand) over each replicate's paths: the expectation in every adjustment."""
    sums: dict[Integrand, Floats] = {}  # without initial margin or jumps, several integrands are one object

    def summed(integrand: Integrand) -> Floats:
        if integrand not in sums:
            sums[integrand] = integrand.sums(exposure.block.discount)
        return sums[integrand]

    return fieldwise(summed, integrands)


def _weighted_sums(integrands: Integrands[Integrand], exposure: Exposure, log_survival: Floats) -> Integrands[Floats]:
    """Return the same with each path's own integration weights inside the sum."""
    weights = block_weights(exposure.block, exposure.terms, log_survival)
    discounted_weights = fieldwise(lambda weight: weight * exposure.block.discount, weights)
    return fieldwise(Integrand.sums, integrands, discounted_weights.by_integrand())


def _undiscounted_sums(
    integrands: Integrands[Integrand], capital: CapitalAmounts, *, is_for_report: bool
) -> Undiscounted | None:
    if not is_for_report:  # advanced CVA capital still needs the expected exposure
        return None if capital.ead is None else Undiscounted(positive=integrands.positive.sums())

    def summed(integrand: Integrand | None) -> Floats | None:
        return None if integrand is None else integrand.sums()

    return Undiscounted(
        positive=integrands.positive.sums(),
        collateral=summed(integrands.collateral),
        margin_posted=summed(integrands.margin_posted),
        margin_received=summed(integrands.margin_received),
        ead=None if capital.ead is None else Integrand(capital.ead).sums(),
        ccr_capital=summed(integrands.ccr_capital),
        cva_capital=summed(integrands.cva_capital),
        leverage_exposure=summed(integrands.leverage_exposure),
    )
