"""Refusals, written to the audit trail. Anyone can cause one, so they must not fill the database or hold threads."""

import asyncio
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import cast, get_args

import structlog

from app.access.rate_limit import RateLimit
from app.schemas.access import Subject
from app.schemas.documents import Collection
from app.store.audit import AuditTrail, Event
from app.store.faults import DatabaseUnavailableError
from app.store.identity import Activity, Denial

_A_SECOND = 2  # for each caller, and for all unknown callers together
_BURST_SECONDS = 150
_PATIENCE_SECONDS = 1.0
_NAMED_BY_PATH = re.compile(f"/v1/({'|'.join((*get_args(Collection), 'quotes', 'jobs', 'runs'))})/([^/]+)")
log = structlog.get_logger()


class Refusals:
    def __init__(self, trail: AuditTrail) -> None:
        self._trail = trail
        self._limit = RateLimit(_A_SECOND, burst_seconds=_BURST_SECONDS)
        self._left_out = Counter[str | None]()  # by caller, since its last entry
        self._writer = ThreadPoolExecutor(1, "refusals")

    async def record(self, activity: Activity, denial: Denial, path: str) -> None:
        """Return once the entry is stored, or the database has been slow. The log has every refusal in any case."""
        caller = activity.identity.name
        log.warning("refused", caller=caller, reason=denial.reason)
        if not self._limit.allows(caller):
            self._left_out[caller] += 1
            return
        detail = denial.reason
        if left_out := self._left_out.pop(caller, 0):
            detail += f" ({left_out:,} refusals before this one came too fast, and are only in the log)"
        if denial.id is None and (named := _NAMED_BY_PATH.match(path)):
            denial = denial._replace(collection=cast(Subject, named[1]), id=named[2])
        event = Event("refused", denial.collection, denial.id, detail=detail)
        written = asyncio.get_running_loop().run_in_executor(self._writer, self._write, activity, event)
        await asyncio.wait([written], timeout=_PATIENCE_SECONDS)

    def stop(self) -> None:
        self._writer.shutdown(wait=False, cancel_futures=True)

    def _write(self, activity: Activity, event: Event) -> None:
        try:
            self._trail.record_refusal(activity, event)
        except DatabaseUnavailableError as error:
            log.error("a refusal is not in the audit trail", request_id=activity.request_id, cause=str(error))
