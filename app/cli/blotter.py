"""The command that imports a blotter."""

import os
import re
import sys
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import typer

from app.cli.run import read_file
from app.cli.startup import migrate_database
from app.schemas.errors import FieldError, InputError
from app.schemas.files import DateOrder, DecimalMark, ImportOptions, ImportResult
from app.schemas.references import ID_PATTERN
from app.settings import Settings


def _option(name: str) -> Any:
    return typer.Option(help=ImportOptions.model_fields[name].description)


def import_blotter(
    netting_set: Annotated[str, typer.Argument(help="The id of a stored netting set.")],
    file: Annotated[Path, typer.Argument(help="A CSV or xlsx blotter, or - for standard input.")],
    url: Annotated[
        str | None,
        typer.Option(
            help="Of a service, whose key is read from XVADESK_API_KEY. Left out, the database that `serve` would use."
        ),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check everything and change nothing.")] = False,
    replace: Annotated[bool, _option("replace")] = True,
    encoding: Annotated[str | None, _option("encoding")] = None,
    decimal: Annotated[DecimalMark | None, _option("decimal")] = None,
    date_order: Annotated[DateOrder | None, _option("date_order")] = None,
    sheet: Annotated[str | None, _option("sheet")] = None,
    ignore_columns: Annotated[str | None, _option("ignore_columns")] = None,
) -> None:
    """Book all of a blotter's trades into a netting set, or none."""
    from app.schemas.parsing import validate

    if not re.fullmatch(ID_PATTERN, netting_set):
        raise InputError("", "the first argument is the id of a netting set, and the second is the file")
    reading = {
        "encoding": encoding,
        "decimal": decimal,
        "date_order": date_order,
        "sheet": sheet,
        "ignore_columns": ignore_columns,
    }
    options = validate(ImportOptions, reading | {"dry_run": dry_run, "replace": replace})
    body = read_file(file)
    result = (
        _here(netting_set, body, options)
        if url is None
        else _through(url, name=netting_set, body=body, options=options)
    )
    verb = "would import" if dry_run else "imported"
    print(f"{verb} {result.imported:,} trades into {netting_set}; {result.replaced:,} replace booked ones")
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)


def _here(name: str, body: bytes, options: ImportOptions) -> ImportResult:
    from app.books.bookkeeper import Bookkeeper, ChangedError, NotStoredError, Writer
    from app.files.blotter import read_blotter
    from app.files.membership import Destination
    from app.store.stores import Stores

    settings = Settings()
    migrate_database(settings)
    bookkeeper = Bookkeeper(Stores(settings))
    try:
        into = Destination(name, bookkeeper.counterparty_of(name))
        blotter = read_blotter(body, options, into=into, most_unpacked=settings.max_unpacked_bytes)
        writer = Writer(dry_run=options.dry_run)
        info, replaced = bookkeeper.book(
            name, blotter.trades, writer, replace=options.replace, counterparty=into.counterparty
        )
    except (NotStoredError, ChangedError) as error:
        raise InputError("", str(error)) from None
    return blotter.result(name, info, replaced, dry_run=options.dry_run)


def _through(url: str, name: str, body: bytes, options: ImportOptions) -> ImportResult:
    import httpx

    headers = {"Authorization": f"Bearer {key}"} if (key := os.environ.get("XVADESK_API_KEY")) else {}
    address = f"{url.rstrip('/')}/v1/netting-sets/{quote(name, safe='')}/trades/import"
    try:
        answer = httpx.post(
            address, content=body, params=options.model_dump(exclude_none=True), headers=headers, timeout=600
        )
        found = answer.json()
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        sys.exit(f"error: no xvadesk service answers at {url} ({type(error).__name__})")
    if answer.is_error:
        raise InputError.of(
            [FieldError(**each) for each in found.get("errors", [{"pointer": "", "message": answer.reason_phrase}])]
        )
    return ImportResult.model_validate(found)
