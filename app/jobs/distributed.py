"""The queue on Celery and Redis. Only ids travel, as JSON; all state is in the database."""

import threading
import time
from collections.abc import Sequence
from contextlib import suppress

import redis
import structlog
from celery import Celery
from kombu.exceptions import KombuError

from app.jobs.queue import Waiters
from app.store.cache import connect

TASK = "xvadesk.run_job"
LANES = {False: "xvadesk", True: "xvadesk-parts"}
_CHANNEL = "xvadesk:ended"
_PAUSE_SECONDS = 1.0
log = structlog.get_logger()


def celery_app(redis_url: str) -> Celery:
    app = Celery("xvadesk", broker=redis_url, set_as_current=False)
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_default_queue=LANES[False],
        # With both, a worker holds no message but the one it is running, so no job waits behind a long one.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_proc_alive_timeout=60,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={"socket_connect_timeout": 1, "socket_timeout": 10, "socket_keepalive": True},
    )
    return app


class CeleryQueue:
    """Without `waiters` it only sends, as a worker needs."""

    def __init__(self, redis_url: str, waiters: Waiters | None = None) -> None:
        self._celery, self._redis, self._waiters = celery_app(redis_url), connect(redis_url), waiters
        self._celery.conf.broker_transport_options |= {"max_retries": 0, "socket_timeout": 2}
        self._stopping, self._paused_until = threading.Event(), 0.0

    def start(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def ready(self) -> bool:
        return self.length(parts=False) is not None

    def publish(self, job_ids: Sequence[str], *, parts: bool = False) -> None:
        if time.monotonic() < self._paused_until:
            return
        try:
            for job_id in job_ids:
                self._celery.send_task(
                    TASK, [job_id], queue=LANES[parts], retry_policy={"max_retries": 1, "interval_start": 0}
                )
        except (KombuError, redis.RedisError, OSError):
            self._paused_until = time.monotonic() + _PAUSE_SECONDS
            log.warning("Redis is unavailable; the sweeper will publish the job")

    def length(self, *, parts: bool) -> int | None:
        try:
            return self._redis.llen(LANES[parts])
        except redis.RedisError:
            return None

    def announce(self, job_id: str) -> None:
        if self._waiters is not None:
            self._waiters.wake(job_id)
        with suppress(redis.RedisError):  # waiters also look at the database now and then
            self._redis.publish(_CHANNEL, job_id)

    def _listen(self) -> None:
        while self._waiters is not None and not self._stopping.is_set():
            try:
                with self._redis.pubsub(ignore_subscribe_messages=True) as subscription:
                    subscription.subscribe(_CHANNEL)
                    while not self._stopping.is_set():
                        if message := subscription.get_message(timeout=1):
                            self._waiters.wake(message["data"].decode(errors="replace"))
            except redis.RedisError:
                self._stopping.wait(_PAUSE_SECONDS)
