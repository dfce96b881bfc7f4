"""Threads for each kind of work, so that one kind never waits behind another, and 429 when a kind has too much.

Reads use the web framework's own threads, and the probes have theirs.
"""

import asyncio
import contextvars
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import ParamSpec, TypeVar

from app.api.metrics import REQUESTS_SHED
from app.cores import usable_cores
from app.runtime import yield_to_warm_quotes
from app.settings import Settings

P = ParamSpec("P")
T = TypeVar("T")
_MOST_WAITING = 1000
_LONGEST_RETRY_SECONDS = 60
_BODIES = "large bodies"
_COUNTED_FROM_BYTES = 1 << 20
_MOST_BYTES_AT_WORK = 20 << 20  # a larger body goes alone
_MOST_BYTES_WAITING = 256 << 20
_BYTES_A_SECOND = 4 << 20  # roughly, for a price


class BusyError(Exception):
    """The request was not started, and may be sent again."""

    def __init__(self, work: str, seconds_to_clear: float) -> None:
        self.retry_seconds = min(max(math.ceil(seconds_to_clear), 1), _LONGEST_RETRY_SECONDS)
        super().__init__(f"too many {work} are waiting: try again in {self.retry_seconds} s")


class Pool:
    """A few threads, and a line of requests that wait for one on the event loop, where they hold none."""

    def __init__(
        self,
        work: str,
        *,
        threads: int,
        longest_wait: float,
        most_waiting: int = _MOST_WAITING,
        in_background: bool = False,
    ) -> None:
        self._work = work
        self._threads = threads
        self._longest_wait = longest_wait
        self._most_admitted = threads + most_waiting
        self._executor = ThreadPoolExecutor(threads, work, yield_to_warm_quotes if in_background else None)
        self._free = asyncio.Semaphore(threads)
        self._admitted = 0
        self._typical_seconds = 1.0
        self._shed = REQUESTS_SHED.labels(work)

    async def run(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        if self._admitted >= self._most_admitted:
            raise self._busy()
        self._admitted += 1
        try:
            await self._take_turn()
            started = time.monotonic()
            try:
                call = partial(contextvars.copy_context().run, function, *args, **kwargs)  # for the request's log lines
                return await asyncio.get_running_loop().run_in_executor(self._executor, call)
            finally:
                self._free.release()
                self._typical_seconds += (time.monotonic() - started - self._typical_seconds) / 4
        finally:
            self._admitted -= 1

    def close(self) -> None:
        self._executor.shutdown(wait=False)

    async def _take_turn(self) -> None:
        try:
            async with asyncio.timeout(self._longest_wait):
                await self._free.acquire()
        except TimeoutError:
            raise self._busy() from None

    def _busy(self) -> BusyError:
        """Ask the client to come back when the present line should have cleared."""
        self._shed.inc()
        return BusyError(self._work, self._typical_seconds * self._admitted / self._threads)


class BodyBudget:
    """Large bodies take turns, since one takes up to forty times its size in memory until it is answered."""

    def __init__(self, longest_wait: float) -> None:
        self._longest_wait = longest_wait
        self._bytes_at_work = 0
        self._bytes_waiting = 0
        self._first_in_line = asyncio.Lock()
        self._freed = asyncio.Event()
        self._shed = REQUESTS_SHED.labels(_BODIES)

    async def take(self, size: int) -> ExitStack:
        """Wait for room for a body of so many bytes. Closing what is returned gives the room back."""
        room = ExitStack()
        if size < _COUNTED_FROM_BYTES:
            return room
        if self._bytes_waiting >= _MOST_BYTES_WAITING:
            raise self._busy()
        self._bytes_waiting += size
        try:
            async with asyncio.timeout(self._longest_wait), self._first_in_line:
                while self._bytes_at_work and self._bytes_at_work + size > _MOST_BYTES_AT_WORK:
                    self._freed.clear()
                    await self._freed.wait()
        except TimeoutError:
            raise self._busy() from None
        finally:
            self._bytes_waiting -= size
        self._bytes_at_work += size
        room.callback(self._give_back, size)
        return room

    def _give_back(self, size: int) -> None:
        self._bytes_at_work -= size
        self._freed.set()

    def _busy(self) -> BusyError:
        self._shed.inc()
        seconds = (self._bytes_at_work + self._bytes_waiting) / _BYTES_A_SECOND
        return BusyError(_BODIES, seconds)


class Pools:
    """More threads than these would only share the same cores, and add to the memory in use."""

    def __init__(self, settings: Settings) -> None:
        cores = min(usable_cores(), 8)
        pool = partial(Pool, longest_wait=settings.max_wait_seconds)
        self.warm_quotes = pool("warm quotes", threads=2 * cores)
        self.cold_quotes = pool(
            "cold quotes", threads=max(cores // 2, 2), most_waiting=settings.max_waiting_quotes, in_background=True
        )
        # Prices, today's margin and capital, the checks of a new job, imports and exports.
        self.computations = pool("computations", threads=2 * cores)
        self.writes = pool("writes", threads=8)
        self.large_bodies = pool(_BODIES, threads=2)
        self.body_budget = BodyBudget(settings.max_wait_seconds)

    def close(self) -> None:
        for pool in (self.warm_quotes, self.cold_quotes, self.computations, self.writes, self.large_bodies):
            pool.close()
