"""Caps and floors."""

import numpy as np

from app.quant.cashflows.coupons import unpaid_coupons
from app.quant.products.builder import Builder, side
from app.quant.products.claims import Caplets
from app.quant.products.remarks import late_notional_steps
from app.schemas.trades import CapFloor


def resolve_cap_floor(trade: CapFloor, builder: Builder) -> None:
    """Every period has a caplet, the first too. One that has fixed is a known payment."""
    leg = builder.floating_leg(
        trade.type,
        trade,
        currency=trade.currency,
        notional=trade.notional if trade.type == "cap" else -trade.notional,
        index=trade.index,
        field="index",
        spread=-trade.strike,
        frequency=trade.frequency,
        may_compound=False,
    )
    (coupons,) = unpaid_coupons([leg], builder.data, builder.places)
    builder.remarks += late_notional_steps(coupons)
    flows = coupons.flows
    sign = side(trade.position)

    fixed = flows.select(~flows.floating)
    for day, amount in zip(fixed.pay.tolist(), fixed.known.tolist(), strict=True):
        builder.pay(trade.currency, day, sign * max(amount, 0.0), principal=False)
    if (is_open := flows.scale != 0).any():
        notionals = np.abs(coupons.notional[is_open])
        builder.claims.append(
            Caplets(
                trade=builder.trade,
                sign=sign,
                currency=trade.currency,
                flows=flows.select(is_open),
                notionals=notionals,
            )
        )
