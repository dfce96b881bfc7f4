"""The two directions in which initial margin is owed."""

from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")


class CollectAndPost(NamedTuple, Generic[T]):
    """One thing for each side of a netting set. The two margins are held apart, and do not offset each other."""

    collect: T  # what the counterparty owes the bank
    post: T  # what the bank owes: the same calculation with the sign of every trade reversed
