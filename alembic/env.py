"""Alembic's entry point, for `Database.migrate` and for the `alembic` command.

This folder must have no `__init__.py`: with one, it would be imported in place of the library.
"""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager

from alembic import context
from alembic.operations import MigrationScript
from alembic.util import CommandError
from sqlalchemy import Connection

from app.cli.startup import open_database
from app.schemas.errors import InputError
from app.settings import Settings
from app.store.faults import DatabaseUnavailableError
from app.store.tables import metadata

options = context.config.cmd_opts  # of the `alembic` command; None under `Database.migrate`


def next_revision_id() -> str:
    """Revisions are numbered 0001, 0002 and so on."""
    numbers = [int(each.revision) for each in context.script.walk_revisions() if each.revision.isdigit()]
    return f"{max(numbers) + 1:04d}"


def prepare_revision(_context: object, _heads: object, scripts: list[MigrationScript]) -> None:
    """Number the revision that is about to be written, or drop it if autogenerate found no change."""
    (script,) = scripts
    if getattr(options, "autogenerate", False) and all(each.is_empty() for each in script.upgrade_ops_list):
        scripts.clear()
        context.config.print_stdout("The database matches app/store/tables.py, so no revision was written.")
    elif not getattr(options, "rev_id", None):
        script.rev_id = next_revision_id()


def run_migrations(connection: Connection) -> None:
    """The connection is already in a transaction that holds the migration lock, and its owner commits."""
    context.configure(
        connection=connection,
        target_metadata=metadata,
        transactional_ddl=True,
        render_as_batch=True,  # SQLite alters a column only by copying its table
        process_revision_directives=prepare_revision,
    )
    context.run_migrations()


def refuse_unsupported_commands() -> None:
    if context.is_offline_mode():
        raise CommandError("--sql is not supported: migrations run on a live database, under its lock")
    if options is not None and options.cmd[0].__name__ == "downgrade":
        raise CommandError("migrations only go forward: to go back, restore a backup")


def show_progress() -> None:
    logging.basicConfig(format="%(message)s")
    for name in ("alembic.runtime.migration", "alembic.autogenerate"):
        logging.getLogger(name).setLevel(logging.INFO)


@contextmanager
def connection_from_settings() -> Iterator[Connection]:
    """Lock the service's own database. Alembic prints a `CommandError` as one line, with no traceback."""
    try:
        with closing(open_database(Settings())) as database, database.change_schema() as connection:
            yield connection
    except (InputError, DatabaseUnavailableError) as error:
        raise CommandError(str(error)) from None


if "connection" in context.config.attributes:  # from `Database.migrate`
    run_migrations(context.config.attributes["connection"])
else:
    refuse_unsupported_commands()
    show_progress()
    with connection_from_settings() as own_connection:
        run_migrations(own_connection)
