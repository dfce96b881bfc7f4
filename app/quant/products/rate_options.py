"""Swaptions, caps and floors."""

import numpy as np

from app.quant.products.builder import Builder, side
from app.quant.products.claims import Caplets, SwapOption
from app.quant.products.legs import resolve_flows
from app.quant.products.swap import swap_legs
from app.schemas.errors import InputError
from app.schemas.trades import CapFloor, Swaption


def resolve_swaption(trade: Swaption, builder: Builder) -> None:
    """Exercise dates up to `as_of` are taken to have passed without exercise."""
    at, physical = builder.at, trade.settlement == "physical"
    days = [builder.day(text, f"exercise_dates/{i}") for i, text in enumerate(trade.exercise_dates)]
    builder.at = f"{at}/swap"
    legs = swap_legs(trade.swap, builder)
    builder.at = at
    remaining = np.unique([day for day in days if day > 0])
    if not len(remaining):
        if physical and legs[0].end > builder.data.as_of:
            raise InputError(
                f"{at}/exercise_dates",
                "have all passed: book the swap if the option was exercised, or remove the trade",
            )
        return

    places = {builder.trade: f"{at}/swap"}
    flows = resolve_flows(legs, builder.data, places, starting_from=builder.data.as_of + int(remaining[0]))
    if not len(flows.pay) or flows.period_start.max() < remaining[-1]:
        raise InputError(
            f"{at}/exercise_dates/{days.index(remaining[-1])}", "no period of the swap starts on or after this date"
        )
    builder.claims.append(
        SwapOption(builder.trade, side(trade.position), trade.swap.currency, remaining, flows, physical)
    )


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
    )
    flows, sign = resolve_flows([leg], builder.data, builder.places), side(trade.position)
    fixed = flows.select(~flows.floating)
    for day, amount in zip(fixed.pay.tolist(), fixed.known.tolist(), strict=True):
        builder.pay(trade.currency, day, sign * max(amount, 0.0), principal=False)
    if (is_open := flows.scale != 0).any():
        builder.claims.append(Caplets(builder.trade, sign, trade.currency, flows.select(is_open)))
