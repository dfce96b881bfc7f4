"""What can be wrong with a trade that is to be stored, whatever the market."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from app.quant.dates.days import add_tenor, is_tenor
from app.schemas.trades import Scheduled, SingleCurrency


class BookingFault(NamedTuple):
    field: str  # a JSON pointer from the trade, with no leading slash
    message: str


def tenor_faults(dates: Mapping[str, str]) -> Iterator[BookingFault]:
    """Refuse each of these fields that is a tenor. It would count from every new valuation date, and never pass."""
    for field, text in dates.items():
        if is_tenor(text):
            yield BookingFault(field, "a stored trade must age, so give a date, not a tenor from as_of")


def schedule_faults(terms: Scheduled) -> Iterator[BookingFault]:
    """Check the dates of a trade with coupons. Its maturity may be a tenor, since that counts from its start."""
    if not is_tenor(terms.start) and _has_no_life(terms):
        yield BookingFault("maturity", "must be after start")
    yield from tenor_faults({"start": terms.start})
    if isinstance(terms, SingleCurrency):
        yield from tenor_faults({f"notionals/{key}": key for key in terms.notionals})


def _has_no_life(terms: Scheduled) -> bool:
    return add_tenor(0, terms.maturity) == 0 if is_tenor(terms.maturity) else terms.maturity <= terms.start
