"""A desk's two days through the API, from an empty database: fixings, a setup, runs, their history and an explain."""

import io
import subprocess
from datetime import date, datetime

import openpyxl
import pytest

from app.settings import Settings
from app.store.stores import Stores
from tests.support.requests import MODEL, ZERO_THRESHOLDS, market, run, swap
from tests.support.servers import Deployment, Redis, environment_with, xvadesk_command

WAIT = {"Prefer": "wait=120"}
MONDAY = "2026-03-16"
TUESDAY = "2026-03-17"
BANK = {"credit": "BANK", "funding_spread": 0.005}
SETUP = {"market": "eod", "model": "usual", "bank": BANK, "simulation": {"paths": 128, "seed": 5}}
SETS = {
    "North": {"counterparty": "ACME", "trades": [swap("N1", desk="rates", maturity="2Y")], "pfe_limits": {"1Y": 1e4}},
    "South": {"counterparty": "ACME", "trades": [swap("S1", "USD-SOFR", maturity="1Y")], "csa": ZERO_THRESHOLDS},
    "West": {"counterparty": "ACME", "trades": [swap("W1", "EUR-ESTR", maturity="1Y")]},
}


class Desk:
    """Monday is run. On Tuesday a set is retired and one added, and the run is made before and after the fixing."""

    def __init__(self, service):
        self.service = service
        self.client = service.client
        self.put("markets/eod", market())
        self.put("models/usual", MODEL)
        self.put("setups/desk", SETUP)
        for name, netting_set in SETS.items():
            self.put(f"netting-sets/{name}", netting_set)
        self.monday = self.job("end-of-day", setup="desk", as_of=MONDAY)

        self.put("markets/eod", market(as_of=TUESDAY, fx_rates={"EURUSD": 1.12, "EURGBP": 0.85, "USDJPY": 150}))
        self.client.delete("/v1/netting-sets/West").raise_for_status()
        self.put("netting-sets/East", {"counterparty": "ACME", "trades": [swap("E1", "EUR-ESTR", maturity="1Y")]})
        self.without_fixing = self.job("end-of-day", setup="desk", risks=[])
        self.put("fixings/EUR-EURIBOR-6M", {MONDAY: 0.024})
        self.tuesday = self.job("end-of-day", setup="desk", risks=["credit"])

    def put(self, path, document):
        return self.client.put(f"/v1/{path}", json=document).raise_for_status().json()

    def get(self, path, **options):
        return self.client.get(f"/v1/{path}", params=options).raise_for_status().json()

    def job(self, kind, **body):
        answer = self.client.post(f"/v1/jobs/{kind}", json=body, headers=WAIT)
        assert (answer.status_code, answer.json().get("error")) == (200, None), answer.text
        return answer.json()

    def command(self, *arguments):
        settings = {"data_dir": self.service.folder / "data"} | self.service.settings
        command = [*xvadesk_command(), "end-of-day", *map(str, arguments)]
        return subprocess.run(command, env=environment_with(**settings), capture_output=True, text=True, check=False)


@pytest.fixture(scope="module", params=["embedded", "distributed"])
def desk(request, postgres):
    if request.param == "embedded":
        with Deployment() as service:
            yield Desk(service)
    else:
        with Redis() as redis, Deployment(postgres, redis) as service:
            yield Desk(service)


def figures(result):
    return [(entry["name"], entry["npv"], entry["xva"]) for entry in result["netting_sets"]]


def test_a_run_values_every_stored_set_as_it_would_be_with_everything_written_out(desk):
    whole = SETUP | {"market": market(), "model": MODEL, "netting_sets": list(SETS.values()), "names": list(SETS)}
    expected = run(whole, "end-of-day").model_dump(mode="json")
    result = desk.monday["result"]
    assert figures(result) == figures(expected)
    assert [result[name] for name in ("desks", "breaches")] == [expected[name] for name in ("desks", "breaches")]
    assert [each["method"] for each in result["sensitivities"]] == ["adjoint"] * len(expected["sensitivities"])
    assert [each["quote"] for each in result["sensitivities"][:4]] == ["1Y", "5Y", "10Y", "30Y"]
    assert [each["notional"] for each in result["hedges"]["swaps"]] == pytest.approx(
        [each["notional"] for each in expected["hedges"]["swaps"]]
    )
    assert desk.get(f"jobs/{result['netting_sets'][0]['sensitivities_job_id']}")["kind"] == "xva-sensitivities"


def test_a_run_names_the_fixing_that_it_lacks_and_then_the_version_that_it_used(desk):
    assert desk.without_fixing["result"]["missing_fixings"] == {"EUR-EURIBOR-6M": [MONDAY]}
    assert (desk.without_fixing["result"]["partial"], desk.tuesday["result"]["partial"]) == (True, False)
    inputs = {each["pointer"]: f"{each['id']}@{each['version']}" for each in desk.tuesday["inputs"]}
    assert inputs.items() >= {"/setup": "desk@1", "/market": "eod@2"}.items()
    assert inputs["/market/fixings/EUR-EURIBOR-6M"] == "EUR-EURIBOR-6M@1"


def test_the_history_has_each_dates_last_run(desk):
    listed = desk.get("runs")["items"]
    assert [(each["as_of"], each["job_id"]) for each in listed] == [
        (TUESDAY, desk.tuesday["id"]),
        (MONDAY, desk.monday["id"]),
    ]
    assert (listed[1]["xva"], listed[1]["breaches"]) == (desk.monday["result"]["total"]["xva"], 1)
    assert desk.get(f"runs/{MONDAY}") == desk.monday
    assert f"takes the place of job {desk.without_fixing['id']}" in desk.tuesday["result"]["warnings"][-1]
    first = desk.get("runs", superseded=True, limit=2)
    assert [(each["superseded"], each["failed"]) for each in first["items"]] == [(False, 0), (True, 1)]
    assert desk.get("runs", superseded=True, cursor=first["next_cursor"])["items"] == listed[1:]
    assert desk.get("runs", since=TUESDAY)["items"] + desk.get("runs", until=MONDAY, setup="desk")["items"] == listed
    of_west = [each["xva"] for each in desk.get("runs", netting_set="West")["items"]]
    assert of_west == [None, desk.monday["result"]["netting_sets"][2]["xva"]]
    assert [each["netting_sets"] for each in desk.get("runs", counterparty="NOBODY")["items"]] == [0, 0]


def test_a_rerun_has_the_retired_set_and_neither_it_nor_a_part_of_the_book_joins_the_history(desk):
    before = desk.get("runs", superseded=True)
    again = desk.client.post(f"/v1/jobs/{desk.monday['id']}/rerun", headers=WAIT).json()
    assert figures(again["result"]) == figures(desk.monday["result"])
    desk.job("end-of-day", setup="desk", netting_sets=["South"], risks=[])
    desk.job("end-of-day", setup="desk", bank={"funding_spread": 0.02}, history=False, risks=[])
    assert desk.get("runs", superseded=True) == before


def test_the_books_explain_ties_to_both_runs_and_is_the_sum_of_its_sets(desk):
    result = desk.job("xva-explain", **{"from": {"run": MONDAY}, "to": {"run": TUESDAY}})["result"]
    for name, job in (("reported_from", desk.monday), ("reported_to", desk.tuesday)):
        assert result[name]["total"] == pytest.approx(job["result"]["total"]["xva"]["total"])
    parts = {cause: part["total"]["value"] for cause, part in result["parts"].items()}
    assert sum(parts.values()) == pytest.approx(result["to"]["total"]["value"] - result["from"]["total"]["value"])
    by_set = {entry["name"]: entry["total_parts"] for entry in result["netting_sets"]}
    assert {name: [cause for cause, part in own.items() if part] for name, own in by_set.items()} == {
        "East": ["trades"],
        "North": ["time"],
        "South": ["time", "fx"],
        "West": ["time", "trades"],
    }
    one = desk.job(
        "xva-explain", **{"from": {"run": desk.monday["id"], "netting_set": "South"}, "to": {"run": TUESDAY}}
    )
    assert {cause: part["total"]["value"] for cause, part in one["result"]["parts"].items()} == by_set["South"]
    since_monday = desk.job("xva-explain", setup="desk", **{"from": {"run": MONDAY}, "to": {}})
    assert since_monday["result"]["parts"] == result["parts"]


def test_terms_that_an_explain_gives_lie_over_a_runs_and_a_setups_field_by_field(desk):
    sides = {"from": {"run": MONDAY, "netting_set": "North"}, "to": {"run": TUESDAY}}
    plain = desk.job("xva-explain", **sides)["result"]
    assert desk.job("xva-explain", bank={"funding_spread": 0.005}, **sides)["result"]["parts"] == plain["parts"]
    for later, setup in (({"run": TUESDAY}, {}), ({}, {"setup": "desk"}), ({"market": "eod"}, {})):
        result = desk.job("xva-explain", **setup, **sides | {"to": later | {"bank": {"credit": None}}})["result"]
        assert (result["from"], result["to"]["dva"]["value"], result["to"]["fca"]["value"] > 0) == (
            plain["from"],
            0,
            True,
        )
    misspelt = desk.client.post("/v1/jobs/xva-explain", json=sides | {"from": {"run": MONDAY, "netting_set": "Nroth"}})
    assert "has valued a netting set 'Nroth'" in misspelt.text


def test_an_explain_takes_versions_of_a_market_and_reruns_on_them(desk):
    sides = {"from": {"market": "eod@1", "netting_set": "North"}, "to": {"market": "eod", "netting_set": "North"}}
    job = desk.job("xva-explain", setup="desk", **sides)
    assert {"/from/market", "/to/netting_set", "/to/market/fixings/EUR-EURIBOR-6M"} <= {
        each["pointer"] for each in job["inputs"]
    }
    again = desk.client.post(f"/v1/jobs/{job['id']}/rerun", headers=WAIT).json()
    assert (again["request_hash"], again["result"]["parts"]) == (job["request_hash"], job["result"]["parts"])
    refused = desk.client.post("/v1/jobs/xva-explain", json={"from": {"run": "2026-03-13"}, "to": {"run": TUESDAY}})
    assert (refused.status_code, refused.json()["errors"][0]["pointer"]) == (422, "/from/run")


def test_an_export_has_its_date_its_inputs_real_dates_and_formats(desk):
    answer = desk.client.get(f"/v1/jobs/{desk.monday['id']}/export?format=xlsx")
    assert answer.headers["Content-Disposition"].endswith(f'{MONDAY}.xlsx"')
    book = openpyxl.load_workbook(io.BytesIO(answer.content))
    summary = {name.value: cell for name, cell in book["summary"].iter_rows(min_row=2)}
    assert summary["as_of"].value == datetime(2026, 3, 16)
    assert [summary[f"input.{name}"].value for name in ("setup", "market", "model")] == ["desk@1", "eod@1", "usual@1"]
    assert summary["total.xva.cva.value"].number_format == "#,##0.00"
    swaps = {heading.value: cell for heading, cell in zip(*list(book["hedges.swaps"].rows)[:2], strict=True)}
    assert (swaps["start"].value.date(), swaps["start"].number_format) == (date(2026, 3, 18), "yyyy-mm-dd")
    assert (swaps["fixed_rate"].number_format, swaps["tenor"].value) == ("0.0000%", "1Y")
    assert ("/netting_sets/2", "West", 1) in book["inputs"].values


def test_the_command_runs_the_day_and_its_status_tells_cron(desk, tmp_path):
    url = ["--url", desk.service.url] if desk.service.redis is None else []  # with Redis, straight to Celery's workers
    stale = desk.command("desk", "--as-of", "today", *url)
    assert (stale.returncode, f"the market is of {TUESDAY}" in stale.stderr) == (2, True)
    done = desk.command("desk", "--as-of", TUESDAY, "--risks", "none", "--export", tmp_path / "day.csv", *url)
    assert (done.returncode, "3 of 3 netting sets" in done.stdout, "breach: North, up to 1Y" in done.stdout) == (
        3,
        True,
        True,
    )
    assert "eod@2" in (tmp_path / "day.csv").read_text(encoding="utf-8-sig")

    assert desk.get(f"runs/{TUESDAY}")["id"] in done.stdout
    desk.client.delete(f"/v1/runs/{TUESDAY}").raise_for_status()
    assert desk.get(f"runs/{TUESDAY}")["id"] == desk.tuesday["id"]


def test_pruning_leaves_the_history_and_its_results(desk):
    """This comes last, since it deletes the other jobs."""
    url = desk.service.settings.get("database_url")
    stores = Stores(Settings(data_dir=desk.service.folder / "data", database_url=url))
    stores.jobs.prune(0)
    stores.database.close()
    assert {each["kind"] for each in desk.get("jobs")["items"]} == {"end-of-day"}
    assert desk.get(f"runs/{MONDAY}") == desk.monday
    assert desk.job("xva-explain", **{"from": {"run": MONDAY, "netting_set": "North"}, "to": {"run": TUESDAY}})
