"""What an import into many netting sets leaves in the others, and may have been meant to take out."""

from collections.abc import Iterator, Sequence

from app.books.amendments import Amendment
from app.books.shelf import Shelf
from app.schemas.documents import DocumentVersion
from app.schemas.wording import some_of

_MOST_TRADES_SEARCHED = 500_000  # a few seconds of reading


def left_elsewhere(
    amendments: Sequence[Amendment], stored: Sequence[DocumentVersion], shelf: Shelf, *, replaces_book: bool
) -> Iterator[str]:
    """Warn of trades that have changed counterparty, and of netting sets that a whole book no longer has."""
    by_set = {each.netting_set: each for each in amendments}
    booked = [info for info in stored if info.trades]
    if replaces_book and (absent := [f"'{info.id}'" for info in booked if info.id not in by_set]):
        yield f"the file has no trade of these netting sets, which keep theirs: {some_of(absent)}"
    searched = [info for info in booked if not (replaces_book and info.id in by_set)]
    if sum(info.trades or 0 for info in searched) > _MOST_TRADES_SEARCHED:
        yield "the book is too large to be searched for trades that the file has under another netting set"
        return
    in_file = {trade.id for each in amendments for trade in each.trades}
    for info in searched:
        own = by_set.get(info.id, Amendment(info.id, ""))
        accounted_for = own.ended | own.skipped | {trade.id for trade in own.trades}
        ids = [trade["id"] for trade in shelf.netting_set(info.id, info.version)[0]["trades"]]
        if moved := [f"'{each}'" for each in ids if each in in_file and each not in accounted_for]:
            yield f"the file has {some_of(moved)} under another netting set, and '{info.id}' keeps those of the same id"
