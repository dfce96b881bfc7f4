"""A worker goes on taking jobs, or else exits, and says which."""

import signal
import time

import pytest

from tests.support import installs
from tests.support.infrastructure import Firewall
from tests.support.jobs import QUICK, RESUMES_WITHIN, reaches, running, submit, succeeds
from tests.support.requests import request, swap
from tests.support.servers import Deployment, Postgres, Redis, until

pytestmark = pytest.mark.drill
ENDLESS = request(swap(maturity="30Y"), paths=2**20, grid="3D") | {
    "simulation": {"paths": 2**20, "grid": "3D", "pfe_quantile": 0.999}
}
# The `xvadesk` command, but Celery's loop never comes back from the first message that it reads.
FREEZING = """
import time
from celery.signals import task_received
from app.cli import main

task_received.connect(lambda **_: time.sleep(3600), weak=False)
main()
"""


def gauge(service, name):
    lines = service.client.get("/metrics").text.splitlines()
    return next(float(line.split()[1]) for line in lines if line.startswith(f"xvadesk_{name} "))


def health(service, *arguments):
    return service.xvadesk("health", "worker-health", *arguments).popen.wait(60)


@pytest.mark.parametrize("fault", ["down", "hung"])
def test_a_worker_takes_another_job_though_redis_failed_as_its_last_one_ended(start, fault):
    service = start("distributed")
    job = running(service)
    if fault == "down":
        service.redis.process.stop()
        succeeds(service, job)
        time.sleep(3)
        service.redis.start()
    else:
        with service.redis.process.hung():
            succeeds(service, job)
            time.sleep(20)  # past every socket's timeout
    for seed in range(3):
        assert reaches(service, submit(service, QUICK, seed), "succeeded")["attempts"] == 1
    assert service.workers[0].popen.poll() is None
    assert "stopped taking jobs" not in service.workers[0].log.read_text()


def test_a_worker_whose_connection_is_silently_cut_makes_another(own):
    redis = own(Redis())
    firewall = own(Firewall(redis.port))
    service = own(Deployment(own(Postgres()), redis))
    service.workers[0].kill()
    # With no health checks of its own, Celery would wait on the dead connection for good.
    url = f"redis://127.0.0.1:{firewall.port}/0?health_check_interval=3600&socket_timeout=2"
    worker = service.add_worker(redis_url=url)
    succeeds(service, submit(service, QUICK))
    firewall.forget()
    time.sleep(3)
    reaches(service, submit(service, QUICK, 2), "succeeded")
    assert worker.popen.poll() is None
    assert "will connect to Redis again" in worker.log.read_text()


def test_a_worker_whose_loop_has_frozen_is_unhealthy_and_then_exits(start):
    service = start("distributed")
    service.workers[0].kill()
    worker = service.add_worker(command=[installs.python_of("latest"), "-c", FREEZING])
    until(lambda: health(service, "--pid", worker.popen.pid) == 0, 300)
    children = worker.children()
    job = submit(service, QUICK)
    until(lambda: health(service, "--pid", worker.popen.pid) == 1, RESUMES_WITHIN)
    assert worker.popen.wait(RESUMES_WITHIN) == 1
    until(lambda: not any(child.is_running() and child.status() != "zombie" for child in children), 10)
    service.add_worker()
    succeeds(service, job)


def test_a_busy_worker_is_live_and_one_that_is_draining_is_left_to_finish(start):
    service = start("distributed")
    worker = service.workers[0]
    reaches(service, endless := submit(service, ENDLESS), "running", seconds=200)
    submit(service, QUICK)
    time.sleep(15)
    assert (health(service), gauge(service, "live_workers"), gauge(service, "queue_depth")) == (0, 1, 1)
    worker.popen.send_signal(signal.SIGTERM)
    until(lambda: gauge(service, "live_workers") == 0, 20)
    time.sleep(35)  # longer than a stalled worker lives
    assert service.client.get(endless).json()["status"] == "running"
    service.client.delete(endless)
    assert worker.popen.wait(30) == 0
    assert "stopped taking jobs" not in worker.log.read_text()


def test_the_probes_show_a_dead_worker_and_the_age_of_the_queue(start):
    service = start("distributed")
    service.wait_for_workers()
    state = service.client.get("/readyz").json()
    assert (state["status"], state["queued_jobs"], state["oldest_queued_job_seconds"]) == ("ok", 0, 0)
    assert health(service) == 0

    service.workers[0].kill()
    before = time.monotonic()
    job = submit(service, QUICK)
    after = time.monotonic()
    until(lambda: gauge(service, "live_workers") == 0, 20)
    at_least = time.monotonic() - after
    state = service.client.get("/readyz").json()
    assert (state["status"], state["causes"], state["queued_jobs"]) == ("degraded", ["no worker is live"], 1)
    assert at_least <= state["oldest_queued_job_seconds"] <= gauge(service, "oldest_queued_job_seconds")
    assert state["oldest_queued_job_seconds"] <= time.monotonic() - before
    assert health(service) == 1

    service.add_worker()
    succeeds(service, job)
    until(lambda: service.client.get("/readyz").json()["status"] == "ok", 20)


def test_a_worker_started_by_celerys_own_command_is_not_taken_for_stalled(start):
    service = start("distributed")
    service.workers[0].kill()
    celery = [installs.python_of("latest"), "-m", "celery", "--app", "workers.tasks", "worker"]
    worker = service.xvadesk("celery", "--pool", "solo", "--queues", "xvadesk", command=celery)
    batch = {name: value for name, value in QUICK.items() if name != "netting_set"}
    service.client.post("/v1/jobs/xva-batch", json=batch | {"netting_sets": [QUICK["netting_set"]]})
    succeeds(service, submit(service, QUICK))
    time.sleep(13)  # idle, while a part waits in the queue that it does not take from
    reaches(service, submit(service, ENDLESS), "running")
    time.sleep(13)  # its loop is running the job
    assert (health(service, "--pid", worker.popen.pid), gauge(service, "queue_depth")) == (0, 1)
    assert "stopped taking jobs" not in worker.log.read_text()
