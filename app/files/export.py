"""Results as CSV or xlsx. Text is never written as a formula."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import Any

from app.files.cell_formats import DATE_FORMAT, TIME_FORMAT, number_format, typed
from app.files.columns import SPREADSHEET_ERROR
from app.files.sheets import INVISIBLE
from app.files.tabulate import SUMMARY_COLUMNS, Table

_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ROWS_MEASURED = 2000
_NARROWEST = 12  # characters, like the next
_WIDEST = 70


def is_written_as_it_is(text: str) -> bool:
    """Whether a cell with this text would be read back as the same."""
    return text == text.strip(INVISIBLE) and not _UNWRITABLE.search(text) and not SPREADSHEET_ERROR.fullmatch(text)


def to_csv(tables: Sequence[Table]) -> bytes:
    """Several tables follow one another, each under its name. The byte-order mark tells Excel that this is UTF-8."""
    writer = csv.writer(text := io.StringIO())
    for table in tables:
        rows = [table.columns, *table.rows]
        writer.writerows(map(_guarded, row) for row in ([[table.name], *rows, []] if len(tables) > 1 else rows))
    return text.getvalue().encode("utf-8-sig")


def csv_in_pieces(pieces: Iterable[Table]) -> Iterator[bytes]:
    """Yield one table that is too long to hold at once. Each piece has the same columns."""
    for number, piece in enumerate(pieces):
        content = to_csv([piece])
        yield content if number == 0 else content.partition(b"\r\n")[2]


def _guarded(value: object) -> object:
    """Also after a semicolon, at which a spreadsheet in another locale starts a new cell."""
    if not isinstance(value, str):
        return value
    parts = value.split(";")
    return ";".join(
        "'" * unicodedata.normalize("NFKC", part).lstrip(" \t\r\n\"'").startswith(tuple("=+-@")) + part
        for part in parts
    )


def to_xlsx(tables: Sequence[Table]) -> bytes:
    """Each table is a sheet, with its dates as dates and its numbers formatted."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)

    def as_cell(sheet: Any, value: object, shown_as: str = "") -> Any:
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, str):
            cell = WriteOnlyCell(sheet, _UNWRITABLE.sub("\ufffd", value))
            cell.data_type = "s"
            return cell
        cell = WriteOnlyCell(sheet, value)  # type: ignore[arg-type]
        is_time = isinstance(value, datetime)
        cell.number_format = TIME_FORMAT if is_time else DATE_FORMAT if isinstance(value, date) else shown_as
        return cell

    for table in tables:
        sheet = book.create_sheet(re.sub(r"[^\w .-]", "_", table.name)[-29:])  # repeats get a number
        sheet.freeze_panes = "A2"
        for number, width in enumerate(_widths(table), start=1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        headings = [as_cell(sheet, name) for name in table.columns]
        for heading in headings:
            heading.font = Font(bold=True)
        sheet.append(headings)
        for row in _formatted(table):
            sheet.append([as_cell(sheet, value, shown_as) for value, shown_as in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _formatted(table: Table) -> Iterator[list[tuple[object, str]]]:
    """Yield each row's values, with the format of a number there. A summary has a field in each row."""
    if table.columns == SUMMARY_COLUMNS:
        yield from ([(name, ""), (typed(name, value), number_format(name, [value]))] for name, value in table.rows)
        return
    formats = [number_format(name, [row[at] for row in table.rows]) for at, name in enumerate(table.columns)]
    for row in table.rows:
        yield [(typed(name, value), each) for name, value, each in zip(table.columns, row, formats, strict=True)]


def _widths(table: Table) -> Iterator[int]:
    """A number or a date in too narrow a column is shown as ####."""
    for at, name in enumerate(table.columns):
        cells = [name, *(row[at] for row in table.rows[:_ROWS_MEASURED])]
        texts = [f"{each:,.2f}" if isinstance(each, float) else str(each) for each in cells]
        yield min(max(_NARROWEST, *map(len, texts)) + 2, _WIDEST)
