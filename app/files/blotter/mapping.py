"""A stored column mapping, which rewrites one system's blotters in headings and words that are known."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from app.files.blotter.fields import field_names
from app.files.blotter.headings import meaning_of
from app.files.columns import as_text
from app.files.sheets import Sheet, key
from app.schemas.errors import FieldError, InputError, pointer, suggest
from app.schemas.files import ColumnMapping, Reading

R = TypeVar("R", bound=Reading)


def check_mapping(mapping: ColumnMapping) -> None:
    if errors := list(_faults(mapping)):
        raise InputError.of(errors)


def _faults(mapping: ColumnMapping) -> Iterator[FieldError]:
    headings = [(pointer("columns", theirs), ours) for theirs, ours in mapping.columns.items() if ours is not None]
    for at, heading in (*headings, *((pointer("constants", heading), heading) for heading in mapping.constants)):
        if meaning_of(heading) is None:
            yield FieldError(pointer=at, message=f"'{heading}' is not a field{suggest(heading, field_names())}")
    tables: dict[tuple[str, ...], Iterable[str]] = {("columns",): mapping.columns, ("values",): mapping.values}
    tables |= {("values", heading): words for heading, words in mapping.values.items()}
    for path, table in tables.items():
        first: dict[str, str] = {}
        for name in table:
            if first.setdefault(_folded(name), name) != name:
                yield FieldError(
                    pointer=pointer(*path, name), message=f"is read as the same as '{first[_folded(name)]}'"
                )


def options_with(mapping: ColumnMapping | None, options: R) -> R:
    """Return an import's options, with the mapping's for those that it leaves out."""
    missing = [name for name in Reading.model_fields if getattr(options, name) is None]
    return options if mapping is None else options.model_copy(update={name: getattr(mapping, name) for name in missing})


def mapped(sheet: Sheet, mapping: ColumnMapping) -> Sheet:
    """Return a sheet with the mapping's words and headings, and its constants in columns before the others."""
    columns = {_folded(theirs): ours for theirs, ours in mapping.columns.items()}
    values = {_folded(heading): words for heading, words in mapping.values.items()}
    words_at = {
        position: {_folded(theirs): ours for theirs, ours in values[_folded(heading)].items()}
        for position, heading in enumerate(sheet.headings)
        if _folded(heading) in values
    }

    def in_our_words(position: int, cell: Any) -> Any:
        if position not in words_at:
            return cell
        return words_at[position].get(_folded(cell if isinstance(cell, str) else as_text(cell)), cell)

    constants = list(mapping.constants.values())
    return replace(
        sheet,
        headings=[*mapping.constants, *(columns.get(_folded(heading)) or heading for heading in sheet.headings)],
        rows=[(number, constants + [in_our_words(*each) for each in enumerate(row)]) for number, row in sheet.rows],
    )


def unread_keys(mapping: ColumnMapping) -> set[str]:
    return {key(theirs) for theirs, ours in mapping.columns.items() if ours is None}


def _folded(text: str) -> str:
    """Case and spacing may differ. Signs may not, since a side can be written 1 and -1."""
    return " ".join(text.casefold().split())
