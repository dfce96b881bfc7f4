"""Breaks: a trade ends on a day, and its market value is paid. Days count from `as_of`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.quant.cashflows.flows import Flows
from app.quant.dates.days import to_day
from app.quant.products.builder import Builder
from app.quant.products.claims import NO_BREAK, Claim, LinkedFlows
from app.quant.products.leg_flows import by_trade
from app.schemas.trades import Booked


def break_day(trade: Booked, builder: Builder, *, with_optional: bool) -> int | None:
    """Return the day on which a trade is broken. An optional break that has passed was not used."""
    days = [] if trade.break_date is None else [builder.day(trade.break_date, "break_date")]
    if with_optional:
        optional = [to_day(day) - builder.data.as_of for day in trade.optional_breaks]
        days += [day for day in optional if day > 0]
    return min(days, default=None)


def break_flows(
    flows: Mapping[str, Flows], claims: list[Claim], breaks: Mapping[int, int], *, trades: int
) -> tuple[dict[str, Flows], list[Claim]]:
    """Return the flows that are paid by their trade's break, and the claims with all the later flows among them."""
    days = np.full(trades, NO_BREAK)
    days[list(breaks)] = list(breaks.values())
    broken: list[Claim] = [
        replace(claim, break_day=breaks[claim.trade])
        if isinstance(claim, LinkedFlows) and claim.trade in breaks
        else claim
        for claim in claims
    ]
    paid = {}
    for currency, table in flows.items():
        is_later = table.pay > days[table.trade]
        positions = np.flatnonzero(is_later)
        later = table.select(positions[np.argsort(table.trade[positions], kind="stable")])
        for trade, own in by_trade(later):
            broken.append(
                LinkedFlows(trade, currency, later.select(own).without_unused_indices(), break_day=breaks[trade])
            )
        if not is_later.all():
            paid[currency] = table.select(~is_later).without_unused_indices() if len(later.pay) else table
    return paid, broken
