"""Programs written against a release keep working, and what it stored still opens."""

import copy
import gzip
import json
import sqlite3
from contextlib import ExitStack, closing

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from app.settings import Settings
from app.store.database import Database, database_url
from app.store.tables import metadata
from tests.promises.record import RELEASES, surface
from tests.support.access import client_with, new_clients
from tests.support.servers import Deployment, Redis

each_release = pytest.mark.parametrize("release", sorted(path.name for path in RELEASES.iterdir()))
PROSE = {"description", "summary", "title", "example", "examples", "info", "tags"}
LOWER = {"minimum", "minLength", "minItems", "minProperties"}
UPPER = {"maximum", "maxLength", "maxItems", "maxProperties"}
# Defaults that gave a wrong result. Each field is still there, and still optional.
CORRECTED = {
    f"/openapi/components/schemas/{model}/properties/ead_method/default is gone"
    for model in ("BasicCvaCapital", "StandardisedCvaCapital")
}
# The count of paths is now chosen by its error. A stored request has the old default written out.
CORRECTED.add("/openapi/components/schemas/Simulation/properties/paths/default is gone")


def recorded(release, name):
    return json.loads(gzip.decompress((RELEASES / release / f"{name}.json.gz").read_bytes()))


def widens(old, new):
    """Return whether a pattern is the old one, perhaps with more alternatives."""
    return new == old or new.startswith(old.removesuffix(")$") + "|")


def breaks(old, new, at=""):
    """Yield where the new document is not the old one with optional additions and wider bounds."""
    name = at.rpartition("/")[2]
    if isinstance(old, dict) and isinstance(new, dict):
        if name == "patternProperties":
            new = {next((key for key in old if widens(key, pattern)), pattern): each for pattern, each in new.items()}
        for key in old.keys() - (set() if name == "properties" else PROSE):
            if key == "required" and old.get("additionalProperties") is False:
                continue  # a request may need less, and the rule below refuses more
            if key in new:
                yield from breaks(old[key], new[key], f"{at}/{key}")
            elif name == "properties" or key not in LOWER | UPPER:
                yield f"{at}/{key} is gone"
        if name != "properties":
            yield from (
                f"{at}/{key} is new" for key in (new.keys() - old.keys()) & (LOWER | UPPER | {"pattern", "enum"})
            )
        if old.get("additionalProperties") is False and set(new.get("required", ())) - set(old.get("required", ())):
            yield f"{at} requires more"
        if "operationId" in new and any(
            each.get("required") and each not in old.get("parameters", ()) and each["in"] != "path"
            for each in new.get("parameters", ())
        ):
            yield f"{at} requires a new parameter"
    elif isinstance(old, list) and isinstance(new, list):
        yield from (f"{at} lost {each}" for each in old if all(any(breaks(each, other)) for other in new))
    elif name == "pattern":
        if not widens(old, new):
            yield f"{at} changed"
    elif not (new <= old if name in LOWER else new >= old if name in UPPER else new == old):
        yield f"{at} changed"


def holds(old, new):
    """Results may gain fields."""
    if isinstance(old, dict):
        return all(key in new and holds(value, new[key]) for key, value in old.items())
    return len(old) == len(new) and all(map(holds, old, new)) if isinstance(old, list) else old == new


@each_release
def test_no_route_field_flag_or_setting_is_lost(release):
    assert set(breaks(recorded(release, "surface"), surface())) <= CORRECTED


@pytest.mark.parametrize(
    "change",
    [
        lambda document: document["paths"].pop("/v1/quotes"),
        lambda document: document["paths"]["/v1/quotes"]["post"].update(operationId="quote"),
        lambda document: document["components"]["schemas"]["Swap"]["properties"].pop("spread"),
        lambda document: document["components"]["schemas"]["Swap"]["required"].append("spread"),
        lambda document: document["components"]["schemas"]["Swap"]["properties"]["stub"]["enum"].pop(),
        lambda document: document["components"]["schemas"]["Swap"]["properties"]["spread"].update(maximum=0.1),
        lambda document: document["components"]["schemas"]["Swap"]["properties"]["start"].update(pattern="^(1Y)$"),
    ],
)
def test_a_break_would_be_seen(change):
    change(new := copy.deepcopy(old := recorded("1.0.0", "surface")["openapi"]))
    assert any(breaks(old, new))


@each_release
@pytest.mark.parametrize("kind", ["postgres", pytest.param("sqlite", marks=pytest.mark.drill)])
def test_a_released_database_opens_whole_and_reruns(release, kind, postgres, tmp_path):
    stored = recorded(release, kind)
    with ExitStack() as stack:
        if kind == "sqlite":
            with closing(sqlite3.connect(tmp_path / "xvadesk.sqlite3")) as connection:
                connection.executescript(stored["dump"])
            service = Deployment(data_dir=tmp_path)
        else:
            service = Deployment(postgres, stack.enter_context(Redis()))
            with psycopg.connect(service.settings["database_url"]) as connection:
                connection.execute(stored["dump"])
        client = stack.enter_context(service).client
        if "keys" in stored:
            client = client_with(service, stored["keys"]["admin"])
            outsider = client_with(service, stored["keys"]["outsider"])
            assert outsider.get("/v1/runs").json()["items"] == []  # the run has a set of another group
        assert [path for path, answer in stored["answers"].items() if not holds(answer, client.get(path).json())] == []
        assert service.client.get("/v1/jobs").status_code == (401 if "keys" in stored else 200)
        for path in (each for each in stored["answers"] if each.startswith(("/v1/jobs/", "/v1/quotes/"))):
            again = client.post(f"{path}/rerun", headers={"Prefer": "wait=140"})
            assert (again.status_code, again.json().get("error")) == (200, None)
            if path.startswith("/v1/quotes/"):  # on the paths and dates that it had
                assert again.json()["incremental"]["cva"] == pytest.approx(
                    stored["answers"][path]["incremental"]["cva"]
                )
        for path, quote in ((path, each) for path, each in stored["answers"].items() if path.startswith("/v1/quotes/")):
            name = next(each["id"] for each in quote["inputs"] if each["pointer"] == "/netting_set")
            oldest = client.get("/v1/quotes", params={"netting_set": name}).json()["items"][-1]
            assert (oldest["id"], oldest["as_of"], bool(oldest["new_trades"] + oldest["removed_trades"])) == (
                quote["id"],
                quote["profile"]["dates"][0],
                True,
            )
            assert oldest["as_of"] in client.get(f"{path}/export").text
        book = "/v1/netting-sets/Acme Industries"
        before = stored["answers"][book]
        new = before["trades"][0] | {"id": "new"}
        assert client.put(f"{book}/trades/new", json=new).status_code == 201
        assert client.get(book).json() == before | {"trades": [*before["trades"], new]}
        check_a_group_hides_earlier_records(service, stored["answers"], "Acme Industries")


def check_a_group_hides_earlier_records(service, answers, name):
    callers = new_clients(service, boss=("admin", None), stranger=("viewer", []))
    records = {path: each["inputs"] for path, each in answers.items() if path.startswith(("/v1/jobs/", "/v1/quotes/"))}
    users = {path for path, inputs in records.items() if name in [each["id"] for each in inputs]}
    callers["boss"].patch(f"/v1/netting-sets/{name}", json={"group": "corporates"}).raise_for_status()
    assert {path for path in records if callers["stranger"].get(path).status_code == 404} == users
    assert {path.split("/")[2] for path in users} == {"jobs", "quotes"}


def test_the_migrations_build_the_tables_that_the_code_uses(postgres, tmp_path):
    for settings in (Settings(data_dir=tmp_path), Settings(database_url=postgres.new_database())):
        (database := Database(database_url(settings))).migrate()
        with database.read() as connection:
            assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        database.close()
