"""A blotter's columns that say whose each trade is, and whether it is live. An empty cell says nothing."""

from collections.abc import Iterator, Sequence

from app.files.blotter import headings
from app.files.blotter.cells import Column
from app.files.blotter.words import FLAGS, has_a_barrier
from app.files.columns import as_text
from app.files.entries import Entry, IgnoredNames, TradeFile
from app.files.names import same_name
from app.files.sheets import Sheet, key
from app.files.statuses import is_dead_status, is_live_status
from app.schemas.errors import FieldError, pointer
from app.schemas.wording import some_of

_NAMES = (headings.COUNTERPARTY, headings.NETTING_SET)
_STATUSES = (headings.STATUS, headings.OTHER_STATUS, headings.IS_LIVE, headings.IS_DEAD)
TERMS = (*_NAMES, *_STATUSES, headings.ENTITY)


def read_membership(
    sheet: Sheet, position: int, column: Column, *, entries: dict[int, Entry], found: TradeFile
) -> None:
    """Put what one such column says into the entry of each row."""
    cells = dict(_cells(sheet, position))
    if column.term == headings.ENTITY:
        return _check_one_entity(column, list(cells.values()), found)
    for number, text in cells.items():
        entry = entries[number]
        if column.term == headings.COUNTERPARTY:
            entry.counterparty += (text,)
        elif column.term == headings.NETTING_SET:
            if entry.netting_set is not None and not same_name(text, entry.netting_set):
                found.errors.append(entry.error(f"is both '{entry.netting_set}' and '{text}'", "netting_set"))
            entry.netting_set = text
        elif not entry.is_hidden and not _is_live(text, column):
            _end(entry, text, column, errors=found.errors)
    return None


def note_ignored(sheet: Sheet, position: int, column: Column, *, found: TradeFile) -> None:
    """Keep what a column that the user asked to ignore would have had to say."""
    cells = dict(_cells(sheet, position))
    if column.term in _NAMES:
        found.ignored_names.append(IgnoredNames(column.heading, column.term == headings.COUNTERPARTY, cells))
    elif column.term == headings.BARRIER and (rows := [str(row) for row in cells if has_a_barrier(cells[row])]):
        found.warnings.append(
            f"the column '{column.heading[:100]}' is ignored, so these rows are booked with no barrier: {some_of(rows)}"
        )
    elif column.term in _STATUSES and (
        doubtful := {row: text for row, text in cells.items() if not _is_live(text, column)}
    ):
        values = some_of([f"'{text[:100]}'" for text in dict.fromkeys(doubtful.values())])
        found.warnings.append(
            f"the ignored column '{column.heading[:100]}' holds {values}, which does not mark a live trade; "
            f"these rows are booked all the same: {some_of([str(number) for number in doubtful])}"
        )


def _is_live(text: str, column: Column) -> bool:
    if column.term in (headings.IS_LIVE, headings.IS_DEAD):
        return FLAGS.get(key(text)) == (column.term == headings.IS_LIVE)
    return is_live_status(text)


def _end(entry: Entry, text: str, column: Column, *, errors: list[FieldError]) -> None:
    """Mark a trade as ended, if the cell surely says so."""
    if column.term == headings.STATUS and is_dead_status(text):
        entry.dead_status = text
    elif column.term in (headings.IS_LIVE, headings.IS_DEAD) and key(text) in FLAGS:
        entry.dead_status = f"{column.heading}: {text}"
    elif key(text) == "exercised":
        remedy = "if its swap is on a row of its own, write terminated; or else live, with the outcome exercised"
        errors.append(entry.error(f"'{text}' may leave a swap behind: {remedy}", "status"))
    else:
        cause = f"'{text[:100]}' under '{column.heading[:100]}' does not say for sure whether the trade is live"
        errors.append(
            entry.error(f"{cause}: write live or cancelled, or say which it is in a column mapping", "status")
        )


def _check_one_entity(column: Column, names: Sequence[str], found: TradeFile) -> None:
    if not all(same_name(name, names[0]) for name in names):
        listed = some_of([f"'{name[:100]}'" for name in dict.fromkeys(names)])
        message = f"the column '{column.heading}' holds {listed}, whose trades do not net: send each entity's by itself"
        found.errors.append(FieldError(pointer=pointer("columns", column.heading), message=message))


def _cells(sheet: Sheet, position: int) -> Iterator[tuple[int, str]]:
    """Yield the number and text of each row that has something in this column."""
    for number, row in sheet.rows:
        if position < len(row) and (cell := row[position]) != "":
            yield number, cell if isinstance(cell, str) else as_text(cell)
