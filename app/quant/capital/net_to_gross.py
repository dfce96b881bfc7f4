"""The net-to-gross ratio (NGR), by which the current exposure method (CEM) and schedule margin allow for netting."""

from typing import Any

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital.groups import NOTIONAL, SCHEDULE, SCHEDULE_WITH_PRINCIPAL
from app.quant.capital.notionals import Notionals
from app.quant.margin.sides import CollectAndPost
from app.quant.simulation.block import PathBlock

_ROUNDING = 1e-9  # of the notional. The net and the gross value are summed apart, and agree no more closely


def net_to_gross_factor(net: Any, gross: Any, notional: Any) -> Any:
    """Return 0.4 + 0.6 NGR, where NGR = max(net, 0) / gross, or 1 if nothing is owed. Arrays broadcast.

    Args:
        net: the sum of the trades' values.
        gross: the sum of the positive ones.
        notional: the trades' gross notional, which tells a gross value from a rounding error.
    """
    is_owed = gross > _ROUNDING * notional
    ratio = np.clip(net / np.where(is_owed, gross, 1.0), 0.0, 1.0)
    return 0.4 + 0.6 * np.where(is_owed, ratio, 1.0)


def schedule_margins(
    notionals: Notionals, block: PathBlock, *, net: Any, gross: Any, include_principal: bool
) -> CollectAndPost[Floats]:
    """Return initial margin by the regulators' schedule (Basel MGN20), in the base currency: shape (rows, paths).

    It is (0.4 + 0.6 NGR) x sum(notional x the schedule's rate). For the margin to post, every value changes sign.

    Args:
        net, gross: the sum of the values, and of the positive ones, of the trades that are subject to margin.
    """
    before_netting = notionals.gross(block, SCHEDULE_WITH_PRINCIPAL if include_principal else SCHEDULE)
    notional = notionals.gross(block, NOTIONAL)
    return CollectAndPost(
        collect=before_netting * net_to_gross_factor(net, gross, notional),
        post=before_netting * net_to_gross_factor(-net, gross - net, notional),
    )
