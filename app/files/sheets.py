"""The table in a CSV file or a workbook: its headings, and its rows with their numbers."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from app.files.numbers import as_shown
from app.files.text import decode
from app.schemas.errors import InputError, TooLargeError, suggest
from app.schemas.files import Reading

Row = tuple[int, list[Any]]  # a cell is text, or from a workbook also a number, a flag or a date
_HEADINGS_WITHIN = 100
_FEWEST_HEADINGS = 3
_MOST_CELLS = 10_000_000
_INVISIBLE = " \t\r\n\xa0\u3000\u202f\u200b\u200e\u200f\ufeff"
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+[0-9]+)"(?![^<>]*t="str")[^<>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


@dataclass(frozen=True)
class Sheet:
    headings: list[str]
    rows: list[Row]


def key(text: object) -> str:
    """Return what is left of a name without its case, spaces and joining marks."""
    return re.sub(r"[\s_./-]+", "", unicodedata.normalize("NFKC", str(text)).casefold())


def read_sheet(body: bytes, known: Collection[str], options: Reading, most_unpacked: float) -> Sheet:
    """The headings are the early row with the most known keys; rows above it are titles."""
    if body.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("", "the file is an old .xls workbook, or has a password: save it as .xlsx or CSV")
    if body.startswith(b"PK\x03\x04"):
        return _from_workbook(body, known=known, name=options.sheet, most_unpacked=most_unpacked)
    if options.sheet is not None:
        raise InputError("", "the option sheet is for workbooks, and this file is text")
    text = decode(body, options.encoding)
    delimiter = max(
        ",;\t|", key=lambda each: _find_headings(_text_rows(text[:1_000_000], each, strict=False), known)[0]
    )
    return _table(_text_rows(text, delimiter, strict=True), known)


def _text_rows(text: str, delimiter: str, *, strict: bool) -> Iterator[Iterable[Any]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        yield from reader
    except csv.Error as error:
        if strict:
            raise InputError(
                "", f"line {reader.line_num} is not CSV ({error}); look for a stray quotation mark"
            ) from None


def _from_workbook(body: bytes, known: Collection[str], name: str | None, most_unpacked: float) -> Sheet:
    import openpyxl

    try:
        _inspect_archive(body, most_unpacked)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(body), read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # a stated size can be wrong, and would cut rows off
        if name is not None and name not in sheets:
            raise InputError("", f"the workbook has no sheet '{name}'{suggest(name, sheets)}")
        names = (
            [name]
            if name
            else [each for each in sheets if _find_headings(sheets[each].values, known)[0] >= _FEWEST_HEADINGS]
        )
        if len(names) > 1:
            raise InputError("", f"several sheets hold a table: set the option sheet to one of {', '.join(names)}")
        return _table(_workbook_rows(sheets[names[0]]) if names else (), known)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail in any part of the reader
        raise InputError("", f"the file is not a readable xlsx workbook ({type(error).__name__})") from None


def _workbook_rows(sheet: Any) -> Iterator[list[Any]]:
    for row in sheet.iter_rows():
        yield [
            as_shown(cell.value, cell.number_format) if type(cell.value) in (int, float) else cell.value for cell in row
        ]


def _inspect_archive(body: bytes, most_unpacked: float) -> None:
    with zipfile.ZipFile(io.BytesIO(body)) as archive:  # which never unpacks more than a member's stated size
        if sum(member.file_size for member in archive.infolist()) > most_unpacked:
            raise TooLargeError("", f"the workbook unpacks to more than {most_unpacked / 2**20:g} MB")
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and (found := _UNCALCULATED.search(archive.read(name))):
                raise InputError(
                    "", f"the formula in cell {found[1].decode()} has no value: open the workbook and save it"
                )


def _find_headings(rows: Iterable[Iterable[Any]], known: Collection[str]) -> tuple[int, int]:
    """Return how many known headings the best row has, and its position."""
    counts = [len({key(cell) for cell in islice(row, 1000)} & set(known)) for row in islice(rows, _HEADINGS_WITHIN)]
    return (max(counts), counts.index(max(counts))) if counts else (0, 0)


def _table(source: Iterable[Iterable[Any]], known: Collection[str]) -> Sheet:
    rows = list[Row]()
    cells = 0
    for number, raw in enumerate(source, start=1):
        row = ["" if cell is None else cell.strip(_INVISIBLE) if isinstance(cell, str) else cell for cell in raw]
        if (cells := cells + len(row) + 1) > _MOST_CELLS:
            raise TooLargeError("", f"the file has more than {_MOST_CELLS:,} cells")
        if any(cell != "" for cell in row):
            rows.append((number, row))
    count, at = _find_headings((row for _, row in rows), known)
    if count < _FEWEST_HEADINGS:
        raise InputError(
            "",
            f"no row of headings was found: the columns are named after fields, such as {', '.join(islice(known, 5))}",
        )
    headings = rows[at][1]
    for number, row in rows[:at]:
        if 2 * sum(cell != "" for cell in row) > max(count, 8):
            raise InputError(f"/rows/{number}", f"row {number} is above the headings, and too full to be a title")
    return Sheet([str(cell) for cell in headings], [each for each in rows[at + 1 :] if each[1] != headings])
