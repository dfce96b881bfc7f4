"""Interest rate swaps and basis swaps."""

from app.quant.products.builder import Builder
from app.quant.products.swap_legs import swap_legs
from app.schemas.trades import BasisSwap, Swap


def resolve_swap(trade: Swap, builder: Builder) -> None:
    builder.legs += swap_legs(trade, builder)


def resolve_basis_swap(trade: BasisSwap, builder: Builder) -> None:
    trade = builder.on_joint_calendar(trade, (trade.pay.index, trade.currency), (trade.receive.index, trade.currency))
    for name, leg, sign in (("pay", trade.pay, -1), ("receive", trade.receive, 1)):
        builder.legs.append(
            builder.floating_leg(
                name,
                trade,
                currency=trade.currency,
                notional=sign * trade.notional,
                index=leg.index,
                field=f"{name}/index",
                spread=leg.spread,
                frequency=leg.frequency,
            )
        )
