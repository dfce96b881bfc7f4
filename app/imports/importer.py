"""An import, from the file's bytes to the stored netting sets. It books all that it is asked to, or nothing."""

from dataclasses import dataclass, replace
from typing import Any

from app.books.amendments import Amendment
from app.books.bookkeeper import Bookkeeper
from app.books.groups import ungrouped_warnings
from app.books.shelf import Shelf
from app.books.versions import Writer
from app.files.entries import TradeFile
from app.files.formats import read_trades
from app.imports.elsewhere import left_elsewhere
from app.imports.placing import into_named_sets, into_one_set
from app.schemas.errors import FieldError, InputError
from app.schemas.files import BookImportOptions, BookImportResult, ImportOptions, ImportResult, LeftOut, SetImport
from app.schemas.wording import first_warnings, some_of

_HIDDEN = "its row is hidden"


@dataclass(frozen=True)
class Import:
    """A file that has passed its checks, and what it asks of each netting set."""

    amendments: list[Amendment]
    options: BookImportOptions
    report: dict[str, Any]  # the fields of a `FileReport`


class Importer:
    """Reading is apart from booking, since the gateway gives each its own threads."""

    def __init__(self, shelf: Shelf, bookkeeper: Bookkeeper, *, most_unpacked: float) -> None:
        self._shelf = shelf
        self._bookkeeper = bookkeeper
        self._most_unpacked = most_unpacked

    def read_for_set(self, name: str, body: bytes, options: ImportOptions) -> Import:
        counterparty = self._shelf.counterparty_of(name)
        if options.group is not None:
            raise InputError("", "the option group is for the netting sets that /v1/trades/import makes")
        found = self._read(body, options, counterparty)
        return checked(found, [into_one_set(found, name, counterparty, one_set=options.one_set)], options)

    def read_for_book(self, body: bytes, options: BookImportOptions) -> Import:
        found = self._read(body, options, None)
        stored = self._shelf.netting_sets()
        amendments = into_named_sets(found, {info.id: info.counterparty or "" for info in stored})
        for new in (each for each in amendments if each.is_new):
            new.group = options.group
            found.warnings += ungrouped_warnings(new.netting_set, new.group)
        groups = {info.id: info.group for info in stored}
        found.warnings += _of_other_groups([each.netting_set for each in amendments], groups, options.group)
        if found.entries and not found.errors:
            found.warnings[:0] = left_elsewhere(amendments, stored, self._shelf, replaces_book=options.replace_book)
        return checked(found, amendments, options)

    def book_in_set(self, ready: Import, writer: Writer) -> ImportResult:
        (done,), report = self._book(ready, writer, only_if_changed=False)
        return ImportResult(**dict(done), **report)

    def book_in_named_sets(self, ready: Import, writer: Writer) -> BookImportResult:
        done, report = self._book(ready, writer, only_if_changed=True)
        return BookImportResult(netting_sets=done, **report)

    def _read(self, body: bytes, options: BookImportOptions, counterparty: str | None) -> TradeFile:
        mapping = None if options.mapping is None else self._shelf.column_mapping(options.mapping)
        return read_trades(body, options, mapping=mapping, counterparty=counterparty, most_unpacked=self._most_unpacked)

    def _book(self, ready: Import, writer: Writer, *, only_if_changed: bool) -> tuple[list[SetImport], dict[str, Any]]:
        writer = replace(writer, dry_run=ready.options.dry_run)
        done, warnings = self._bookkeeper.amend_sets(ready.amendments, writer, only_if_changed=only_if_changed)
        return done, ready.report | {"warnings": warnings + ready.report["warnings"]}


def checked(found: TradeFile, amendments: list[Amendment], options: BookImportOptions) -> Import:
    """Raise an error that lists all that is wrong with a file, if anything is."""
    unsupported = [entry for entry in found.entries if entry.unsupported is not None]
    if not options.skip_unsupported:
        remedy = "(the option skip_unsupported books the others without it)"
        found.errors += [entry.error(f"{entry.unsupported} {remedy}", entry.unsupported_field) for entry in unsupported]
    if found.csas and options.replace_book:
        found.errors.append(
            FieldError(pointer="", message="replace_book needs a file of trades, and this one has none")
        )
    if found.errors:
        raise InputError.of(sorted(found.errors, key=_row_number))
    for amendment in amendments:
        amendment.is_whole_book = options.replace_book
        amendment.may_replace = options.replace

    hidden = [entry for entry in found.entries if entry.is_hidden]
    dead = [entry for entry in found.entries if entry.dead_status is not None]
    notes = (
        (
            unsupported,
            "are not supported and are skipped, so they are missing from the book, or are in it as they were",
        ),
        (hidden, "are on hidden rows, and are not booked (the option hidden_rows=read books them)"),
        (dead, "are not booked, since their status says that they have ended"),
    )
    warnings = [f"these trades {note}: {some_of([repr(each.id) for each in some])}" for some, note in notes if some]
    report = {
        "dry_run": options.dry_run,
        "skipped": [LeftOut(id=each.id, reason=each.unsupported or _HIDDEN) for each in (*unsupported, *hidden)],
        "not_live": [LeftOut(id=each.id, reason=f"its status is {each.dead_status}") for each in dead],
        "ignored_columns": found.ignored_columns,
        "warnings": warnings + first_warnings(found.warnings),
    }
    return Import(amendments, options, report)


def _of_other_groups(names: list[str], groups: dict[str, str | None], asked: str | None) -> list[str]:
    others = [f"'{name}'" for name in names if groups.get(name, asked) != asked]
    if asked is None or not others:
        return []
    return [f"the option group is for new netting sets, and these stay outside '{asked}': {some_of(others)}"]


def _row_number(error: FieldError) -> int:
    _, kind, number, *_ = [*error.pointer.split("/"), "", ""]
    return int(number) if kind == "rows" else 0
