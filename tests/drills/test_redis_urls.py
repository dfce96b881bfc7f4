"""The queue and the cache reach the same Redis, in the same way, by every kind of URL."""

import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from tests.support.infrastructure import Sentinel, self_signed
from tests.support.jobs import QUICK, reaches, submit, succeeds
from tests.support.routes import answers_to, every_request
from tests.support.servers import Deployment, Postgres, Redis, free_port, until

pytestmark = pytest.mark.drill
PASSWORD = "p@ss/w:rd;#?%41"
LOGIN = f":{quote(PASSWORD, safe='')}@"


@pytest.fixture
def deploy(own):
    return lambda redis, url, **options: own(Deployment(own(Postgres()), redis, redis_url=url, **options))


def works(service, redis, db=0):
    """A job runs, and both the queue and the cache have left their marks in that database of that Redis alone."""
    service.wait_for_workers()
    succeeds(service, submit(service, QUICK))
    assert service.client.get("/readyz").json()["status"] == "ok"
    assert list(redis.client.info("keyspace")) == [f"db{db}"]
    marks = b" ".join(redis.client.eval("redis.call('SELECT', ARGV[1]) return redis.call('KEYS', '*')", 0, db))
    assert b"xvadesk:cache:" in marks
    assert b"_kombu.binding" in marks
    assert "p@ss" not in (logs := service.gateway.log.read_text() + service.workers[0].log.read_text())
    assert "p%40ss" not in logs


def test_options_and_a_password_are_honoured_and_celerys_own_variables_are_not(own, deploy):
    redis = own(Redis(password=PASSWORD))
    other = own(Redis())
    url = f"redis://{LOGIN}127.0.0.1:{redis.port}/3?socket_timeout=5&socket_connect_timeout=2&client_name=desk"
    variables = dict.fromkeys(("CELERY_BROKER_URL", "CELERY_BROKER_READ_URL", "CELERY_RESULT_BACKEND"), other.url)
    works(service := deploy(redis, url, environment=variables), redis, db=3)
    assert {each["name"] for each in redis.client.client_list() if each["db"] == "3"} == {"desk"}
    assert other.client.info("stats")["total_connections_received"] == 1  # this test's own
    assert "CELERY_BROKER_URL is ignored" in service.gateway.log.read_text()


def test_a_unix_socket(own, deploy):
    redis = own(Redis("--unixsocket", "redis.sock", password=PASSWORD))
    works(deploy(redis, f"unix://{LOGIN}{redis.folder}/redis.sock?db=2"), redis, db=2)


def test_sentinels_lead_to_the_master_and_after_a_failover_to_the_next(own, deploy):
    master = own(Redis(password=PASSWORD))
    replica = own(Redis("--replicaof", "127.0.0.1", master.port, password=PASSWORD))
    until(lambda: replica.client.info("replication")["master_link_status"] == "up")
    sentinel = own(Sentinel(master))
    service = deploy(master, f"sentinel://{LOGIN}127.0.0.1:{free_port()},127.0.0.1:{sentinel.port}/desk/1")
    works(service, master, db=1)
    until(lambda: sentinel.client.sentinel_slaves("desk"))
    master.process.kill()
    reaches(service, submit(service, QUICK, 2), "succeeded")
    until(lambda: service.client.get("/readyz").json()["status"] == "ok", 30)


@pytest.mark.parametrize(
    ("name", "options", "is_trusted"),
    [
        ("IP:127.0.0.1", "ssl_ca_certs={certificate}", True),
        ("IP:127.0.0.1", "", False),
        ("DNS:other.invalid", "ssl_ca_certs={certificate}", False),
        ("DNS:other.invalid", "ssl_cert_reqs=CERT_NONE", True),
    ],
    ids=["signed", "unknown signer", "another's name", "told not to check"],
)
def test_a_certificate_is_checked_unless_the_url_says_not_to(own, deploy, tmp_path, name, options, is_trusted):
    certificate, key = self_signed(tmp_path, name)
    files = ["--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]
    redis = own(Redis("--tls-port", port := free_port(), *files))
    service = deploy(redis, f"rediss://127.0.0.1:{port}/0?{options.format(certificate=certificate)}")
    if is_trusted:
        works(service, redis)
        return
    job = submit(service, QUICK)
    for process in (service.gateway, service.workers[0]):
        until(lambda log=process.log: "certificate verify failed" in log.read_text(), 120)
    assert service.client.get("/readyz").json()["status"] == "degraded"
    assert (service.client.get(job).json()["status"], redis.client.dbsize()) == ("queued", 0)


@pytest.mark.parametrize("fault", ["hung", "full", "replica", "new password"])
def test_no_route_gives_a_500_for_a_redis_that_takes_no_jobs(start, fault):
    service = start("distributed", max_job_cost=3e9)
    service.wait_for_workers()
    redis = service.redis.client
    requests = every_request(service.client)

    def check():
        answers = answers_to(service.client, requests)
        assert {key: each.status_code for key, each in answers.items() if each.status_code >= 500} == {}
        assert answers["POST", "/v1/quotes"].status_code == 200
        assert "Redis takes no jobs" in service.client.get("/readyz", timeout=10).json()["causes"]
        for each in service.client.get("/v1/jobs").json()["items"]:
            service.client.delete(f"/v1/jobs/{each['id']}")
        return submit(service, QUICK)

    if fault == "hung":
        with service.redis.process.hung():
            job = check()
    else:
        start_fault, end_fault = {
            "full": ("CONFIG SET maxmemory 1", "CONFIG SET maxmemory 0"),
            "replica": (f"REPLICAOF 127.0.0.1 {free_port()}", "REPLICAOF NO ONE"),
            "new password": ("CONFIG SET requirepass other", "ACL SETUSER default nopass"),
        }[fault]
        redis.execute_command(*start_fault.split())
        redis.client_kill_filter(_type="normal", skipme=True)
        job = check()
        time.sleep(3)
        redis.execute_command(*end_fault.split())
    reaches(service, job, "succeeded")
    until(lambda: service.client.get("/readyz").json()["status"] == "ok", 30)
    assert service.workers[0].popen.poll() is None
    assert "Redis is unavailable" in service.gateway.log.read_text()


def test_jobs_sent_while_redis_hangs_are_all_accepted_and_hold_up_nothing(start):
    service = start("distributed")
    with service.redis.process.hung(), ThreadPoolExecutor(40) as pool:
        jobs = list(pool.map(lambda seed: submit(service, QUICK, seed), range(40)))  # none is shed for waiting
    for job in jobs:
        reaches(service, job, "succeeded", seconds=200)
