"""One thing under each probability measure that a request needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from app.quant.xva.records import fieldwise

T = TypeVar("T", covariant=True)
U = TypeVar("U")
V = TypeVar("V")


@dataclass(frozen=True)
class ByMeasure(Generic[T]):
    """Most requests need the pricing measure alone."""

    pricing: T  # risk-neutral, with the base currency's bank account as numeraire: for every adjustment
    physical: T | None = None  # for PFE and IMM, if there are risk premia, or FX jumps for them to leave out
    stressed: T | None = None  # the physical measure of `capital.stressed_model`

    def map(self, function: Callable[[T], U]) -> "ByMeasure[U]":
        return fieldwise(function, self)

    def join(self, other: "ByMeasure[U]", function: Callable[[T, U], V]) -> "ByMeasure[V]":
        return fieldwise(function, self, other)
