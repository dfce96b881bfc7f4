"""The commands that import a file of trades, and export a netting set."""

import re
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import quote

import typer

from app.cli.importing import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    IgnoreColumnsOption,
    SheetOption,
    option_of,
    print_remarks,
)
from app.cli.remote import Url, database, send
from app.cli.run import read_file
from app.schemas.errors import InputError
from app.schemas.files import (
    BookImportOptions,
    BookImportResult,
    ImportOptions,
    ImportResult,
    SetImport,
)
from app.schemas.references import ID_PATTERN
from app.settings import Settings

_FILE = "A CSV or xlsx blotter, FpML, an ORE portfolio or ORE's netting.xml; or - for standard input."
_option = partial(option_of, ImportOptions)


def import_trades(
    context: typer.Context,
    netting_set: Annotated[
        str,
        typer.Argument(
            help="The id of a stored netting set. Left out, those that the file names.", metavar="[NETTING_SET]"
        ),
    ],
    file: Annotated[Path | None, typer.Argument(help=_FILE, metavar="FILE")] = None,
    url: Url = None,
    dry_run: Annotated[bool, _option("dry_run", "--dry-run")] = False,
    replace: Annotated[bool, _option("replace")] = True,
    replace_book: Annotated[bool, _option("replace_book", "--replace-book")] = False,
    skip_unsupported: Annotated[bool, _option("skip_unsupported", "--skip-unsupported")] = False,
    one_set: Annotated[bool, _option("one_set", "--one-set")] = False,
    party: Annotated[str | None, _option("party")] = None,
    mapping: Annotated[str | None, _option("mapping")] = None,
    group: Annotated[str | None, _option("group")] = None,
    hidden_rows: Annotated[Literal["skip", "read"], _option("hidden_rows")] = "skip",
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    sheet: SheetOption = None,
    ignore_columns: IgnoreColumnsOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole answer, with a dry run's trades.")] = False,
) -> None:
    """Book all of a file's trades, or none."""
    from app.schemas.parsing import validate

    model = BookImportOptions if file is None else ImportOptions
    options = validate(model, {name: context.params[name] for name in model.model_fields})
    if file is None and one_set:
        raise InputError("", "--one-set needs the id of a netting set before the file")
    if file is not None and not re.fullmatch(ID_PATTERN, netting_set):
        raise InputError("", "the first argument is the id of a netting set, and the second is the file")
    name = None if file is None else netting_set
    body = read_file(file or Path(netting_set))
    result = (
        _import_here(name, body, options) if url is None else _import_through(url, name, body=body, options=options)
    )
    if as_json:
        print(result.model_dump_json(indent=2))
    else:
        for each in [result] if isinstance(result, ImportResult) else result.netting_sets:
            print(*_lines(each, dry_run=dry_run), sep="\n")
    for each_skipped in result.skipped:
        print(f"skipped {each_skipped.id}: {each_skipped.reason}", file=sys.stderr)
    print_remarks(result.warnings, result.ignored_columns)


def export_trades(
    netting_set: Annotated[str, typer.Argument(help="The id of a stored netting set.")],
    file: Annotated[Path, typer.Argument(help="The blotter to write: a workbook if it ends in .xlsx, and else CSV.")],
    url: Url = None,
) -> None:
    """Write a netting set's trades as a blotter, which imports back the same."""
    is_workbook = file.suffix.lower() == ".xlsx"
    if url is not None:
        path = f"netting-sets/{quote(netting_set, safe='')}/export"
        content = send(url, path, method="GET", params={"format": "xlsx" if is_workbook else "csv"})
    else:
        from app.books.shelf import Shelf
        from app.files.blotter.writing import blotter_of
        from app.files.export import to_csv, to_xlsx

        with database() as stores:
            stored, _ = Shelf(stores.documents).netting_set(netting_set, None)
        content = (to_xlsx if is_workbook else to_csv)([blotter_of(netting_set, stored, is_workbook=is_workbook)])
    try:
        file.write_bytes(content)
    except OSError as error:
        raise InputError("", f"{file} cannot be written: {error.strerror}") from None


def _lines(done: SetImport, *, dry_run: bool) -> Iterator[str]:
    verb = "would import" if dry_run else "imported"
    trades = "1 trade" if done.imported == 1 else f"{done.imported:,} trades"
    yield f"{verb} {trades} into {done.id}; {done.replaced:,} replace booked ones"
    changes = [(f"{trade.id} {each.field}", each) for trade in done.changed for each in trade.fields]
    for subject, change in (*changes, *((each.field, each) for each in done.csa_changes)):
        yield f"  {subject}: {change.booked} -> {change.imported}"
    if done.removed:
        yield f"  {'would remove' if dry_run else 'removed'} {', '.join(done.removed)}"


def _import_here(name: str | None, body: bytes, options: BookImportOptions) -> ImportResult | BookImportResult:
    from app.books.bookkeeper import Bookkeeper
    from app.books.shelf import Shelf
    from app.books.versions import Writer
    from app.imports.importer import Importer

    with database() as stores:
        importer = Importer(Shelf(stores.documents), Bookkeeper(stores), most_unpacked=Settings().max_unpacked_bytes)
        if name is not None and isinstance(options, ImportOptions):
            return importer.book_in_set(importer.read_for_set(name, body, options), Writer())
        return importer.book_in_named_sets(importer.read_for_book(body, options), Writer())


def _import_through(
    url: str, name: str | None, *, body: bytes, options: BookImportOptions
) -> ImportResult | BookImportResult:
    path = "trades/import" if name is None else f"netting-sets/{quote(name, safe='')}/trades/import"
    answer = send(url, path, method="POST", content=body, params=options.model_dump(exclude_defaults=True))
    return (BookImportResult if name is None else ImportResult).model_validate_json(answer)
