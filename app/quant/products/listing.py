"""What a list of cash flows needs to know of resolved trades, and their flows no longer say."""

from dataclasses import dataclass, field
from typing import NamedTuple

from app.quant.cashflows.coupon_table import Coupons
from app.quant.cashflows.flows import Flows
from app.quant.cashflows.links import FxLink


class SinglePayments(NamedTuple):
    """Known amounts of one kind, which an FX fixing may still have to convert."""

    kind: str  # as in `Builder.pay_as`
    currency: str
    flows: Flows
    fx: FxLink | None = None


@dataclass
class Listing:
    coupons: list[Coupons] = field(default_factory=list)
    payments: list[SinglePayments] = field(default_factory=list)
