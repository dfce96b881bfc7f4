"""What can be wrong with a trade that is to be stored, whatever the market."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from app.quant.dates.days import add_tenor, is_tenor
from app.schemas.legs import LegSchedule
from app.schemas.trades import Booked, Fra, Scheduled, SingleCurrency

MUST_AGE = "a stored trade must age, so give a date, not a tenor from as_of"


class BookingFault(NamedTuple):
    field: str  # a JSON pointer from the trade, with no leading slash
    message: str


def tenor_faults(dates: Mapping[str, str | None]) -> Iterator[BookingFault]:
    """Refuse each of these fields that is a tenor. It would count from every new valuation date, and never pass."""
    for field, text in dates.items():
        if text is not None and is_tenor(text):
            yield BookingFault(field, MUST_AGE)


def common_faults(trade: Booked) -> Iterator[BookingFault]:
    """Check the terms that any trade may have."""
    if trade.payments or trade.break_date:
        dates = {f"payments/{number}/date": each.date for number, each in enumerate(trade.payments)}
        yield from tenor_faults({**dates, "break_date": trade.break_date})


def faults_under(field: str, faults: Iterable[BookingFault]) -> Iterator[BookingFault]:
    """Return the faults of some nested terms, as those of their trade."""
    return (fault._replace(field=f"{field}/{fault.field}".strip("/")) for fault in faults)


def schedule_faults(terms: Scheduled | LegSchedule | Fra) -> Iterator[BookingFault]:
    """Check the dates of a trade with coupons. Its maturity may be a tenor, since that counts from its start."""
    if not is_tenor(terms.start) and _has_no_life(terms):
        yield BookingFault("maturity", "must be after start")
    yield from tenor_faults({"start": terms.start})
    if isinstance(terms, SingleCurrency):
        yield from tenor_faults({f"notionals/{key}": key for key in terms.notionals})


def _has_no_life(terms: Scheduled | LegSchedule | Fra) -> bool:
    return add_tenor(0, terms.maturity) == 0 if is_tenor(terms.maturity) else terms.maturity <= terms.start
