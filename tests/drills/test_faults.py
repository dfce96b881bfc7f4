"""An accepted job always ends, with one result. Each drill has servers of its own, with default settings."""

import base64
import json
import pickle
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import psycopg
import pytest

from app.jobs.broker import LANES
from app.jobs.distributed import CeleryQueue
from app.store.redis_address import RedisAddress
from tests.support.jobs import LONG, QUICK, RESUMES_WITHIN, WAIT, reaches, running, submit, succeeds
from tests.support.requests import run, swap
from tests.support.servers import Deployment, until

pytestmark = pytest.mark.drill
both_modes = pytest.mark.parametrize("mode", ["embedded", "distributed"])


def computing_process(service):
    children = (service.workers[0] if service.workers else service.gateway).children()
    return max(
        (child for child in children if child.status() != psutil.STATUS_ZOMBIE),
        key=lambda child: child.memory_info().rss,
    )


@both_modes
def test_a_killed_workers_job_is_run_again(start, mode):
    job = running(service := start(mode))
    if mode == "embedded":
        computing_process(service).kill()
    else:
        service.workers[0].kill()
        service.add_worker()
    until(lambda: service.client.get(job).json()["attempts"] == 2, RESUMES_WITHIN)
    assert succeeds(service, job)["result"]["xva"] == run(LONG).xva.model_dump()


@both_modes
def test_a_process_that_hangs_in_a_job_is_replaced(start, mode):
    job = running(service := start(mode, lease_seconds=3))
    (hung := computing_process(service)).suspend()
    reaches(service, job, "running", attempts=2, seconds=2 * RESUMES_WITHIN)
    assert not hung.is_running()
    succeeds(service, job)


@both_modes
def test_a_job_that_keeps_killing_its_worker_fails_with_a_reason(start, mode):
    job = running(service := start(mode, lease_seconds=3))
    for attempt in (1, 2, 3):
        reaches(service, job, "running", attempt)
        computing_process(service).kill()
    assert "died in each of 3 attempts" in reaches(service, job, "failed")["error"]["detail"]
    succeeds(service, submit(service, QUICK))


@both_modes
def test_jobs_outlive_a_killed_gateway(start, mode):
    service = start(mode)
    jobs = [running(service), submit(service, QUICK)]
    service.gateway.kill()
    service.gateway.start()
    until(lambda: (found := service.client.get(jobs[0]).json())["attempts"] == 2 or found["result"], RESUMES_WITHIN)
    assert all(succeeds(service, job)["result"] for job in jobs)


@both_modes
def test_sigterm_drains(start, mode):
    job = running(service := start(mode))
    process = service.workers[0] if service.workers else service.gateway
    assert process.stop() in (0, -signal.SIGTERM)
    process.start()
    found = until(lambda: service.client.get(job).json())
    assert (found["status"], found["attempts"]) == ("succeeded", 1)


def test_redis_dies_and_comes_back_empty(start):
    service = start("distributed")
    stored = succeeds(service, done := submit(service, QUICK))
    jobs = [running(service), submit(service, QUICK, 2)]
    service.redis.process.kill()
    assert service.client.get(done).json() == stored
    assert service.client.post("/v1/jobs/xva", json=QUICK, headers=WAIT).json()["result"] == stored["result"]
    assert service.client.get("/readyz").json()["status"] == "degraded"
    jobs.append(submit(service, QUICK, 3))
    time.sleep(5)
    service.redis.start()
    assert [reaches(service, job, "succeeded")["attempts"] for job in jobs] == [1, 1, 1]


def test_postgres_restarts(start):
    service = start("distributed")
    jobs = [running(service), submit(service, QUICK)]
    service.postgres.stop()
    for answer in (
        service.client.get(jobs[0]),
        service.client.post("/v1/jobs/xva", json=LONG),
        service.client.get("/readyz"),
    ):
        assert (answer.status_code, answer.headers["Retry-After"]) == (503, "5")
    assert service.client.get("/healthz").status_code == 200
    assert "xvadesk_database_up 0.0" in service.client.get("/metrics").text
    time.sleep(8)
    service.postgres.start()
    assert all(reaches(service, job, "succeeded")["result"] for job in jobs)


def test_repeated_messages_corrupt_caches_and_pickles_do_no_harm(start):
    service = start("distributed", workers=2)
    job = running(service)
    redis = service.redis.client
    queue = CeleryQueue(RedisAddress.read(service.redis.url, ""))
    queue.publish([job.split("/")[-1]] * 3)
    first = succeeds(service, job)
    queue.publish([first["id"]])

    class Marker:
        def __reduce__(self):
            return open, (str(service.folder / "unpickled"), "w")

    entries = list(redis.scan_iter("xvadesk:cache:*"))
    assert entries
    for name in entries:
        redis.set(name, pickle.dumps(Marker()))
    properties = {
        "body_encoding": "base64",
        "delivery_tag": "t",
        "delivery_info": {"exchange": "", "routing_key": LANES[False]},
    }
    message = {
        "body": base64.b64encode(pickle.dumps(Marker())).decode(),
        "content-type": "application/x-python-serialize",
        "content-encoding": "binary",
    }
    redis.lpush(
        LANES[False],
        json.dumps(message | {"headers": {"task": "xvadesk.run_job", "id": "1"}, "properties": properties}),
    )

    assert service.client.post("/v1/jobs/xva", json=LONG, headers=WAIT).json()["result"] == first["result"]
    succeeds(service, submit(service, QUICK))
    assert (first["attempts"], service.client.get(job).json()) == (1, first)
    assert not (service.folder / "unpickled").exists()


@both_modes
def test_replicas_migrate_at_once(start, mode):
    service = start(mode)
    service.settings |= {"data_dir": service.folder / "new"}
    if service.postgres:
        service.settings["database_url"] = service.postgres.new_database()
    replicas = [service.xvadesk(f"migrate-{number}", "migrate") for number in range(4)]
    assert [replica.popen.wait(120) for replica in replicas] == [0] * 4
    if service.postgres:
        with psycopg.connect(service.settings["database_url"]) as connection:
            assert connection.execute("SELECT count(*) FROM alembic_version").fetchone() == (1,)


def test_two_gateways_share_jobs_and_lose_no_booking(start):
    one = start("distributed")
    with Deployment(workers=1, **{name: one.settings[name] for name in ("database_url", "redis_url")}) as other:
        assert succeeds(other, submit(one, QUICK))["attempts"] == 1
        one.client.put("/v1/netting-sets/shared", json={"counterparty": "ACME"})
        with ThreadPoolExecutor(8) as pool:
            list(
                pool.map(
                    lambda n: (one, other)[n % 2].client.put(f"/v1/netting-sets/shared/trades/{n}", json=swap(str(n))),
                    range(60),
                )
            )
        assert len(other.client.get("/v1/netting-sets/shared").json()["trades"]) == 60


def test_retention_prunes_old_jobs_and_keeps_books(start):
    service = start("embedded", retention_days=3 / 86400)
    service.client.put("/v1/netting-sets/kept", json={"counterparty": "ACME"})
    succeeds(service, job := submit(service, QUICK))
    until(lambda: service.client.get(job).status_code == 404, 30)
    assert service.client.get("/v1/netting-sets/kept").status_code == 200
