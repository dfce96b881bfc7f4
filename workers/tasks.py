"""The Celery application and its one task. `xvadesk worker` runs it."""

import warnings
from functools import cache
from typing import Any

from celery.signals import setup_logging

from app.jobs.broker import TASK, Broker, broker_address
from app.jobs.distributed import CeleryQueue
from app.jobs.runner import Runner
from app.runtime import configure_logs
from app.settings import Settings
from app.store.stores import Stores
from workers.watchdog import Watchdog, consumer_step

settings = Settings()
if (_found := broker_address(settings)) is None:
    raise RuntimeError("a worker needs XVADESK_DATABASE_URL and XVADESK_REDIS_URL")
_ADDRESS = _found
app = Broker(_ADDRESS)


@cache
def _connections() -> tuple[Runner, CeleryQueue]:
    """Connect in the child process: a connection must not cross a fork."""
    return Runner(Stores(settings)), CeleryQueue(_ADDRESS)


def run_job(job_id: str) -> None:
    runner, queue = _connections()
    outcome = runner.execute(str(job_id))
    queue.publish(outcome.publish)
    if outcome.ended:
        queue.announce(job_id)


def _use_our_logs(**_: Any) -> None:
    configure_logs(settings.log_level)
    # Celery repeats this at each reconnection, of a setting that we have chosen.
    warnings.filterwarnings("ignore", "(?s).*worker_cancel_long_running_tasks_on_connection_loss")


app.task(name=TASK)(run_job)
app.steps["consumer"].add(consumer_step(Watchdog(settings, _ADDRESS)))
setup_logging.connect(_use_our_logs)
