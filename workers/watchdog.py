"""A worker that stops taking jobs recovers or exits. One that takes them says so, by a heartbeat in the database.

A worker has stalled if Redis answers and yet
- Celery's loop, which reads messages and notes the end of jobs, has not turned; or
- a process is free and messages are waiting, and the worker has taken none.
That covers any cause, such as a connection that a firewall or a failover has silently cut.
A single process that hangs in a job is replaced.
"""

import os
import signal
import socket
import threading
import time
from contextlib import suppress
from typing import Any

import redis
import structlog
from celery import bootsteps
from celery.concurrency import solo
from celery.worker import state

from app.jobs.broker import LANES
from app.jobs.distributed import CeleryQueue
from app.jobs.hung import HungJobs
from app.settings import Settings
from app.store.faults import DatabaseUnavailableError
from app.store.redis_address import RedisAddress
from app.store.stores import Stores
from app.store.workers import BEAT_SECONDS, Worker

# Stalls are counted in looks, one a heartbeat, and not by the clock: a machine that was paused has not stalled.
_LOOKS_TO_RECONNECT = 5
_LOOKS_TO_EXIT = 15
log = structlog.get_logger()


class Watchdog:
    """A thread in the worker's main process."""

    def __init__(self, settings: Settings, address: RedisAddress) -> None:
        self._settings = settings
        self._address = address
        self._has_turned = threading.Event()
        self._must_reconnect = threading.Event()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, consumer: Any) -> None:
        """Call each time that Celery has connected."""
        self._must_reconnect.clear()
        self._has_turned.set()
        if self._thread is None:
            worker = Worker(host=socket.gethostname(), pid=os.getpid(), processes=consumer.pool.num_processes)
            # Started by Celery's own command, a worker may take from one queue alone, or run jobs in its loop.
            lanes = [parts for parts, name in LANES.items() if name in consumer.app.amqp.queues.consume_from]
            is_solo = isinstance(consumer.pool, solo.TaskPool)
            self._thread = threading.Thread(target=self._watch, args=(worker, lanes, is_solo), daemon=True)
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread is not None:
            self._thread.join(BEAT_SECONDS)

    def turn(self) -> None:
        """Call from Celery's loop. It takes an error of the connection as its cue to make a new one."""
        self._has_turned.set()
        if self._must_reconnect.is_set():
            self._must_reconnect.clear()
            raise redis.ConnectionError("no message came on this connection, though some are waiting")

    def _watch(self, worker: Worker, lanes: list[bool], is_solo: bool) -> None:
        stores = Stores(self._settings)
        heartbeats = stores.workers
        hung = HungJobs(stores.jobs)
        queue = CeleryQueue(self._address)
        stalled_looks = 0
        taken = 0
        while not self._is_stopping():
            has_turned = self._has_turned.is_set() or (is_solo and bool(state.active_requests))
            self._has_turned.clear()
            taken_before = taken
            taken = state.all_total_count[0]
            has_queue = queue.ready()
            is_idle = taken == taken_before and len(state.active_requests) < worker.processes
            ignores_messages = has_queue and is_idle and any(queue.length(parts=parts) for parts in lanes)
            has_stalled = has_queue and (ignores_messages or not has_turned)
            stalled_looks = stalled_looks + 1 if has_stalled else 0
            self._act_on(stalled_looks)
            _replace_hung_processes(hung)
            if has_queue and has_turned and stalled_looks < _LOOKS_TO_RECONNECT:
                with suppress(DatabaseUnavailableError):
                    heartbeats.beat(worker)
            self._stopping.wait(BEAT_SECONDS)
        with suppress(DatabaseUnavailableError):
            heartbeats.leave(worker)

    def _act_on(self, stalled_looks: int) -> None:
        if stalled_looks == _LOOKS_TO_RECONNECT:
            log.warning("the worker has stopped taking jobs, and will connect to Redis again")
            self._must_reconnect.set()
        elif stalled_looks == _LOOKS_TO_EXIT and not self._is_stopping():
            log.error("the worker has stopped taking jobs, and exits so that it can be started again")
            os._exit(1)  # an orderly exit needs the loop that has stalled; leases bring back any running job

    def _is_stopping(self) -> bool:
        """After SIGTERM the loop no longer turns, while the last jobs run to their end."""
        return self._stopping.is_set() or state.should_stop is not None or state.should_terminate is not None


def _replace_hung_processes(hung: HungJobs) -> None:
    """Celery starts another process in the place of one that is killed."""
    processes = {str(each.args[0]): each.worker_pid for each in state.active_requests.copy() if each.args}
    for job_id in hung.look(processes):
        if processes[job_id] not in (None, os.getpid()):
            log.error("a worker process has hung, and is replaced", job_id=job_id)
            with suppress(ProcessLookupError):
                os.kill(processes[job_id], signal.SIGKILL)


def consumer_step(watchdog: Watchdog) -> type:
    """Return the step that ties a watchdog to Celery's consumer, which is stopped and started at each reconnection."""

    class WatchdogStep(bootsteps.StartStopStep):  # type: ignore[misc]
        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None
        started_at = float("-inf")

        def start(self, consumer: Any) -> None:
            # A Redis that accepts connections and refuses reads, as a replica does, would be tried without a pause.
            time.sleep(max(self.started_at + BEAT_SECONDS - time.monotonic(), 0))
            self.started_at = time.monotonic()
            watchdog.start(consumer)
            self.timer = consumer.timer.call_repeatedly(BEAT_SECONDS / 4, watchdog.turn)

        def stop(self, consumer: Any) -> None:
            if self.timer is not None:
                self.timer.cancel()

        def shutdown(self, consumer: Any) -> None:
            watchdog.stop()

    return WatchdogStep
