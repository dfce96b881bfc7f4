"""What a computation knows of the job that it runs in."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from app.schemas.jobs import Failure
from app.schemas.xva_result import Provenance
from app.version import ENGINE_VERSION


class Part(NamedTuple):
    job_id: str | None
    result: bytes | None  # JSON
    error: Failure | None
    counterparty: str | None = None  # of a stored netting set, which the request only names


def _ignore(_: float) -> None:
    return None


@dataclass(frozen=True)
class Context:
    """`progress` takes the share done, and may raise to stop the computation."""

    request_hash: str = ""
    progress: Callable[[float], None] = _ignore
    cost_limit: float = math.inf
    parts: Iterable[Part] | None = None  # how the parts of a job ended, when workers have computed them
    started: float = field(default_factory=time.perf_counter)

    def stage(self, number: int, count: int) -> "Context":
        """Return the context of one of several equal stages."""
        return replace(self, progress=lambda done: self.progress((number + done) / count))

    def provenance(
        self, paths: int | None = None, seed: int | None = None, simm_version: str | None = None
    ) -> Provenance:
        return Provenance(
            engine_version=ENGINE_VERSION,
            request_hash=self.request_hash,
            paths=paths,
            seed=seed,
            simm_version=simm_version,
            compute_seconds=time.perf_counter() - self.started,
        )


NO_LIMITS = Context()  # for the questions that need no context unless they are to be limited
