"""Results as CSV or xlsx. Text is never written as a formula."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from app.files.columns import SPREADSHEET_ERROR
from app.files.sheets import INVISIBLE
from app.files.tabulate import Table

_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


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
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)

    def as_cell(sheet: Any, value: object) -> object:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, _UNWRITABLE.sub("\ufffd", value))
        cell.data_type = "s"
        return cell

    for table in tables:
        sheet = book.create_sheet(re.sub(r"[^\w .-]", "_", table.name)[-29:])  # repeats get a number
        sheet.freeze_panes = "A2"
        for row in (table.columns, *table.rows):
            sheet.append([as_cell(sheet, value) for value in row])
    book.save(content := io.BytesIO())
    return content.getvalue()
