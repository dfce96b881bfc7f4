"""Bookings are stored as changes and jobs name versions, and both read back as if they had been copied whole."""

import json
from itertools import count
from pathlib import Path

import orjson
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import func, select

from app.books.bookkeeper import Bookkeeper
from app.books.versions import Writer
from app.engine.hashing import canonical
from app.quant.margin import parameters
from app.schemas.netting import Csa, NettingSet
from app.schemas.parsing import validate
from app.schemas.studies import BatchRequest
from app.schemas.trades import Swap
from app.settings import Settings
from app.shipped import example
from app.store.stores import Stores
from app.store.tables import documents
from tests.support.requests import MODEL, ZERO_THRESHOLDS, market, request, run, swap
from tests.support.servers import Deployment, Redis

WAIT = {"Prefer": "wait=120"}
SETS = "netting-sets"
names = (f"versions{number}" for number in count())
ids = st.sampled_from("ABCDEFGH")
steps = st.one_of(
    st.tuples(st.just("book"), st.dictionaries(ids, st.integers(1, 10**9), min_size=1, max_size=3)),
    st.tuples(st.just("remove"), ids),
    st.tuples(st.just("csa"), st.none() | st.integers(0, 10**6)),
)


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def stores(request, postgres, tmp_path_factory):
    url = postgres.new_database() if request.param == "postgres" else None
    opened = Stores(Settings(data_dir=tmp_path_factory.mktemp("data"), database_url=url))
    opened.database.migrate()
    yield opened
    opened.database.close()


@settings(max_examples=25)
@given(steps=st.lists(steps, max_size=25), others=st.sampled_from([0, 60]))
def test_every_version_is_what_a_plain_list_of_trades_would_hold(stores, steps, others):
    books = Bookkeeper(stores)
    name = next(names)
    trades = [swap(f"other{n}", notional=1e6 + n**3) for n in range(others)]
    csa = {}
    books.put(SETS, name, validate(NettingSet, {"counterparty": "ACME", "trades": trades}), Writer())
    expected = [{"counterparty": "ACME", "trades": list(trades)}]
    for action, what in steps:
        booked = [trade["id"] for trade in trades]
        if action == "book":
            new = [swap(id, notional=notional) for id, notional in what.items()]
            books.book(name, [validate(Swap, each) for each in new], Writer())
            trades = [next((each for each in new if each["id"] == old["id"]), old) for old in trades]
            trades += [each for each in new if each["id"] not in booked]
        elif action == "csa":
            csa = {} if what is None else {"csa": ZERO_THRESHOLDS | {"threshold_bank": what}}
            books.amend_csa(name, validate(Csa, csa["csa"]) if csa else None, Writer())
        elif what in booked:
            books.remove(name, what, Writer())
            trades = [trade for trade in trades if trade["id"] != what]
        else:
            continue
        expected.append({"counterparty": "ACME", "trades": list(trades)} | csa)
    *heads, absent, latest = stores.documents.heads(SETS, [(name, n) for n in [*range(1, len(expected) + 2), None]])
    assert [orjson.loads(stores.documents.content(SETS, head.info)) for head in heads] == expected
    assert [head.info.trades for head in heads] == [len(each["trades"]) for each in expected]
    assert (absent, latest) == (None, heads[-1])


def test_a_set_is_copied_whole_again_only_when_its_changes_outweigh_it(stores):
    books = Bookkeeper(stores)
    name = next(names)
    trades = [swap(str(n), notional=1e6 + n**3) for n in range(200)]
    books.put(SETS, name, validate(NettingSet, {"counterparty": "ACME", "trades": trades}), Writer())
    for number in range(60):
        books.book(name, [validate(Swap, swap(f"N{number}"))], Writer())
    with stores.database.read() as connection:
        whole = connection.scalar(select(func.count()).where(documents.c.id == name, documents.c.change.is_(None)))
    assert 2 <= whole <= 6


def store(client, **contents):
    name = next(names)
    for collection, document in contents.items():
        client.put(f"/v1/{collection.replace('_', '-')}/{name}", json=document).raise_for_status()
    return name


def test_a_job_on_stored_inputs_is_the_job_on_their_content(client):
    body = example("xva-sensitivities")
    body["simulation"] |= {"paths": 64}
    body["market"] = dict(reversed(body["market"].items())) | {
        "curves": dict(reversed(body["market"]["curves"].items()))
    }
    name = store(client, markets=body["market"], models=body["model"])
    named, whole = (
        client.post("/v1/jobs/xva-sensitivities", json=each, headers=WAIT | {"Cache-Control": "no-cache"}).json()
        for each in (body | {"market": name, "model": name}, body)
    )
    client.put(f"/v1/markets/{name}", json=market())
    assert named["result"]["sensitivities"] == whole["result"]["sensitivities"]
    assert named["request_hash"] == whole["request_hash"] == named["result"]["provenance"]["request_hash"]
    assert client.get(f"/v1/jobs/{named['id']}/request").json() == client.get(f"/v1/jobs/{whole['id']}/request").json()


def test_a_batch_and_its_parts_keep_the_versions_that_they_were_given(client):
    first = {"counterparty": "ACME", "trades": [swap()]}
    name = store(client, markets=market(), models=MODEL, netting_sets=first)
    missing = next(names)
    client.put(f"/v1/{SETS}/{name}/trades/T", json=swap("T", maturity="2Y"))
    second = client.get(f"/v1/{SETS}/{name}").json()
    inline = {"counterparty": "BANK", "trades": [swap()]}
    terms = {field: value for field, value in request(paths=64).items() if field != "netting_set"}
    sent = terms | {"market": name, "model": name, "netting_sets": [name, f"{name}@1", missing, inline]}
    job = client.post("/v1/jobs/xva-batch", json=sent, headers=WAIT).json()
    client.delete(f"/v1/{SETS}/{name}/trades/S")
    client.put(f"/v1/{SETS}/{missing}", json=first)

    whole = terms | {"netting_sets": [second, first, missing, inline], "names": [name, f"{name}@1", missing, "3"]}
    assert client.get(f"/v1/jobs/{job['id']}/request").json() == json.loads(canonical(validate(BatchRequest, whole)))
    expected = run(terms | {"netting_sets": [second, missing, inline]}, "xva-batch").model_dump(mode="json")
    older = run(terms | {"netting_set": first}).model_dump(mode="json")  # given, but left out of the totals
    for each in (job, client.post(f"/v1/jobs/{job['id']}/rerun", headers=WAIT).json()):
        assert (each["result"]["total"], each["result"]["counterparties"]) == (
            expected["total"],
            expected["counterparties"],
        )
        assert each["result"]["netting_sets"][1]["xva"] == older["xva"]
        assert [(used["pointer"], used["version"]) for used in each["inputs"]] == [
            ("/market", 1),
            ("/model", 1),
            ("/netting_sets/0", 2),
            ("/netting_sets/1", 1),
        ]
    part = client.get(f"/v1/jobs/{job['result']['netting_sets'][0]['job_id']}").json()
    again = client.post(f"/v1/jobs/{part['id']}/rerun", headers=WAIT).json()
    assert (again["result"]["xva"], again["request_hash"]) == (part["result"]["xva"], part["request_hash"])


def test_a_job_carries_the_operators_simm_version_to_a_worker_that_lacks_it(postgres, tmp_path):
    house = json.loads((Path(parameters.__file__).parent / "versions" / "2.6.json").read_text()) | {"version": "house"}
    (tmp_path / "house.json").write_text(json.dumps(house))
    body = request(swap(), paths=64, csa=ZERO_THRESHOLDS | {"initial_margin": {"version": "2.6"}})
    expected = run(body).xva.model_dump()
    netting_set = body.pop("netting_set") | {"csa": ZERO_THRESHOLDS | {"initial_margin": {"version": "house"}}}
    with Redis() as redis, Deployment(postgres, redis, simm_dir=tmp_path) as service:
        service.workers[0].kill()
        service.add_worker(simm_dir="")
        client = service.client
        name = store(service.client, netting_sets=netting_set)
        batch = client.post("/v1/jobs/xva-batch", json=body | {"netting_sets": [name]}, headers=WAIT).json()
        job = client.post(
            "/v1/jobs/xva", json=body | {"netting_set": name}, headers=WAIT | {"Cache-Control": "no-cache"}
        ).json()
    assert job["result"]["xva"] == batch["result"]["netting_sets"][0]["xva"] == expected
    assert job["request_hash"] == job["result"]["provenance"]["request_hash"]
