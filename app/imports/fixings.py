"""A file of fixings, merged into the stored series. It is read as a market's file is, and checked whole first."""

import re
from datetime import date
from functools import partial

from app.books.fixings_keeper import FixingsKeeper
from app.books.shelf import Shelf
from app.books.versions import Writer
from app.files.market.draft import Json, MarketDraft
from app.files.market.rows import QuoteRow, each_row, unit_warnings
from app.files.market.tables import read_quotes
from app.files.market.writing import write_row
from app.imports.markets import with_unit_hint
from app.schemas.base import LAST_YEAR
from app.schemas.documents import NOTHING_CHANGED, DocumentVersion
from app.schemas.errors import InputError, pointer
from app.schemas.files import MarketImportOptions
from app.schemas.fixings import FixingsImportOptions, FixingsImportResult, NewFixings
from app.schemas.parsing import validate
from app.schemas.references import ID_PATTERN

_ANY_DATE = date(LAST_YEAR, 12, 31).isoformat()  # as the date of a market, for which every fixing is past


class FixingsImporter:
    def __init__(self, shelf: Shelf, keeper: FixingsKeeper, *, most_unpacked: float) -> None:
        self._shelf = shelf
        self._keeper = keeper
        self._most_unpacked = most_unpacked

    def run(self, body: bytes, options: FixingsImportOptions, *, caller: str | None) -> FixingsImportResult:
        defined = self._shelf.definitions_in_markets()
        reading = MarketImportOptions(**options.model_dump(exclude_unset=True))
        known = {*defined["indices"], *defined["equities"]}
        found = read_quotes(body, reading, known=known, most_unpacked=self._most_unpacked)
        draft = MarketDraft(defined, _ANY_DATE, keeps_other_instruments=False)
        each_row(found.rows, partial(_write_fixing, draft))

        series = self._merge(draft, Writer(caller, dry_run=True))
        if not options.dry_run:
            series = self._merge(draft, Writer(caller))
        own_warnings = [warning for each in series for warning in each.warnings if warning != NOTHING_CHANGED]
        return FixingsImportResult(
            dry_run=options.dry_run,
            fixings=draft.fixings,
            series=[each.model_copy(update={"warnings": []}) for each in series],
            ignored_columns=list(dict.fromkeys(found.ignored_columns)),
            warnings=[NOTHING_CHANGED] * options.dry_run + found.warnings + unit_warnings(found.rows) + own_warnings,
        )

    def _merge(self, draft: MarketDraft, writer: Writer) -> list[DocumentVersion]:
        by_name: dict[str, Json] = draft.document["fixings"]
        merged = []
        for name, values in by_name.items():
            at = pointer("fixings", name)
            if not re.fullmatch(ID_PATTERN, name):
                raise draft.rows[at].refusal("name", "the name of a stored series has no / or @")
            if name[3:] + name[:3] in by_name.keys() - {name}:
                raise draft.rows[at].refusal("name", "the file has this pair in both orders")
            try:
                merged.append(self._keeper.merge(name, validate(NewFixings, values).root, writer)[0])
            except InputError as error:
                rows = [(draft.rows.get(at + each.pointer, draft.rows[at]), each.message) for each in error.errors]
                raise InputError.of([row.error("", with_unit_hint(message)) for row, message in rows]) from None
        return merged


def _write_fixing(draft: MarketDraft, row: QuoteRow) -> None:
    if "instrument" in row.cells and row.instrument().part != "fixing":
        raise row.refusal("instrument", "is no fixing: quotes are imported into a market")
    write_row(draft, row)
