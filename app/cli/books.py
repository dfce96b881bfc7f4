"""The commands that import a file of trades, and export a netting set."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal
from urllib.parse import quote

import typer

from app.cli.run import read_file
from app.cli.startup import migrate_database
from app.schemas.errors import FieldError, InputError
from app.schemas.files import (
    BookImportOptions,
    BookImportResult,
    DateOrder,
    DecimalMark,
    ImportOptions,
    ImportResult,
    SetImport,
)
from app.schemas.references import ID_PATTERN
from app.settings import Settings

if TYPE_CHECKING:
    from app.store.stores import Stores

_URL = "Of a service, whose key is read from XVADESK_API_KEY. Left out, the database that `serve` would use."
_FILE = "A CSV or xlsx blotter, FpML, an ORE portfolio or ORE's netting.xml; or - for standard input."
Url = Annotated[str | None, typer.Option(help=_URL)]


def _option(name: str, *flags: str) -> Any:
    return typer.Option(*flags, help=ImportOptions.model_fields[name].description)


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
    hidden_rows: Annotated[Literal["skip", "read"], _option("hidden_rows")] = "skip",
    encoding: Annotated[str | None, _option("encoding")] = None,
    decimal: Annotated[DecimalMark | None, _option("decimal")] = None,
    date_order: Annotated[DateOrder | None, _option("date_order")] = None,
    sheet: Annotated[str | None, _option("sheet")] = None,
    ignore_columns: Annotated[str | None, _option("ignore_columns")] = None,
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
    if result.ignored_columns:
        print(f"columns left unread: {', '.join(result.ignored_columns)}", file=sys.stderr)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)


def export_trades(
    netting_set: Annotated[str, typer.Argument(help="The id of a stored netting set.")],
    file: Annotated[Path, typer.Argument(help="The blotter to write: a workbook if it ends in .xlsx, and else CSV.")],
    url: Url = None,
) -> None:
    """Write a netting set's trades as a blotter, which imports back the same."""
    is_workbook = file.suffix.lower() == ".xlsx"
    if url is not None:
        path = f"netting-sets/{quote(netting_set, safe='')}/export"
        content = _send(url, path, method="GET", params={"format": "xlsx" if is_workbook else "csv"})
    else:
        from app.books.shelf import Shelf
        from app.files.blotter.writing import blotter_of
        from app.files.export import to_csv, to_xlsx

        with _database() as stores:
            stored, _ = Shelf(stores.documents).netting_set(netting_set, None)
        content = (to_xlsx if is_workbook else to_csv)([blotter_of(netting_set, stored, is_workbook=is_workbook)])
    try:
        file.write_bytes(content)
    except OSError as error:
        raise InputError("", f"{file} cannot be written: {error.strerror}") from None


def _lines(done: SetImport, *, dry_run: bool) -> Iterator[str]:
    verb = "would import" if dry_run else "imported"
    yield f"{verb} {done.imported:,} trades into {done.id}; {done.replaced:,} replace booked ones"
    changes = [(f"{trade.id} {each.field}", each) for trade in done.changed for each in trade.fields]
    for subject, change in (*changes, *((each.field, each) for each in done.csa_changes)):
        yield f"  {subject}: {change.booked} -> {change.imported}"
    if done.removed:
        yield f"  {'would remove' if dry_run else 'removed'} {', '.join(done.removed)}"


@contextmanager
def _database() -> Iterator["Stores"]:
    from app.books.bookkeeper import ChangedError
    from app.books.shelf import NotStoredError
    from app.store.stores import Stores

    settings = Settings()
    migrate_database(settings)
    try:
        yield Stores(settings)
    except (NotStoredError, ChangedError) as error:
        raise InputError("", str(error)) from None


def _import_here(name: str | None, body: bytes, options: BookImportOptions) -> ImportResult | BookImportResult:
    from app.books.bookkeeper import Bookkeeper, Writer
    from app.books.shelf import Shelf
    from app.imports.importer import Importer

    with _database() as stores:
        importer = Importer(Shelf(stores.documents), Bookkeeper(stores), most_unpacked=Settings().max_unpacked_bytes)
        if name is not None and isinstance(options, ImportOptions):
            return importer.book_in_set(importer.read_for_set(name, body, options), Writer())
        return importer.book_in_named_sets(importer.read_for_book(body, options), Writer())


def _import_through(
    url: str, name: str | None, *, body: bytes, options: BookImportOptions
) -> ImportResult | BookImportResult:
    path = "trades/import" if name is None else f"netting-sets/{quote(name, safe='')}/trades/import"
    answer = _send(url, path, method="POST", content=body, params=options.model_dump(exclude_defaults=True))
    return (BookImportResult if name is None else ImportResult).model_validate_json(answer)


def _send(url: str, path: str, **request: Any) -> bytes:
    import httpx

    headers = {"Authorization": f"Bearer {key}"} if (key := os.environ.get("XVADESK_API_KEY")) else {}
    try:
        answer = httpx.request(url=f"{url.rstrip('/')}/v1/{path}", headers=headers, timeout=600, **request)
        found = answer.json() if answer.is_error or request["method"] == "POST" else {}
        if not answer.is_error:
            answer.raise_for_status()
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        sys.exit(f"error: no xvadesk service answers at {url} ({type(error).__name__})")
    if answer.is_error:
        errors = found.get("errors", [{"pointer": "", "message": answer.reason_phrase}])
        raise InputError.of([FieldError(**each) for each in errors])
    return answer.content
