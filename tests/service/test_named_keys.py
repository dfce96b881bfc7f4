"""Named keys, their roles and groups, and the audit trail of what their holders do."""

import csv
import io
import subprocess
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest
from sqlalchemy import exc, text

from app.shipped import example
from tests.support.access import client_with, database_of, new_clients
from tests.support.requests import request, swap
from tests.support.routes import every_request
from tests.support.servers import Deployment, environment_with, xvadesk_command

SET = example("quote")["netting_set"]
FOR_MINUTES = {"paths": 2**20, "grid": "1D", "pfe_quantile": 0.999}
WAIT = {"Prefer": "wait=60"}


def keys(service, *arguments):
    environment = environment_with(data_dir=service.folder / "data") | {"USER": "operator", "LOGNAME": "operator"}
    return subprocess.run([*xvadesk_command(), "keys", *arguments], env=environment, capture_output=True, text=True)


@pytest.mark.drill
def test_the_first_key_closes_the_service_and_revoking_it_does_not_open_it_again():
    with Deployment() as service:
        assert service.client.get("/v1/caller").json() == {"name": None, "role": "admin", "groups": None}
        made = keys(service, "create", "anna", "--role", "trader", "--group", "rates", "--group", "fx")
        (key,) = made.stdout.splitlines()
        anna = client_with(service, key)
        assert service.client.get("/v1/jobs").status_code == 401
        assert anna.get("/v1/caller").json() == {"name": "anna", "role": "trader", "groups": ["fx", "rates"]}
        again = keys(service, "create", "anna", "--role", "admin")
        assert (again.returncode, again.stdout, "is in use" in again.stderr) == (2, "", True)

        job = anna.post("/v1/jobs/xva", json=request(swap(), simulation=FOR_MINUTES)).headers["Location"]
        with ThreadPoolExecutor() as pool:
            waiting = pool.submit(anna.get, job, headers=WAIT)
            following = pool.submit(anna.get, f"{job}/events")
            assert keys(service, "revoke", "anna").returncode == 0
            assert [each.get("/v1/jobs").status_code for each in (anna, service.client)] == [401, 401]
            assert waiting.result().status_code == 401
            assert "event: progress" in following.result().text
            assert "event: end" not in following.result().text

        successor = client_with(service, keys(service, "create", "anna", "--role", "admin").stdout.strip())
        assert successor.delete(job).json()["status"] == "cancelled"
        assert anna.get("/v1/jobs").status_code == 401
        entries = successor.get("/v1/audit", params={"collection": "keys"}).json()["items"]
        assert [(each["caller"], each["action"], each["detail"]) for each in entries] == [
            ("local:operator", "wrote", "admin; all groups"),
            ("local:operator", "revoked", None),
            ("local:operator", "wrote", "trader; fx, rates"),
        ]
        last = successor.get("/v1/audit", params={"action": "refused"}).json()["items"][0]
        assert (last["caller"], last["role"], last["detail"]) == ("anna", None, "this key has been revoked")

        listed = [line.split("\t") for line in keys(service, "list").stdout.splitlines()[1:]]
        assert [(*each[:3], bool(each[4])) for each in listed] == [
            ("anna", "trader", "fx, rates", True),
            ("anna", "admin", "all groups", False),
        ]
        written = [path.read_bytes() for path in service.folder.rglob("*") if path.is_file()]
        assert not any(key.removeprefix("xva_").encode() in each for each in written)


@pytest.fixture(scope="module", params=["sqlite", pytest.param("postgres", marks=pytest.mark.drill)])
def bank(request, postgres):
    """The service, with a client for each caller as an attribute."""
    settings = {"database_url": postgres.new_database()} if request.param == "postgres" else {}
    with Deployment(api_keys="old-writer", read_only_api_keys="old-reader", **settings) as service:
        callers = {"boss": ("admin", None), "rates": ("trader", ["rates"]), "fx": ("trader", ["fx"])}
        callers |= {"viewer": ("viewer", ["rates"]), "a_name_of_more_than_sixteen_letters": ("trader", [])}
        vars(service).update(new_clients(service, **callers))
        yield service


def trail(bank, **filters):
    return bank.boss.get("/v1/audit", params=filters).raise_for_status().json()["items"]


def test_a_viewer_changes_nothing_by_any_route_and_only_an_admin_reads_the_trail(bank):
    for method, path, body in every_request(bank.client):
        if path.startswith("/v1/audit"):
            assert [each.get(path).status_code for each in (bank.viewer, bank.rates, bank.boss)] == [403, 403, 200]
            assert bank.rates.get(path + "%0A").status_code == 403
        elif method != "GET":
            answer = bank.viewer.request(method, path, json=body and {})
            assert answer.status_code in (403, 404, 422), path
            computes = method == "POST" and not path.endswith(("/import", "/book", "/end-of-day"))
            assert (answer.status_code != 403) == computes, path
    assert bank.viewer.post("/v1/jobs/end-of-day%0A", json={}).status_code == 403


def test_the_keys_of_the_settings_keep_their_powers_over_every_group(bank):
    bank.rates.put("/v1/netting-sets/kept", json=SET | {"group": "rates"}).raise_for_status()
    writer, reader = (client_with(bank, each) for each in ("old-writer", "old-reader"))
    assert reader.post("/v1/quotes", json=example("quote") | {"netting_set": "kept"}).status_code == 200
    assert reader.delete("/v1/netting-sets/kept").status_code == 403
    assert writer.put("/v1/netting-sets/kept", json=SET).json()["group"] == "rates"  # it knows nothing of groups
    assert bank.fx.get("/v1/netting-sets/kept").status_code == 404


def test_a_sets_history_moves_with_it_and_only_an_admin_moves_it(bank):
    path = "/v1/netting-sets/moved"
    assert bank.rates.put(path, json=SET | {"group": "fx"}).status_code == 403
    assert "every caller can see it" in bank.rates.put(path, json=SET).json()["warnings"][-1]
    quote = bank.rates.post("/v1/quotes", json=example("quote") | {"netting_set": "moved"}).headers["Content-Location"]

    def seen_by():
        callers = {"rates": bank.rates, "fx": bank.fx, "none": bank.a_name_of_more_than_sixteen_letters}
        seen = [
            {name for name, each in callers.items() if each.get(at).is_success} for at in (f"{path}?version=1", quote)
        ]
        assert seen[0] == seen[1]
        return seen[0]

    assert seen_by() == {"rates", "fx", "none"}
    for refused in (
        bank.rates.patch(path, json={"group": "rates"}),
        bank.rates.put(path, json=SET | {"group": "rates"}),
    ):
        assert refused.status_code == 403
    bank.boss.patch(path, json={"group": "fx"}).raise_for_status()
    assert seen_by() == {"fx"}
    assert trail(bank, id="moved", action="wrote")[0]["detail"] == "group: from none to 'fx'"
    assert [each["id"] for each in bank.boss.get("/v1/netting-sets?group=fx").json()["items"]] == ["moved"]
    assert bank.fx.patch(path, json={"group": None}).status_code == 403

    bank.fx.delete(path).raise_for_status()
    assert bank.rates.put(path, json=SET).status_code == 404
    assert bank.rates.get(path).json()["detail"] == "no document 'moved' is stored in /v1/netting-sets"
    assert bank.fx.put(path, json=SET).json()["group"] == "fx"
    assert seen_by() == {"fx"}
    bank.boss.put(path, json=SET | {"group": None}).raise_for_status()
    assert seen_by() == {"rates", "fx", "none"}


def test_an_import_gives_its_new_sets_a_group(bank):
    trade = SET["trades"][0]
    rows = f"netting_set,counterparty,{','.join(trade)}\nimported,OTHER,{','.join(map(str, trade.values()))}\n"
    assert "every caller can see it" in str(bank.rates.post("/v1/trades/import?dry_run=true", content=rows).json())
    assert bank.rates.post("/v1/trades/import?group=fx", content=rows).status_code == 403
    bank.rates.post("/v1/trades/import?group=rates", content=rows).raise_for_status()
    assert [each.get("/v1/netting-sets/imported").status_code for each in (bank.rates, bank.fx)] == [200, 404]
    assert "stay outside 'fx'" in str(bank.boss.post("/v1/trades/import?group=fx", content=rows).json()["warnings"])


def test_the_trail_says_who_did_what_to_a_netting_set(bank):
    path = "/v1/netting-sets/told"
    deal = example("quote") | {"netting_set": "told"}
    bank.rates.put(path, json=SET | {"group": "rates"}, headers={"X-Request-ID": "first"}).raise_for_status()
    bank.rates.delete(f"{path}?dry_run=true").raise_for_status()
    quote = bank.viewer.post("/v1/quotes", json=deal).json()["id"]
    bank.viewer.post(f"/v1/quotes/{quote}/book")
    bank.fx.post("/v1/quotes", json=deal)
    bank.rates.post(f"/v1/quotes/{quote}/book").raise_for_status()
    slow = {name: deal[name] for name in ("market", "model", "netting_set")} | {"simulation": FOR_MINUTES}
    job = bank.rates.post("/v1/jobs/xva", json=slow).json()["id"]
    bank.fx.delete(f"/v1/jobs/{job}")
    assert bank.rates.get(f"/v1/jobs/{job}").json()["status"] in ("queued", "running")
    for _ in range(2):
        bank.boss.delete(f"/v1/jobs/{job}").raise_for_status()
    bank.rates.delete(path).raise_for_status()

    entries = trail(bank, netting_set="told")[::-1]
    assert [(each["caller"], each["action"], each["collection"], each["id"], each["version"]) for each in entries] == [
        ("rates", "wrote", "netting-sets", "told", 1),
        ("viewer", "quoted", "quotes", quote, None),
        ("viewer", "refused", "quotes", quote, None),
        ("fx", "refused", "netting-sets", "told", None),
        ("rates", "wrote", "netting-sets", "told", 2),
        ("rates", "submitted", "jobs", job, None),
        ("fx", "refused", "jobs", job, None),
        ("boss", "cancelled", "jobs", job, None),
        ("rates", "retired", "netting-sets", "told", 3),
    ]
    origin = {"role": "trader", "request": f"PUT {path}", "request_id": "first", "address": "127.0.0.1"}
    assert origin.items() <= entries[0].items()
    assert trail(bank, netting_set="told", caller="fx", action="refused") == [entries[6], entries[3]]
    assert entries[0] in trail(bank, until=entries[-1]["at"])
    assert entries[0] not in trail(bank, since=entries[-1]["at"])


def test_the_trail_is_paged_and_exported_whole(bank):
    long_name = bank.a_name_of_more_than_sixteen_letters
    for number in range(3):
        long_name.put(f"/v1/models/=paged{number}", json=example("xva")["model"]).raise_for_status()
    filters = {"caller": "a_name_of_more_than_sixteen_letters", "collection": "models"}
    first = bank.boss.get("/v1/audit", params=filters | {"limit": 2}).json()
    second = bank.boss.get("/v1/audit", params=filters | {"limit": 2, "cursor": first["next_cursor"]}).json()
    ids = ["=paged2", "=paged1", "=paged0"]
    assert ([each["id"] for each in first["items"] + second["items"]], second["next_cursor"]) == (ids, None)
    workbook = bank.boss.get("/v1/audit/export", params=filters | {"format": "xlsx"}).content
    headings, *rows = openpyxl.load_workbook(io.BytesIO(workbook)).active.values
    assert [row[headings.index("id")] for row in rows] == ids

    with database_of(bank) as database, database.write() as connection:
        many = [{"id": str(number)} for number in range(4500)]  # more than two of the export's pages
        connection.execute(text("INSERT INTO audit (at, caller, action, id) VALUES (1, 'many', 'wrote', :id)"), many)
    for wanted, expected in (
        (filters, [f"'{each}" for each in ids]),
        ({"caller": "many"}, [e["id"] for e in many[::-1]]),
    ):
        exported = bank.boss.get("/v1/audit/export", params=wanted).content.decode("utf-8-sig")
        assert [row["id"] for row in csv.DictReader(io.StringIO(exported))] == expected


def test_the_database_refuses_to_change_the_trail(bank):
    bank.client.get("/v1/netting-sets/a%00b%0Ac")
    before = trail(bank, limit=1)
    assert (before[0]["caller"], before[0]["action"], before[0]["id"]) == (None, "refused", "a?b?c")
    with database_of(bank) as database:
        statements = ["UPDATE audit SET caller = 'nobody'", "DELETE FROM audit"]
        for statement in statements + ["TRUNCATE audit"] * (not database.is_sqlite):
            with pytest.raises(exc.DBAPIError, match="append-only"), database.engine.begin() as connection:
                connection.execute(text(statement))
    assert trail(bank, limit=1) == before
