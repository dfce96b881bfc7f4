"""The credit that CEM and schedule margin give for netting."""

from typing import Any

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital.groups import NOTIONAL, SCHEDULE, SCHEDULE_WITH_PRINCIPAL
from app.quant.capital.notionals import Notionals
from app.quant.simulation.block import PathBlock

_ROUNDING = 1e-9  # of the notional. The net and the gross value are summed apart, and agree no more closely


def net_to_gross_factor(net: Any, gross: Any, notional: Any) -> Any:
    """Return 0.4 + 0.6 NGR, given the net value and the sum of the positive ones. With nothing owed, NGR is 1."""
    is_owed = gross > _ROUNDING * notional
    ratio = np.clip(net / np.where(is_owed, gross, 1.0), 0.0, 1.0)
    return 0.4 + 0.6 * np.where(is_owed, ratio, 1.0)


def schedule_margins(
    notionals: Notionals, block: PathBlock, *, net: Any, gross: Any, include_principal: bool
) -> tuple[Floats, Floats]:
    """Return the schedule's margin to collect and to post.

    Args:
        net, gross: the sum of the values, and of the positive ones, of the trades that are subject to margin.
    """
    before_netting = notionals.gross(block, SCHEDULE_WITH_PRINCIPAL if include_principal else SCHEDULE)
    notional = notionals.gross(block, NOTIONAL)
    collect = before_netting * net_to_gross_factor(net, gross, notional)
    post = before_netting * net_to_gross_factor(-net, gross - net, notional)
    return collect, post
