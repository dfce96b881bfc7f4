"""Sums over netting sets, of their figures and of their warnings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from app.schemas.wording import MOST_WARNINGS, some_of
from app.schemas.xva_result import Adjustments, Estimate

_ALWAYS_THERE = ("cva", "total")
_MOST_FAILURES_NAMED = 10


def sum_of(adjustments: Sequence[Adjustments]) -> Adjustments:
    """Return each adjustment summed over the netting sets that have it; None if none has.

    Standard errors are added too, which bounds that of the sum whatever the correlation between netting sets.
    """

    def total(name: str) -> Estimate | None:
        present = [estimate for each in adjustments if (estimate := getattr(each, name)) is not None]
        if not present and name not in _ALWAYS_THERE:
            return None
        return Estimate(
            value=sum(each.value for each in present), standard_error=sum(each.standard_error for each in present)
        )

    return Adjustments.model_validate({name: total(name) for name in Adjustments.model_fields})


def failure_warnings(failed: Sequence[str]) -> Iterator[str]:
    if failed:
        yield f"the totals are partial: {len(failed)} failed, among them {', '.join(failed[:_MOST_FAILURES_NAMED])}"


def shared_warnings(by_name: Iterable[tuple[str, Sequence[str]]]) -> Iterator[str]:
    """Give each of the netting sets' warnings once, with the sets that have it."""
    names = defaultdict(list)
    for name, warnings in by_name:
        for warning in warnings:
            names[warning].append(name)
    for warning in islice(names, MOST_WARNINGS):
        yield f"in {some_of(names[warning])}: {warning}"
    if len(names) > MOST_WARNINGS:
        yield f"{len(names) - MOST_WARNINGS:,} more warnings are in the entries of netting_sets"
