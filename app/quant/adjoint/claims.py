"""The adjoint of each kind of claim. A netting set with a kind that has none is differentiated by bumps."""

from collections.abc import Callable
from typing import Any, Protocol

from app.quant.adjoint.assets import ExchangeOptionAdjoint, ShareAdjoint
from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.caplets import CapletAdjoint
from app.quant.adjoint.exercise import has_smooth_tables
from app.quant.adjoint.swaptions import SwaptionsAdjoint
from app.quant.products.claims import Caplets, Claim, ExchangeOption, ShareDelivery, SwapOption
from app.quant.simulation.dynamics import Dynamics


class ClaimAdjoint(Protocol):
    """A pricer's `values` run backwards. It is made once from the pricer, and then given each block in turn."""

    def add(self, adjoint: BlockAdjoint) -> None:
        """Add the derivatives of sum(W * value) on a block. That may be today's: one row, one path and one column."""


# By the claim's class: what makes the adjoint from the claim's pricer.
ADJOINT_OF: dict[type, Callable[[Any], ClaimAdjoint]] = {
    Caplets: CapletAdjoint,
    ExchangeOption: ExchangeOptionAdjoint,
    ShareDelivery: ShareAdjoint,
}
# Likewise from a `ClaimGroup`, for the kinds that are run backwards many at a time.
GROUP_ADJOINT_OF: dict[type, Callable[[Any], ClaimAdjoint]] = {SwapOption: SwaptionsAdjoint}
_IS_SMOOTH_OF: dict[type, Callable[[Any, Dynamics], bool]] = {SwapOption: has_smooth_tables}


def is_smooth(claim: Claim, dynamics: Dynamics) -> bool:
    """Return whether a claim's adjoint is accurate by curves and volatilities, under these dynamics."""
    check = _IS_SMOOTH_OF.get(type(claim))
    return check is None or check(claim, dynamics)
