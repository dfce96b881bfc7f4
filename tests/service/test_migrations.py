"""The real `alembic` command in a copy of the checkout, on SQLite and on Postgres."""

import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import inspect, text

from app.settings import Settings
from app.store.database import Database, database_url
from app.store.tables import metadata
from tests.support.servers import environment_with, until
from tests.support.tools import output_of

ROOT = Path(__file__).parents[2]
ALEMBIC = Path(sys.executable).with_name("alembic")
REVISIONS = sorted(path.name[:4] for path in (ROOT / "alembic" / "versions").glob("*.py"))
HEAD = REVISIONS[-1]
NEXT = f"{int(HEAD) + 1:04d}"
CHANGED_TABLES = """
quotes.append_column(Column("desk", String(20)))
quotes.c.created_by.type = String(40)
Index("quotes_desk", quotes.c.desk)
"""

on_both_databases = pytest.mark.parametrize("checkout", ["sqlite", "postgres"], indirect=True)


class Checkout:
    """The files that the command needs, with settings that name an empty database."""

    def __init__(self, folder, settings):
        self.folder = folder
        self.environment = environment_with(**settings)
        self.database = Database(database_url(Settings(**settings)))
        for name in ("alembic", "app"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("alembic.ini", "pyproject.toml"):
            shutil.copy(ROOT / name, folder)

    def run(self, *command):
        return output_of(*command, cwd=self.folder, env=self.environment)

    def alembic(self, *arguments):
        return self.run(ALEMBIC, *arguments)

    def start_alembic(self, *arguments):
        return subprocess.Popen(
            [ALEMBIC, *arguments],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def refusal_of(self, *arguments):
        process = self.start_alembic(*arguments)
        printed, _ = process.communicate()
        assert process.returncode != 0, printed
        return printed

    def new_revisions(self):
        return [path for path in (self.folder / "alembic" / "versions").glob("*.py") if path.name[:4] not in REVISIONS]

    def check_style(self, path):
        self.run(sys.executable, "-m", "ruff", "check", path)
        self.run(sys.executable, "-m", "ruff", "format", "--check", path)

    def tables(self):
        with self.database.read() as connection:
            return set(inspect(connection).get_table_names())


@pytest.fixture
def checkout(request, tmp_path):
    settings = {"data_dir": tmp_path / "data"}
    if getattr(request, "param", "sqlite") == "postgres":
        settings["database_url"] = request.getfixturevalue("postgres").new_database()
    checkout = Checkout(tmp_path / "checkout", settings)
    with closing(checkout.database):
        yield checkout


@on_both_databases
def test_upgrade_builds_the_tables_and_leaves_nothing_to_generate(checkout):
    checkout.alembic("upgrade", "head")
    assert checkout.tables() == {*metadata.tables, "alembic_version"}
    assert checkout.alembic("current").strip() == f"{HEAD} (head)"
    assert "No new upgrade operations" in checkout.alembic("check")
    assert "no revision was written" in checkout.alembic("revision", "--autogenerate", "-m", "Nothing")
    assert checkout.new_revisions() == []


@on_both_databases
def test_autogenerate_writes_a_working_migration_for_a_changed_table(checkout):
    checkout.database.migrate()
    with checkout.database.write() as connection:
        connection.execute(text("INSERT INTO quotes VALUES ('kept', 'someone', 0, '', '', NULL)"))
    with (checkout.folder / "app" / "store" / "tables.py").open("a") as tables:
        tables.write(CHANGED_TABLES)
    assert "New upgrade operations detected" in checkout.refusal_of("check")

    checkout.alembic("revision", "--autogenerate", "-m", "Quotes name their desk")
    (written,) = checkout.new_revisions()
    assert written.name == f"{NEXT}_quotes_name_their_desk.py"
    checkout.check_style(written)

    checkout.alembic("upgrade", "head")
    assert "No new upgrade operations" in checkout.alembic("check")
    with checkout.database.read() as connection:
        assert connection.execute(text("SELECT id, created_by, desk FROM quotes")).all() == [("kept", "someone", None)]


def test_a_blank_revision_is_numbered_and_clean_whatever_its_message(checkout):
    checkout.alembic("revision", "-m", 'Fill in """desk""" from C:\\new ' + "and more " * 20)
    (written,) = checkout.new_revisions()
    checkout.check_style(written)
    assert checkout.alembic("history").startswith(f'{HEAD} -> {NEXT} (head), Fill in """desk""" from C:\\new and')


@on_both_databases
def test_a_migration_that_fails_takes_the_whole_upgrade_back(checkout):
    failing = f"revision = {NEXT!r}\ndown_revision = {HEAD!r}\ndef upgrade(): raise RuntimeError('half way')"
    (checkout.folder / "alembic" / "versions" / f"{NEXT}_failing.py").write_text(failing)
    assert "RuntimeError: half way" in checkout.refusal_of("upgrade", "head")
    assert checkout.tables() == set()


@pytest.mark.parametrize("checkout", ["postgres"], indirect=True)
def test_the_command_waits_for_a_service_that_is_migrating(checkout):
    waiting = text("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted")
    with checkout.database.change_schema() as connection:
        upgrade = checkout.start_alembic("upgrade", "head")
        until(lambda: connection.scalar(waiting) or upgrade.poll() is not None)
        assert checkout.tables() == set()
    printed, _ = upgrade.communicate()
    assert "jobs" in checkout.tables(), printed


@pytest.mark.parametrize(
    ("arguments", "environment", "reason"),
    [
        (["upgrade", "head", "--sql"], {}, "--sql is not supported"),
        (["downgrade", "-1"], {}, "only go forward"),
        (["current"], {"XVADESK_DATABASE_URL": "nonsense"}, "XVADESK_DATABASE_URL is not a URL"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_reason(checkout, arguments, environment, reason):
    checkout.environment |= environment
    printed = checkout.refusal_of(*arguments)
    assert reason in printed
    assert "Traceback" not in printed


def test_the_service_migrates_from_a_checkout_whose_path_has_a_percent_sign(checkout):
    checkout.folder = checkout.folder.rename(checkout.folder.with_name("100% checkout"))
    checkout.run(sys.executable, "-m", "app", "migrate")
    assert checkout.tables() == {*metadata.tables, "alembic_version"}
