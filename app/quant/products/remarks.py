"""Terms that may not be what was meant, gathered into one warning for each kind."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from app.quant.cashflows.coupon_table import Coupons
from app.quant.dates.days import to_date
from app.schemas.trades import Trade
from app.schemas.wording import some_of

ROLL_DAYS = 7  # no business day convention moves a date further, so two dates this close may be meant as one
COMPOUNDED = "the floating frequency is longer than the index's tenor, so its fixings are compounded"
FIXED_ONCE = "the floating frequency is not the index's tenor, and each period takes one fixing of it"


class Remark(NamedTuple):
    trade: int
    message: str  # the same for all trades
    detail: str = ""  # this trade's own dates or figures
    even_if_ended: bool = False  # whether it is given of a trade that has no flow left


def as_warnings(remarks: Iterable[Remark], trades: Sequence[Trade]) -> list[str]:
    """Return each message once, followed by its first few trades."""
    by_message: dict[str, dict[int, str]] = {}
    for remark in remarks:
        by_message.setdefault(remark.message, {}).setdefault(remark.trade, remark.detail)

    warnings = []
    for message, details in by_message.items():
        names = [trades[number].id + (f" ({detail})" if detail else "") for number, detail in sorted(details.items())]
        warnings.append(f"{message}: {some_of(names)}")
    return warnings


def late_notional_steps(coupons: Coupons) -> Iterator[Remark]:
    """Find the steps that fall well inside an unpaid period, and so wait for the next."""
    periods = coupons.periods
    for number, leg in enumerate(coupons.legs):
        if not leg.notional_steps:  # which a leg with calculation periods is not given
            continue
        mine = slice(*np.searchsorted(periods.leg, [number, number + 1]))
        days = np.array([day for day, _ in leg.notional_steps])[:, None]
        is_inside = (periods.latest_start[mine] < days) & (days < periods.end[mine] - ROLL_DAYS)
        if is_inside.any():
            step, period = np.argwhere(is_inside)[0]
            yield Remark(
                leg.trade,
                "a date in notionals falls inside a period, which keeps the notional that it began with",
                f"{to_date(days[step, 0])}: the {leg.kind.name} leg until {to_date(periods.end[mine][period])}",
            )
