"""Blotters and CRIF files in, and spreadsheets out, over HTTP and from the command line."""

import csv
import io
import json
from uuid import uuid4

import openpyxl
import pytest
from typer.testing import CliRunner

from app.books.bookkeeper import Bookkeeper
from app.books.demo import demo_documents
from app.books.versions import Writer
from app.cli import cli
from app.schemas.netting import NettingSet
from app.settings import Settings
from app.shipped import EXAMPLES, example
from app.store.stores import Stores
from tests.support.requests import request, swap

BLOTTER, CRIF = ((EXAMPLES / name).read_bytes() for name in ("blotter.csv", "crif.csv"))


def new_set(client):
    client.put(path := f"/v1/netting-sets/{uuid4().hex}", json={"counterparty": "ACME"})
    return path


def test_an_import_is_tried_then_made_then_priced(client):
    path = new_set(client)
    tried = client.post(f"{path}/trades/import?dry_run=true", content=BLOTTER).json()
    assert (tried["imported"], tried["version"], client.get(path).json()) == (5, 1, {"counterparty": "ACME"})
    assert client.post(f"{path}/trades/import", content=BLOTTER).headers["ETag"] == '"2"'
    assert client.post(f"{path}/trades/import", content=BLOTTER).json()["replaced"] == 5
    assert client.post(f"{path}/trades/import?replace=false", content=BLOTTER).status_code == 422
    body = {name: demo_documents()[f"{name}s"]["demo"] for name in ("market", "model")} | {
        "trades": client.get(path).json()["trades"]
    }
    assert len(client.post("/v1/prices", json=body).json()["trades"]) == 5


def test_one_bad_row_imports_nothing(client):
    path = new_set(client)
    answer = client.post(f"{path}/trades/import", content=BLOTTER.replace(b"0.0231", b"2.31"))
    assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, "/rows/3/fixed_rate")
    assert client.get(path).headers["ETag"] == '"1"'
    assert client.post(f"{path}/trades/import?dryrun=true", content=BLOTTER).status_code == 422
    assert client.post(f"{path}/trades/import", files={"file": BLOTTER}).status_code == 415
    assert client.post("/v1/netting-sets/absent/trades/import", content=BLOTTER).status_code == 404


def test_the_command_imports_through_a_service(embedded):
    path = new_set(embedded)
    outcome = CliRunner().invoke(
        cli, ["import", path.split("/")[-1], "-", "--url", str(embedded.base_url)], input=BLOTTER
    )
    assert (outcome.exit_code, len(embedded.get(path).json()["trades"])) == (0, 5)


def test_the_command_imports_without_a_service(tmp_path):
    stores = Stores(Settings(data_dir=tmp_path))
    stores.database.migrate()
    Bookkeeper(stores).put("netting-sets", "set", NettingSet(counterparty="ACME"), Writer())
    for flags, trades in ((["--dry-run"], 0), ([], 5)):
        CliRunner().invoke(
            cli,
            ["import", "set", "-", *flags],
            input=BLOTTER,
            env={"XVADESK_DATA_DIR": str(tmp_path)},
            catch_exceptions=False,
        )
        assert stores.documents.head("netting-sets", "set").info.trades == trades


@pytest.mark.parametrize(
    "body",
    [CRIF, CRIF.replace(b",", b"\t"), CRIF.decode().replace(",", ";").replace(".", ",").encode("utf-16")],
    ids=["clean", "tabs", "continental"],
)
def test_a_crif_file_gives_the_margin_of_its_rows(embedded, body):
    rows = [
        each | {name: float(each[name]) for name in ("Amount", "AmountUSD")}
        for each in csv.DictReader(io.StringIO(CRIF.decode()))
    ]
    terms = {"version": "2.8+2512", "calculation_currency": "EUR"}
    expected = embedded.post("/v1/margin/simm", json=terms | {"crif": rows}).json()
    assert embedded.post("/v1/margin/simm", params=terms, content=body).json() == expected
    assert expected["collect"]["total"] > 0


@pytest.mark.parametrize(
    ("cell", "query", "version"),
    [("30/09/2026", {}, "2.8+2512"), ("2024-06-14", {}, "2.6"), ("03/09/2026", {"as_of": "2026-09-03"}, "2.8+2512")],
)
def test_a_crif_files_date_chooses_the_version(embedded, cell, query, version):
    heading, *rows = CRIF.decode().splitlines()
    body = "\n".join([f"{heading},ValuationDate", *(f"{row},{cell}" for row in rows)])
    answer = embedded.post("/v1/margin/simm", params=query, content=body).json()
    assert (answer["version"], answer["warnings"]) == (version, [])


def test_a_bad_crif_row_is_named_by_its_number(embedded):
    answer = embedded.post("/v1/margin/simm", content=b"Title\n" + CRIF.replace(b"10y", b"11y"))
    assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, "/rows/4/Label1")
    assert embedded.post("/v1/margin/simm?version=2.6", json=example("simm")).status_code == 422


def test_json_with_a_byte_order_mark_is_read(embedded):
    assert embedded.post("/v1/prices", content=json.dumps(example("prices")).encode("utf-8-sig")).status_code == 200


def test_exports_hold_the_figures_and_no_formula(embedded):
    names = ["=1+1", "+1", "@A1", "a;=1", "plain"]
    job = embedded.post("/v1/jobs/xva", json=request(*map(swap, names), paths=64), headers={"Prefer": "wait=60"}).json()
    export = f"/v1/jobs/{job['id']}/export"
    npv = job["result"]["trades"][0]["npv"]
    rows = list(
        csv.DictReader(io.StringIO(embedded.get(export, params={"table": "trades"}).content.decode("utf-8-sig")))
    )
    assert [each["id"] for each in rows] == ["'=1+1", "'+1", "'@A1", "a;'=1", "plain"]
    assert float(rows[0]["npv"]) == npv
    book = openpyxl.load_workbook(io.BytesIO(embedded.get(export, params={"format": "xlsx"}).content))
    assert [(cell.value, cell.data_type) for cell in book["trades"]["A"][1:]] == [(name, "s") for name in names]
    assert book["trades"]["B2"].value == pytest.approx(npv, rel=1e-14)
    assert book["profile"].max_row == len(job["result"]["profile"]["dates"]) + 1
    assert "'profile'" in embedded.get(export, params={"table": "profiles"}).json()["detail"]


def test_a_quote_exports(embedded):
    quote = embedded.post("/v1/quotes", json=example("quote")).json()
    assert f"break_even_rate,{quote['break_even_rate']}" in embedded.get(f"/v1/quotes/{quote['id']}/export").text
