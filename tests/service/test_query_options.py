"""A dry run writes nothing on any route, and no query option is passed over in silence."""

from typing import get_args
from uuid import uuid4

import pytest

from app.schemas.documents import Collection
from tests.promises.record import surface
from tests.support.requests import MODEL, ZERO_THRESHOLDS, market, request, swap
from tests.support.servers import Deployment

PATHS = surface()["openapi"]["paths"]
OPERATIONS = [(method, path) for path, methods in PATHS.items() for method in methods]
ONLY_COMPUTING = ("/v1/prices", "/v1/capital", "/v1/margin")
WRITES = [(method, path) for method, path in OPERATIONS if method != "get" and not path.startswith(ONLY_COMPUTING)]
REFUSING_UNKNOWN_OPTIONS = [path for path in PATHS if path.endswith(("/simm", "/import", "/curves"))]
SMALL_JOB = request(swap(), paths=64)
WAIT = {"Prefer": "wait=120"}


class Stocked:
    """A service with a document of each kind, a job, a quote and a run to call the routes on."""

    def __init__(self, client):
        self.client = client
        self._name = uuid4().hex
        netting_set = {"counterparty": "ACME", "trades": [swap("S1")], "csa": ZERO_THRESHOLDS}
        documents = {"netting-sets": netting_set, "markets": market(fx_rates={}), "models": MODEL, "setups": {}}
        for collection, document in (documents | {"column-mappings": {}, "fixings": {"2026-01-05": 1.0}}).items():
            self.client.put(f"/v1/{collection}/{self._name}", json=document).raise_for_status()
        quote = SMALL_JOB | {"netting_set": self._name, "new_trades": [swap("N")]}
        run = {name: SMALL_JOB[name] for name in ("market", "model", "simulation")} | {"risks": []}
        self._ids = {
            "jobs": self.client.post("/v1/jobs/xva", json=SMALL_JOB, headers=WAIT).json()["id"],
            "quotes": self.client.post("/v1/quotes", json=quote).json()["id"],
            "runs": self.client.post("/v1/jobs/end-of-day", json=run, headers=WAIT).json()["id"],
        }

    def send(self, method, path, query):
        """Call a route with its example."""
        content = PATHS[path][method].get("requestBody", {}).get("content")
        body = content and next(iter(content["application/json"]["examples"].values()))["value"]
        name = self._ids.get(path.removeprefix("/v1/").partition("/")[0], self._name)
        address = path.format(id=name, index=name, run=name, trade_id="S1")
        return self.client.request(method, f"{address}?{query}", json=body)

    def stored(self):
        paths = [f"{collection}/{self._name}/versions" for collection in get_args(Collection)]
        paths += ["jobs?limit=1", "quotes?limit=1", "runs", "fixings", "netting-sets?limit=1000"]
        return [self.client.get(f"/v1/{path}").json() for path in paths]


@pytest.fixture(scope="module")
def embedded():
    """A service of this module's own, since a run values every netting set that is stored."""
    with Deployment(workers=1) as deployment:
        yield deployment.client


@pytest.fixture(scope="module")
def stocked(embedded):
    return Stocked(embedded)


@pytest.mark.parametrize(("method", "path"), WRITES)
def test_no_write_happens_in_a_dry_run_or_after_a_misspelt_one(stocked, method, path):
    before = stocked.stored()
    answer = stocked.send(method, path, "dry_run=true")
    assert answer.status_code == 200, answer.text
    assert "nothing was changed" in answer.json()["warnings"][0]
    assert not (path in ("/v1/quotes", "/v1/quotes/{id}/rerun") and answer.json()["id"])
    assert not {"location", "content-location", "x-warning"} & set(answer.headers)
    misspelt = ["dryrun=true", "dry-run=true", "dryRun=1", "DRY_RUN=true", "dyr_run=true", "dry=true"]
    for query in (*misspelt, "dry_run", "dry_run=maybe", "dry_run=true&dry_run=false"):
        refused = stocked.send(method, path, query)
        assert (refused.status_code, "dry_run" in refused.json()["detail"]) == (422, True), query
    assert stocked.stored() == before


@pytest.mark.parametrize(("method", "path"), [each for each in OPERATIONS if each[1] not in REFUSING_UNKNOWN_OPTIONS])
def test_every_route_warns_of_an_unknown_option(stocked, method, path):
    answer = stocked.send(method, path, "colour=red" + ("&dry_run=true" if (method, path) in WRITES else ""))
    assert answer.status_code == 200
    assert "'colour'" in answer.headers["X-Warning"]
    if (method, path) in WRITES or path in ("/v1/prices", "/v1/jobs/{id}", "/v1/quotes/{id}"):
        assert answer.json()["warnings"][-1] == answer.headers["X-Warning"]


def test_a_warning_offers_the_nearest_option_and_leaves_a_document_as_it_is(embedded):
    path = f"/v1/netting-sets/{uuid4().hex}"
    written = embedded.put(f"{path}?dry_run=false&force=1", json={"counterparty": "ACME"})
    assert (written.status_code, written.json()["dry_run"]) == (201, False)
    assert "'force'" in written.json()["warnings"][0]
    answer = embedded.get(f"{path}?verison=1")
    assert answer.json() == {"counterparty": "ACME"}
    assert answer.headers["X-Warning"] == "unknown query option 'verison'; did you mean 'version'?"
    assert "only the last" in embedded.get(f"{path}?version=2&version=1").headers["X-Warning"]
    assert "x-warning" not in embedded.get(f"{path}?version=1").headers


def test_odd_and_many_option_names_fit_in_headers(embedded):
    names = ["a\r\nb", "版" * 500, *(f"option{number}" for number in range(100))]
    answer = embedded.get("/v1/jobs", params=dict.fromkeys(names, "1"))
    assert (answer.status_code, len(answer.headers.get_list("X-Warning"))) == (200, 10)
    assert len(answer.headers["X-Warning"]) < 2000


def test_a_dry_run_refuses_what_the_write_would(embedded):
    embedded.put(path := f"/v1/netting-sets/{uuid4().hex}", json={"counterparty": "ACME"})
    dry = {"dry_run": True}
    answers = [
        embedded.put(path, params=dry, json={"counterparty": "ACME"}, headers={"If-Match": '"7"'}),
        embedded.put(f"{path}/trades/S", params=dry, json=swap(start="2D")),
        embedded.delete(f"{path}/trades/S", params=dry),
        embedded.post("/v1/jobs/xva", params=dry, json=SMALL_JOB | {"market": "nothing"}),
        embedded.post("/v1/jobs/xva", params=dry, json=request(swap(index="EUR-X"))),
        embedded.delete("/v1/jobs/nothing", params=dry),
    ]
    assert [answer.status_code for answer in answers] == [412, 422, 404, 422, 422, 404]


def test_a_dry_run_leaves_a_job_running_and_its_idempotency_key_unused(embedded):
    key = {"Idempotency-Key": uuid4().hex}
    assert embedded.post("/v1/jobs/xva?dry_run=true", json=SMALL_JOB, headers=key).json()["id"] == ""
    location = embedded.post("/v1/jobs/xva", json=request(swap(), paths=2**19, grid="1W"), headers=key).headers[
        "Location"
    ]
    embedded.delete(f"{location}?dry_run=true")
    status = embedded.get(location).json()["status"]
    embedded.delete(location)
    assert status in ("queued", "running")
    assert embedded.post("/v1/jobs/xva?dry_run=true", json=SMALL_JOB, headers=key).status_code == 422
