"""Arithmetic on records: dataclasses whose fields all hold the same kind of thing, or None where it does not apply."""

from collections.abc import Callable
from typing import Any


def fieldwise(function: Callable[..., Any], first: Any, *others: Any) -> Any:
    """Return a record like `first`, with the function applied to the same field of each record.

    A field that is None in `first` stays None. So `fieldwise(operator.add, a, b)` is the sum of two records.
    """
    columns = zip(vars(first).values(), *(vars(each).values() for each in others), strict=True)
    return type(first)(*[None if column[0] is None else function(*column) for column in columns])


def present(record: Any) -> list[Any]:
    """Return the fields that are not None, in their order."""
    return [value for value in vars(record).values() if value is not None]
