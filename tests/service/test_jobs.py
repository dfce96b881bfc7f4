"""The life of a job over HTTP, embedded and on Postgres, Redis and Celery."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from app.jobs.head_start import Preview
from app.schemas.jobs import StoredInput
from app.store.job_records import StoredRequest
from tests.support.requests import PRODUCTS, request, run, swap
from tests.support.servers import until

WAIT = {"Prefer": "wait=120"}
seeds = itertools.count(1000)


def fresh(**changes):
    return request(swap(), **{"paths": 256, "seed": next(seeds)} | changes)


def slow():
    return fresh(paths=2**20, grid="1W")


def figures(result):
    return {name: value for name, value in result.items() if name != "provenance"}


def test_both_ways_to_run_give_the_figures_of_the_library(client):
    body = request(*PRODUCTS.values(), paths=1024)
    answer = client.post("/v1/jobs/xva", json=body, headers=WAIT)
    assert (answer.status_code, answer.json()["status"], answer.json()["progress"]) == (200, "succeeded", 1)
    assert figures(answer.json()["result"]) == figures(run(body).model_dump(mode="json"))


def test_refused_requests_among_good_ones_leave_no_job_and_hold_up_no_worker(client):
    def submit(body):
        return client.post("/v1/jobs/xva", json=body, headers=WAIT)

    good = [request(swap(notional=1e6 * size), paths=256, seed=next(seeds)) for size in range(1, 7)]
    unknown_index = request(swap(index="EUR-NOTHING"), paths=256)
    too_costly = request(*PRODUCTS.values(), paths=2**20, grid="3D", pfe_quantile=0.999)
    bodies = [each for body in good for each in (unknown_index, body, too_costly)]
    last_before = submit(fresh()).json()["id"]
    with ThreadPoolExecutor(3) as pool:
        answers = [*map(submit, bodies[:9]), *pool.map(submit, bodies[9:])]

    assert [answer.status_code for answer in answers] == [422, 200, 422] * len(good)
    jobs = [answer.json() for answer in answers[1::3]]
    assert [figures(job["result"]) for job in jobs] == [figures(run(body).model_dump(mode="json")) for body in good]
    assert {job["attempts"] for job in jobs} == {1}
    latest = [job["id"] for job in client.get("/v1/jobs").json()["items"][: len(good) + 1]]
    assert set(latest) == {last_before, *(job["id"] for job in jobs)}


def test_a_preview_of_a_job_reaches_the_worker_whole():
    inputs = [StoredInput(pointer="/market", id="close", version=3)]
    for simm_versions in (None, b'{"house":\n{}}'):
        preview = Preview("xva", StoredRequest(json=b'{"a":\n1}', inputs=inputs, simm_versions=simm_versions))
        assert Preview.from_bytes(preview.to_bytes()) == preview


def test_a_job_is_accepted_then_polled(client):
    answer = client.post("/v1/jobs/xva", json=fresh())
    assert (answer.status_code, answer.headers["Location"]) == (202, f"/v1/jobs/{answer.json()['id']}")
    job = until(lambda: (job := client.get(answer.headers["Location"]).json())["status"] == "succeeded" and job)
    assert job["result"]["provenance"]["request_hash"] == job["request_hash"]
    assert (job["attempts"], job["error"], job["cached"]) == (1, None, False)


def test_the_cache_knows_a_request_however_it_is_spelt(client):
    body = fresh()
    first = client.post("/v1/jobs/xva", json=body, headers=WAIT).json()
    respelt = dict(reversed(body.items())) | {"method": {"integration": "trapezoid"}}
    again = client.post("/v1/jobs/xva", json=respelt, headers=WAIT).json()
    assert (again["cached"], again["result"]) == (True, first["result"])
    forced = client.post("/v1/jobs/xva", json=body, headers=WAIT | {"Cache-Control": "no-cache"}).json()
    assert (forced["cached"], figures(forced["result"])) == (False, figures(first["result"]))
    body["market"]["credit"]["ACME"]["recovery"] = 0.41
    assert client.post("/v1/jobs/xva", json=body, headers=WAIT).json()["cached"] is False


def test_an_idempotency_key_makes_one_job(client):
    body = fresh()
    headers = {"Idempotency-Key": uuid4().hex}
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: client.post("/v1/jobs/xva", json=body, headers=headers), range(6)))
    assert len({answer.json()["id"] for answer in answers}) == 1
    assert client.post("/v1/jobs/xva", json=fresh(), headers=headers).status_code == 422


def test_cancelling_frees_the_worker(client):
    running, queued = (client.post("/v1/jobs/xva", json=slow()).headers["Location"] for _ in range(2))
    until(lambda: client.get(running).json()["progress"] > 0)
    waited = client.get(running, headers={"Prefer": "wait=0.1"}).json()
    assert (waited["status"], client.get(queued).json()["status"]) == ("running", "queued")
    assert [client.delete(job).json()["status"] for job in (queued, running)] == ["cancelled"] * 2
    done = client.post("/v1/jobs/xva", json=fresh(), headers=WAIT).json()
    assert client.delete(f"/v1/jobs/{done['id']}").json() == done
    assert [(job["status"], job["result"]) for job in (client.get(running).json(), client.get(queued).json())] == [
        ("cancelled", None)
    ] * 2
    assert client.get(queued).json()["attempts"] == 0


def test_progress_is_streamed_until_the_end(client):
    location = client.post("/v1/jobs/xva", json=fresh(paths=2**19, grid="1W")).headers["Location"]
    with client.stream("GET", f"{location}/events") as stream:
        jobs = [json.loads(line[5:]) for line in stream.iter_lines() if line.startswith("data:")]
    progress = [job["progress"] for job in jobs]
    assert progress == sorted(progress)
    assert any(0 < share < 1 for share in progress)
    assert (jobs[-1]["status"], jobs[-1]["result"]["xva"]["cva"]["value"] > 0) == ("succeeded", True)


def test_jobs_are_listed_newest_first_in_pages(client):
    ids = [client.post("/v1/jobs/xva", json=fresh(), headers=WAIT).json()["id"] for _ in range(3)]
    first = client.get("/v1/jobs", params={"limit": 2, "status": "succeeded", "kind": "xva"}).json()
    second = client.get("/v1/jobs", params={"limit": 1, "cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["items"] + second["items"]] == ids[::-1]


def test_a_job_can_be_rerun_from_what_it_stored(client):
    job = client.post("/v1/jobs/xva", json=fresh(), headers=WAIT).json()
    assert client.get(f"/v1/jobs/{job['id']}/request").json()["method"]["survival"] == "first_to_default"
    again = client.post(f"/v1/jobs/{job['id']}/rerun", headers=WAIT).json()
    assert (again["cached"], again["request_hash"], figures(again["result"])) == (
        False,
        job["request_hash"],
        figures(job["result"]),
    )


@pytest.mark.parametrize(
    ("method", "path"), [("GET", ""), ("DELETE", ""), ("GET", "/events"), ("GET", "/request"), ("POST", "/rerun")]
)
def test_an_unknown_job_is_a_404_problem(embedded, method, path):
    answer = embedded.request(method, f"/v1/jobs/nothing{path}")
    assert (answer.status_code, answer.headers["content-type"]) == (404, "application/problem+json")
