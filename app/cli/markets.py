"""The commands that load a market from a file, and print its curves."""

import re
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
from app.schemas.built_market import BuiltMarket, CurveOptions
from app.schemas.errors import InputError
from app.schemas.files import MarketImportOptions, MarketImportResult
from app.schemas.references import ID_PATTERN
from app.schemas.wording import some_of
from app.settings import Settings

MarketId = Annotated[str, typer.Argument(help="The id of a market.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole answer.")]
_option = partial(option_of, MarketImportOptions)


def import_market(
    context: typer.Context,
    market: MarketId,
    file: Annotated[Path, typer.Argument(help="A CSV or xlsx file of quotes or fixings; or - for standard input.")],
    url: Url = None,
    dry_run: Annotated[bool, _option("dry_run", "--dry-run")] = False,
    as_of: Annotated[str | None, _option("as_of")] = None,
    base_currency: Annotated[str | None, _option("base_currency")] = None,
    units: Annotated[Literal["decimal", "market"], _option("units")] = "decimal",
    name: Annotated[str | None, _option("name")] = None,
    instrument: Annotated[str | None, _option("instrument")] = None,
    other_instruments: Annotated[Literal["drop", "keep"], _option("other_instruments")] = "drop",
    hidden_rows: Annotated[Literal["skip", "read"], _option("hidden_rows")] = "skip",
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    sheet: SheetOption = None,
    ignore_columns: IgnoreColumnsOption = None,
    as_json: AsJson = False,
) -> None:
    """Store all of a file's quotes and fixings in a market, or none."""
    from app.schemas.parsing import validate

    options = validate(
        MarketImportOptions, {field: context.params[field] for field in MarketImportOptions.model_fields}
    )
    if not re.fullmatch(ID_PATTERN, market):
        raise InputError("", "the first argument is the id of a market, and the second is the file")
    body = read_file(file)
    if url is None:
        result = _import_here(market, body, options)
    else:
        params = options.model_dump(mode="json", exclude_defaults=True)
        answer = send(url, f"markets/{quote(market, safe='')}/import", method="POST", content=body, params=params)
        result = MarketImportResult.model_validate_json(answer)
    counts = f"{result.quotes:,} quotes and {result.fixings:,} fixings into {result.id}, as of {result.as_of}"
    print(result.model_dump_json(indent=2) if as_json else f"{'would import' if dry_run else 'imported'} {counts}")
    if result.added and not (as_json or result.created):
        print(f"new in it: {some_of(result.added)}")
    print_remarks(result.warnings, result.ignored_columns)


def show_curves(
    context: typer.Context,
    market: MarketId,
    url: Url = None,
    version: Annotated[int | None, option_of(CurveOptions, "version")] = None,
    dates: Annotated[str | None, option_of(CurveOptions, "dates")] = None,
    collateral_currency: Annotated[str | None, option_of(CurveOptions, "collateral_currency")] = None,
    as_json: AsJson = False,
) -> None:
    """Print a stored market's zero and forward rates, and how well its quotes reprice."""
    from app.schemas.parsing import validate

    options = validate(CurveOptions, {field: context.params[field] for field in CurveOptions.model_fields})
    if url is None:
        built = _built_here(market, options)
    else:
        path = f"markets/{quote(market, safe='')}/curves"
        built = BuiltMarket.model_validate_json(
            send(url, path, method="GET", params=options.model_dump(exclude_none=True))
        )
    if as_json:
        print(built.model_dump_json(indent=2))
    for curve in () if as_json else built.curves:
        residuals = [abs(each.residual) for each in curve.quotes]
        print(curve.name + (f": {len(residuals)} quotes, repriced to {max(residuals):.0e}" if residuals else ""))
        print(f"  {'date':10} {'discount factor':>16} {'zero rate':>10} {'forward':>10}")
        for point in curve.points:
            print(f"  {point.date} {point.discount_factor:16.10f} {point.zero_rate:10.4%} {point.forward_rate:10.4%}")
    print_remarks(built.warnings)


def _import_here(name: str, body: bytes, options: MarketImportOptions) -> MarketImportResult:
    from app.books.bookkeeper import Bookkeeper
    from app.books.shelf import Shelf
    from app.books.versions import Writer
    from app.imports.markets import MarketImporter

    with database() as stores:
        importer = MarketImporter(
            Shelf(stores.documents), Bookkeeper(stores), most_unpacked=Settings().max_unpacked_bytes
        )
        return importer.run(name, body, options, writer=Writer())


def _built_here(name: str, options: CurveOptions) -> BuiltMarket:
    from app.books.shelf import Shelf
    from app.books.stored_fixings import StoredFixings
    from app.engine.market_report import report_market

    with database() as stores:
        market, info = Shelf(stores.documents).market_version(name, options.version)
        market, _ = StoredFixings(stores.documents).add_to(market)
    return report_market(market, options, name=name, version=info.version)
