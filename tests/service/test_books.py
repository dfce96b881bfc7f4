"""Stored markets and netting sets, and the quotes and jobs that use them."""

from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from tests.support.requests import MODEL, ZERO_THRESHOLDS, market, request, run, swap, swaption

WAIT = {"Prefer": "wait=120"}


@pytest.fixture
def stored(client):
    """The id of a market, a model and a netting set with one swap."""
    name = uuid4().hex
    for collection, document in (
        ("markets", market()),
        ("models", MODEL),
        ("netting-sets", {"counterparty": "ACME", "trades": [swap()]}),
    ):
        answer = client.put(f"/v1/{collection}/{name}", json=document)
        assert (answer.status_code, answer.headers["ETag"]) == (201, '"1"')
    return name


def by_id(name, **changes):
    return request(paths=256) | {"market": name, "model": name, "netting_set": name} | changes


def test_a_document_comes_back_as_it_was_put(client, stored):
    answer = client.get(f"/v1/markets/{stored}")
    assert (answer.json(), answer.headers["ETag"]) == (market(), '"1"')
    assert list(answer.json()["curves"]["EUR-ESTR"]["zero_rates"]) == ["1Y", "5Y", "10Y", "30Y"]
    assert client.put(f"/v1/netting-sets/{stored} empty 空", json={"counterparty": "ACME"}).status_code == 201
    assert client.get(f"/v1/netting-sets/{stored} empty 空").json() == {"counterparty": "ACME"}


def test_booking_removing_and_amending_each_make_a_version(client, stored):
    url = f"/v1/netting-sets/{stored}"
    unnamed = {name: value for name, value in swap().items() if name != "id"}
    answers = [
        client.put(f"{url}/trades/IRS/7", json=unnamed),
        client.put(f"{url}/trades/S", json=swap(notional=5e6)),
        client.put(f"{url}/csa", json=ZERO_THRESHOLDS),
        client.delete(f"{url}/trades/S"),
        client.delete(f"{url}/csa"),
    ]
    assert [(each.status_code, each.headers["ETag"]) for each in answers] == [
        (201, '"2"'),
        *((200, f'"{n}"') for n in range(3, 7)),
    ]
    assert client.get(url).json() == {"counterparty": "ACME", "trades": [swap("IRS/7")]}
    assert client.get(url, params={"version": 4}).json() == {
        "counterparty": "ACME",
        "trades": [swap(notional=5e6), swap("IRS/7")],
        "csa": ZERO_THRESHOLDS,
    }
    first = client.get(f"{url}/versions", params={"limit": 4}).json()
    rest = client.get(f"{url}/versions", params={"cursor": first["next_cursor"]}).json()
    assert [(each["version"], each["trades"]) for each in first["items"] + rest["items"]] == [
        (6, 1),
        (5, 1),
        (4, 2),
        (3, 2),
        (2, 2),
        (1, 1),
    ]


def test_a_refused_write_changes_nothing(client, stored):
    url = f"/v1/netting-sets/{stored}"
    refused = [
        (client.put(f"{url}/trades/T", json=swap("T"), headers={"If-Match": '"7"'}), 412),
        (client.put(url, json={"counterparty": "ACME"}, headers={"If-None-Match": "*"}), 412),
        (client.put(f"{url}/trades/T", json=swap("U")), 422),
        (client.put(f"{url}/trades/T", json=swap("T", start="2D")), 422),
        (client.put(f"{url}/trades/O", json=swaption(dates=["1Y"])), 422),
        (client.put(url, json={"counterparty": "ACME", "trades": [swap(), swap()]}), 422),
        (client.put(f"/v1/markets/{stored}", json=market(discounting={"EUR": "none"})), 422),
        (client.delete(f"{url}/trades/T"), 404),
        (client.put(f"{url}x/trades/T", json=swap("T")), 404),
        (client.get(url, params={"version": 2}), 404),
        (client.post("/v1/jobs/xva", json=by_id(stored, market="nothing")), 422),
    ]
    assert [answer.status_code for answer, _ in refused] == [status for _, status in refused]
    assert client.put(f"{url}/trades/T", json=swap("T"), headers={"If-Match": '"1"'}).headers["ETag"] == '"2"'


def test_concurrent_bookings_never_lose_one(client, stored):
    url = f"/v1/netting-sets/{stored}"
    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(lambda n: client.put(f"{url}/trades/T{n}", json=swap(f"T{n}")), range(36)))
        racing = list(
            pool.map(
                lambda n: client.put(f"{url}/trades/R{n}", json=swap(f"R{n}"), headers={"If-Match": '"37"'}), range(6)
            )
        )
    assert {answer.status_code for answer in answers} == {201}
    assert sorted(answer.status_code for answer in racing) == [201] + [412] * 5
    assert len(client.get(url).json()["trades"]) == 38


def test_lists_are_paged(client, stored):
    client.put(f"/v1/models/{stored}b", json={})
    names = []
    params = {"limit": 2}
    while params.get("cursor", "") is not None:
        page = client.get("/v1/models", params=params).json()
        names = names + [item["id"] for item in page["items"]]
        params["cursor"] = page["next_cursor"]
    assert len(names) == len(set(names))
    assert {stored, f"{stored}b"} <= set(names)


def test_a_quote_follows_bookings_and_can_be_rerun_on_the_versions_it_used(client, stored):
    asked = by_id(
        stored,
        new_trades=[swap("N", direction="receive_fixed", maturity="4Y")],
        bank={"funding_spread": 1e-3 + hash(stored) % 999 * 1e-7},
    )
    first, second = (client.post("/v1/quotes", json=asked).json() for _ in range(2))
    assert (first["warm"], second["warm"], second["incremental"]) == (False, True, first["incremental"])
    client.put(f"/v1/netting-sets/{stored}/trades/T", json=swap("T"))
    client.put(f"/v1/markets/{stored}", json=(moved := market(credit={"ACME": {"recovery": 0.4, "hazard_rate": 0.05}})))
    later = client.post("/v1/quotes", json=asked).json()
    inline = asked | {
        "market": moved,
        "model": MODEL,
        "netting_set": {"counterparty": "ACME", "trades": [swap(), swap("T")]},
    }
    assert later["incremental"] == run(inline, "quote").incremental.model_dump()
    assert [each["version"] for each in later["inputs"]] == [2, 1, 2]
    again = client.post(f"/v1/quotes/{first['id']}/rerun").json()
    assert (again["incremental"], again["inputs"]) == (first["incremental"], first["inputs"])
    assert client.get(f"/v1/quotes/{first['id']}").json() == first


def test_a_job_records_its_versions_and_an_old_version_can_be_named(client, stored):
    first = client.post("/v1/jobs/xva", json=by_id(stored), headers=WAIT).json()
    client.put(f"/v1/netting-sets/{stored}/trades/T", json=swap("T"))
    assert client.post("/v1/jobs/xva", json=by_id(stored), headers=WAIT).json()["result"]["npv"] == pytest.approx(
        2 * first["result"]["npv"]
    )
    for again in (
        client.post(f"/v1/jobs/{first['id']}/rerun", headers=WAIT).json(),
        client.post("/v1/jobs/xva", json=by_id(stored, netting_set=f"{stored}@1"), headers=WAIT).json(),
    ):
        assert (again["result"]["xva"], again["inputs"]) == (first["result"]["xva"], first["inputs"])


def test_the_immediate_routes_take_stored_ids(client, stored):
    assert client.post("/v1/prices", json={"market": stored, "trades": [swap()]}).json()["npv"] != 0
    assert client.post("/v1/margin/simm", json={"market": stored, "netting_set": stored}).json()["post"]["total"] > 0
    assert client.post("/v1/capital/sa-ccr", json={"market": stored, "netting_set": stored}).json()["ead"] > 0


def test_a_batch_runs_as_parts_and_survives_a_bad_one(client, stored):
    body = {name: value for name, value in by_id(stored).items() if name != "netting_set"}
    job = client.post(
        "/v1/jobs/xva-batch", json=body | {"netting_sets": [stored, "nothing", {"counterparty": "BANK"}]}, headers=WAIT
    ).json()
    entries = job["result"]["netting_sets"]
    assert (job["status"], job["result"]["partial"]) == ("succeeded", True)
    assert [(entry["name"], entry["error"] is None) for entry in entries] == [
        (stored, True),
        ("nothing", False),
        ("2", True),
    ]
    assert entries[0]["xva"] == client.post("/v1/jobs/xva", json=by_id(stored), headers=WAIT).json()["result"]["xva"]
    assert client.get(f"/v1/jobs/{entries[0]['job_id']}").json()["result"]["profile"]["pfe"]


def test_cancelling_a_batch_cancels_its_parts_and_quotes_never_wait_for_it(client, stored):
    body = {
        name: value
        for name, value in by_id(stored, simulation={"paths": 2**19, "grid": "1W"}).items()
        if name != "netting_set"
    }
    location = client.post("/v1/jobs/xva-batch", json=body | {"netting_sets": [stored] * 50}).headers["Location"]
    assert client.post("/v1/quotes", json=by_id(stored, new_trades=[swap("N")])).status_code == 200
    assert client.get(location).json()["status"] == "running"
    assert client.delete(location).json()["status"] == "cancelled"
    assert (
        client.post("/v1/jobs/xva", json=by_id(stored), headers=WAIT | {"Cache-Control": "no-cache"}).json()["status"]
        == "succeeded"
    )


def test_a_quote_after_each_kind_of_change_is_that_of_the_set_sent_whole(client, stored):
    url = f"/v1/netting-sets/{stored}"
    client.put(url, json={"counterparty": "ACME", "trades": [swap(f"S{n}", notional=n * 1e6) for n in range(1, 200)]})
    asked = by_id(stored, new_trades=[swap("N", maturity="3Y")])
    client.post("/v1/quotes", json=asked)
    for change, is_warm in (
        (lambda: client.put(f"{url}/trades/B", json=swap("B", maturity="2Y")), True),
        (lambda: client.put(f"{url}/trades/B", json=swap("B", maturity="4Y")), False),
        (lambda: client.delete(f"{url}/trades/S1"), False),
    ):
        change().raise_for_status()
        answer = client.post("/v1/quotes", json=asked).json()
        whole = run(request(*client.get(url).json()["trades"], paths=256))
        assert (answer["warm"], answer["before"]["cva"]["value"]) == (is_warm, pytest.approx(whole.xva.cva.value))
