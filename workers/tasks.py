"""The Celery application and its one task. `xvadesk worker` runs it."""

from functools import cache
from typing import Any

from celery.signals import setup_logging

from app.jobs.distributed import TASK, CeleryQueue, celery_app
from app.jobs.runner import execute
from app.jobs.stores import Stores
from app.runtime import configure_logs
from app.settings import Settings

settings = Settings()
if settings.redis_url is None:
    raise RuntimeError("a worker needs XVADESK_DATABASE_URL and XVADESK_REDIS_URL")
_REDIS_URL = settings.redis_url.get_secret_value()
app = celery_app(_REDIS_URL)


@cache
def _connections() -> tuple[Stores, CeleryQueue]:
    """Connect in the child process: a connection must not cross a fork."""
    return Stores(settings), CeleryQueue(_REDIS_URL)


def run_job(job_id: str) -> None:
    stores, queue = _connections()
    outcome = execute(str(job_id), stores)
    queue.publish(outcome.publish)
    if outcome.ended:
        queue.announce(job_id)


def _use_our_logs(**_: Any) -> None:
    configure_logs(settings.log_level)


app.task(name=TASK)(run_job)
setup_logging.connect(_use_our_logs)
