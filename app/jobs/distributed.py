"""The queue on Celery and Redis. Only ids travel, as JSON; all state is in the database."""

import threading
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress

import redis

from app.jobs.broker import LANES, TASK, Broker
from app.jobs.queue import Waiters
from app.store.faults import FaultLog, one_line
from app.store.job_records import NewJob
from app.store.outage import Outage
from app.store.redis_address import RedisAddress

_CHANNEL = "xvadesk:ended"
_TRIAL_KEY = "xvadesk:trial"
_PAUSE_SECONDS = 1.0
_FAILURE_STANDS_SECONDS = 10.0  # longer than the sweeper takes to try again
_NO_QUEUE = "Redis is unavailable; jobs are stored, and sent when it is back"


class CeleryQueue:
    """Without `waiters` it only sends, as a worker needs."""

    own_workers = 0

    def __init__(self, address: RedisAddress, waiters: Waiters | None = None) -> None:
        self._celery = Broker(address)
        self._connection = self._celery.connection_for_write()
        self._sending = threading.Lock()
        self._failed_at: float | None = None
        self._redis = address.client()
        self._outage = Outage(self._redis)
        self._waiters = waiters
        self._faults = FaultLog()
        self._stopping = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def ready(self) -> bool:
        """A Redis that is full, or has become a replica, answers a read. So try a write."""
        try:
            self._redis.set(_TRIAL_KEY, 1, ex=60)
        except redis.RedisError as error:
            self._faults.note(_NO_QUEUE, one_line(error))
            self._redis.connection_pool.disconnect(inuse_connections=False)
            return False
        failed_at = self._failed_at
        return failed_at is None or time.monotonic() - failed_at > _FAILURE_STANDS_SECONDS

    def head_start(self, job: NewJob) -> AbstractContextManager[None]:
        """Celery's workers get none: they learn of a job only from the database."""
        return nullcontext()

    def publish(self, job_ids: Sequence[str], *, parts: bool = False) -> None:
        for job_id in job_ids:
            with self._sending:
                if self._outage.goes_on:
                    return
                try:
                    self._send(job_id, LANES[parts])
                    self._failed_at = None
                except Exception as error:  # the job is stored, so no fault here may fail its request
                    self._faults.note(_NO_QUEUE, one_line(error))
                    self._outage.begin()
                    self._reconnect()
                    self._failed_at = time.monotonic()

    def length(self, *, parts: bool) -> int | None:
        try:
            return None if self._outage.goes_on else self._redis.llen(LANES[parts])
        except redis.RedisError:
            self._outage.begin()
            return None

    def announce(self, job_id: str) -> None:
        if self._waiters is not None:
            self._waiters.wake(job_id)
        try:
            if not self._outage.goes_on:  # waiters also look at the database now and then
                self._redis.publish(_CHANNEL, job_id)
        except redis.RedisError:
            self._outage.begin()

    def _send(self, job_id: str, lane: str) -> None:
        once_more = {"max_retries": 1, "interval_start": 0}  # an idle connection may have been closed
        self._celery.send_task(TASK, [job_id], queue=lane, connection=self._connection, retry_policy=once_more)

    def _reconnect(self) -> None:
        """After a failover the old connection may lead to a replica."""
        with suppress(Exception):
            self._connection.collect(socket_timeout=0.1)
        self._connection = self._celery.connection_for_write()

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
