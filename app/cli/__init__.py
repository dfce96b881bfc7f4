"""The `xvadesk` command. Heavy libraries load inside each command, so that `--help` answers at once."""

import os
import sys
from typing import Annotated

import typer
from pydantic import ValidationError

from app.cli import books, end_of_day, keys, markets, run, servers
from app.schemas.errors import InputError

cli = typer.Typer(
    help="Pricing, XVA, margin, capital and CDO risk.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    add_completion=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from app.version import ENGINE_VERSION, VERSION

        print(f"xvadesk {VERSION} (engine {ENGINE_VERSION})")
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


cli.command()(servers.serve)
cli.command()(servers.worker)
cli.command()(servers.worker_health)
cli.command()(servers.migrate)
cli.command()(run.run)
cli.command()(run.example)
cli.command("import")(books.import_trades)
cli.command("export")(books.export_trades)
cli.command("import-market")(markets.import_market)
cli.command("curves")(markets.show_curves)
cli.command()(end_of_day.end_of_day)
cli.add_typer(keys.commands, name="keys")


def main() -> None:
    """Exit with 2 for bad input or settings, and 1 for any other failure."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    try:
        cli()
    except InputError as refusal:
        for error in refusal.errors:
            print(
                f"error: {error.pointer}: {error.message}" if error.pointer else f"error: {error.message}",
                file=sys.stderr,
            )
        sys.exit(2)
    except ValidationError as refusal:
        if refusal.title != "Settings":
            raise
        for problem in refusal.errors():
            name = "".join(f"XVADESK_{str(part).upper()}: " for part in problem["loc"][:1])
            print(f"error: {name}{problem['msg'].removeprefix('Value error, ')}", file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        from app.store.faults import DatabaseUnavailableError

        if not isinstance(error, DatabaseUnavailableError):
            raise
        sys.exit(f"error: {error}")
