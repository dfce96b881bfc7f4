"""Files of trades into stored netting sets, and their trades and schedules back out."""

import json
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest
from typer.testing import CliRunner

from app.books.amendments import Amendment
from app.books.bookkeeper import Bookkeeper
from app.books.versions import ChangedError, Writer
from app.cli import cli
from app.schemas.netting import NettingSet
from app.schemas.trades import TRADE
from app.settings import Settings
from app.shipped import EXAMPLES
from app.store.documents import NewVersion
from app.store.stores import Stores
from tests.files.test_desk_words import IRS, blotter
from tests.files.test_ore import netting_sets
from tests.service.test_files import new_set
from tests.support import fpml_files, ore_files
from tests.support.requests import market, swap


def rows(*changes, **shared):
    return blotter(*(IRS | shared | {"Trade ID": name} | own for name, own in changes))


def ids_in(client, path):
    return [trade["id"] for trade in client.get(path).json()["trades"]]


def test_a_dry_run_shows_what_the_import_then_does(client):
    path = new_set(client)
    client.post(f"{path}/trades/import", content=rows(*((name, {}) for name in "ABCDE")))
    changes = (
        ("A", {"Spread": "0"}),
        ("B", {"Rate (%)": "3"}),
        ("C", {"Status": "Cancelled"}),
        ("E", {"Product": "CDS"}),
    )
    address = f"{path}/trades/import?replace_book=true&skip_unsupported=true"
    tried = client.post(f"{address}&dry_run=true", content=rows(*changes, ("F", {}))).json()
    assert (tried["added"], tried["removed"], tried["skipped"][0]["id"]) == (["F"], ["C", "D"], "E")
    assert tried["changed"] == [{"id": "B", "fields": [{"field": "fixed_rate", "booked": 0.0275, "imported": 0.03}]}]
    assert ids_in(client, path) == list("ABCDE")

    done = client.post(address, content=rows(*changes, ("F", {}))).json()
    assert [done[name] for name in ("added", "changed", "removed")] == [
        tried[name] for name in ("added", "changed", "removed")
    ]
    assert ids_in(client, path) == list("ABEF")
    assert [client.get(f"{path}/trades/{name}").json() for name in "ABF"] == tried["trades"]
    assert client.get(f"{path}/trades/D?version=2").json()["id"] == "D"
    assert client.get(f"{path}/trades/D").status_code == 404


def test_one_file_fills_many_netting_sets_or_none(client):
    north, south = uuid4().hex, uuid4().hex
    client.put(f"/v1/netting-sets/of-{north}", json={"counterparty": north, "trades": [swap("old")]})
    good = ("A", {"Cpty": north}), ("B", {"Cpty": south})
    assert (
        client.post("/v1/trades/import", content=rows(*good, ("C", {"Cpty": south, "Nominal": "x"}))).status_code == 422
    )
    assert client.post("/v1/trades/import?dry_run=true", content=rows(*good)).json()["netting_sets"][1]["created"]
    assert (ids_in(client, f"/v1/netting-sets/of-{north}"), client.get(f"/v1/netting-sets/{south}").status_code) == (
        ["old"],
        404,
    )

    for _ in range(2):  # the second time there is nothing to store
        done = client.post("/v1/trades/import", content=rows(*good)).json()["netting_sets"]
        assert [(each["id"], each["version"]) for each in done] == [(f"of-{north}", 2), (south, 1)]
    assert (ids_in(client, f"/v1/netting-sets/of-{north}"), ids_in(client, f"/v1/netting-sets/{south}")) == (
        ["old", "A"],
        ["B"],
    )


def test_a_trade_that_has_changed_counterparty_is_warned_of(embedded):
    trade, before, after = (uuid4().hex for _ in range(3))
    embedded.post("/v1/trades/import", content=rows((trade, {"Cpty": before})))
    answer = embedded.post("/v1/trades/import?replace_book=true", content=rows((trade, {"Cpty": after}))).json()
    assert "which keep theirs" in answer["warnings"][0]
    assert f"'{trade}' under another netting set, and '{before}' keeps" in answer["warnings"][1]


def test_imports_at_the_same_time_lose_nothing(client):
    names = [uuid4().hex for _ in range(2)]

    def send(number):
        changes = [(f"{number} {name}", {"Cpty": name}) for name in names[:: 1 if number % 2 else -1]]
        return client.post("/v1/trades/import", content=rows(*changes)).status_code

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(send, range(8))) == {200}
    assert [len(ids_in(client, f"/v1/netting-sets/{name}")) for name in names] == [8, 8]


def test_an_ore_portfolio_and_its_netting_sets(embedded):
    embedded.post("/v1/trades/import", content=ore_files.portfolio({"a/b": ore_files.WITHOUT_VOLATILITY["plain"]}))
    answer = embedded.post("/v1/trades/import", content=netting_sets()).json()
    assert any("'BARE' is not stored" in each for each in answer["warnings"])
    stored = embedded.get("/v1/netting-sets/NS").json()
    assert (stored["csa"]["threshold_bank"], stored["counterparty"]) == (2e6, "ACME")
    assert len(embedded.get("/v1/netting-sets/NS/trades/a%2Fb/schedule").json()["flows"]) == 4 + 8


def test_a_schedule_needs_no_market_but_for_what_one_defines(embedded):
    path = new_set(embedded)
    embedded.post(f"{path}/trades/import?party=us&one_set=true", content=fpml_files.fpml(fpml_files.AS_IN_ORE["payer"]))
    premium, first, *_ = embedded.get(f"{path}/trades/T1/schedule").json()["flows"]
    assert (premium["kind"], premium["amount"], premium["payment_date"]) == ("fee", -90_000, "2026-09-16")
    assert (first["fixing_date"], first["amount"], first["notional"], first["contingent"]) == (
        "2028-03-16",
        None,
        1e7,
        True,
    )

    embedded.put("/v1/markets/own", json=market(calendars={"OWN": {"holidays": ["2026-09-18"]}}))
    embedded.put(f"{path}/trades/S", json=swap(calendar="OWN"))
    assert "OWN" in embedded.get(f"{path}/trades/S/schedule").json()["warnings"][0]
    assert embedded.get(f"{path}/trades/S/schedule?market=own").json()["flows"][0]["payment_date"] == "2026-09-21"
    assert embedded.get(f"{path}/trades/S/schedule?market=absent").status_code == 422


def test_a_stored_mapping_is_checked_and_used(client):
    name = uuid4().hex
    assert client.put(f"/v1/column-mappings/{name}", json={"columns": {"Zins": "nothing"}}).status_code == 422
    body = rows(("A", {})).replace(b"Rate (%)", b"Zins")
    address = f"{new_set(client)}/trades/import?mapping={name}&dry_run=true"
    assert name in client.post(address, content=body).json()["detail"]
    assert client.put(f"/v1/column-mappings/{name}", json={"columns": {"Zins": "fixed_rate (%)"}}).status_code == 201
    assert client.post(address, content=body).json()["trades"][0]["fixed_rate"] == 0.0275


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_commands_fill_a_book_export_it_and_find_nothing_changed(embedded, tmp_path, suffix):
    runner = CliRunner(env={"XVADESK_DATA_DIR": str(tmp_path)})
    body = (EXAMPLES / "system-export.csv").read_bytes()
    for flags in ([], ["--url", str(embedded.base_url)]):
        file = str(tmp_path / f"book.{suffix}")
        assert "imported 2 trades into GLOBEX" in runner.invoke(cli, ["import", "-", *flags], input=body).stdout
        assert runner.invoke(cli, ["export", "GLOBEX", file, *flags]).exit_code == 0
        again = json.loads(runner.invoke(cli, ["import", "GLOBEX", file, "--replace-book", "--json", *flags]).stdout)
        assert (again["replaced"], again["added"], again["changed"], again["removed"]) == (2, [], [], [])


def test_trades_checked_for_one_counterparty_are_not_booked_for_its_successor(tmp_path):
    stores = Stores(Settings(data_dir=tmp_path))
    stores.database.migrate()
    books = Bookkeeper(stores)
    books.put("netting-sets", "set", NettingSet(counterparty="SOUTH"), Writer())
    amendments = [Amendment(name, "NORTH", trades=[TRADE.validate_python(swap())]) for name in ("new", "set")]
    with pytest.raises(ChangedError, match="SOUTH"):
        books.amend_sets(amendments, Writer(), only_if_changed=True)
    versions = [NewVersion(name, 1, b"{}", {}) for name in ("new", "set")]
    assert stores.documents.add("netting-sets", versions, None) is None
    assert stores.documents.head("netting-sets", "new") is None
