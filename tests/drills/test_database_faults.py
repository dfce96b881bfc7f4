"""A database behind a pooler works. One that fails gives 503s, a gateway that is not ready, and a cause in the log."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from app.shipped import example
from tests.support.infrastructure import Pgbouncer, PostgresOnSmallDisk, fill_disk, on_small_disk
from tests.support.jobs import QUICK, WAIT, running, submit, succeeds
from tests.support.requests import request, swap
from tests.support.routes import answers_to, every_request
from tests.support.servers import Deployment, Postgres, Redis, free_port, until, xvadesk_command

pytestmark = pytest.mark.drill


def is_ready(service):
    return service.client.get("/readyz").status_code == 200


def database_of(service):
    return service.settings["database_url"].rpartition("/")[2]


def end_sessions(service):
    sessions = f"pg_stat_activity WHERE datname = '{database_of(service)}'"
    service.postgres.execute(f"SELECT pg_terminate_backend(pid, 5000) FROM {sessions}")


@contextmanager
def down(service):
    service.postgres.stop()
    yield
    service.postgres.start()


def hung(service):
    return service.postgres.process.hung()


@contextmanager
def read_only(service):
    """Sessions that began while it was read-only stay so, like those to the old primary after a failover."""
    service.postgres.execute(f"ALTER DATABASE {database_of(service)} SET default_transaction_read_only = on")
    end_sessions(service)
    yield
    service.postgres.execute(f"ALTER DATABASE {database_of(service)} RESET default_transaction_read_only")


@pytest.mark.parametrize(
    ("fault", "reason", "cause"),
    [
        (down, "is unavailable", "Connection refused"),
        (hung, "does not answer", "had no answer within"),
        (read_only, "is read-only", "in a read-only transaction"),
    ],
    ids=["down", "hung", "read-only"],
)
def test_no_route_gives_a_500_and_all_work_again_afterwards(start, fault, reason, cause):
    service = start("distributed")
    requests = every_request(service.client)
    job = running(service)
    with fault(service):
        ready = service.client.get("/readyz", timeout=10)
        assert (ready.status_code, ready.headers["Retry-After"]) == (503, "5")
        assert reason in ready.json()["detail"]
        assert "xvadesk_database_writable 0.0" in service.client.get("/metrics", timeout=10).text
        answers = answers_to(service.client, requests)
        assert {key: each.status_code for key, each in answers.items() if each.status_code not in (200, 404, 503)} == {}
        for key in (("POST", "/v1/quotes"), ("POST", "/v1/jobs/xva"), ("PUT", "/v1/markets/example")):
            assert (answers[key].status_code, answers[key].headers["Retry-After"]) == (503, "5")
        assert answers["GET", "/v1/jobs"].status_code == (200 if fault is read_only else 503)
        assert answers["GET", "/healthz"].status_code == 200
        until(lambda: cause in service.gateway.log.read_text(), 30)
    until(lambda: is_ready(service), 30)
    assert {service.client.post("/v1/quotes", json=example("quote")).status_code for _ in range(10)} == {200}
    assert succeeds(service, job)["result"]
    succeeds(service, submit(service, QUICK))
    assert "Traceback" not in service.gateway.log.read_text() + service.workers[0].log.read_text()


@pytest.mark.parametrize("kind", ["postgres", "sqlite"])
def test_a_full_disk_is_reported_until_there_is_space_again(own, tmp_path, kind):
    if kind == "postgres":
        service = own(Deployment(postgres := own(PostgresOnSmallDisk()), own(Redis())))
        ballast = fill_disk(postgres.process, postgres.folder / "disk")
    else:
        service = own(Deployment(command=[*on_small_disk(tmp_path, 10), *xvadesk_command()], data_dir=tmp_path))
        ballast = fill_disk(service.gateway, tmp_path)

    def put():
        trades = [swap(os.urandom(50).hex()) for _ in range(500)]
        return service.client.put("/v1/netting-sets/large", json={"counterparty": "ACME", "trades": trades})

    refused = until(lambda: (answer := put()).is_error and answer, 30)
    assert (refused.status_code, "no disk space" in refused.json()["detail"]) == (503, True)
    for _ in range(12):  # with no other write to show it
        assert "no disk space" in service.client.get("/readyz").json().get("detail", "")
        time.sleep(1)
    assert ("No space left" if kind == "postgres" else "disk is full") in service.gateway.log.read_text()
    ballast.unlink()
    until(lambda: is_ready(service), 30)
    assert put().is_success


def test_of_several_hosts_the_one_that_takes_writes_is_found(own):
    standby = own(Postgres())
    primary = own(Postgres())
    standby.execute("ALTER DATABASE postgres SET default_transaction_read_only = on")
    hosts = ",".join(f"127.0.0.1:{port}" for port in (free_port(), standby.port, primary.port))
    service = own(Deployment(database_url=f"postgresql://xvadesk@{hosts}/postgres?target_session_attrs=read-write"))
    succeeds(service, submit(service, QUICK))
    assert primary.execute("SELECT FROM jobs")


def test_all_works_behind_pgbouncer_in_transaction_mode(own):
    postgres = own(Postgres())
    url = own(Pgbouncer(postgres)).through(postgres.new_database())
    service = own(Deployment(postgres, own(Redis()), database_url=url))
    client = service.client
    body = request(swap(), paths=64, grid="1Y")
    client.put("/v1/netting-sets/book", json=body["netting_set"]).raise_for_status()
    client.put("/v1/netting-sets/other", json=body["netting_set"]).raise_for_status()
    body["netting_set"] = "book"

    def trade(number):
        own_seed = body | {"simulation": body["simulation"] | {"seed": number}}
        quote = client.post("/v1/quotes", json=body | {"new_trades": [swap("N")]})
        booking = client.put(f"/v1/netting-sets/other/trades/{number}", json=swap(str(number)))
        job = client.post("/v1/jobs/xva", json=own_seed, headers=WAIT)
        return quote.status_code, booking.status_code, job.json().get("status")

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(trade, range(100))) == {(200, 201, "succeeded")}
    assert '"level": "error"' not in service.gateway.log.read_text() + service.workers[0].log.read_text()
