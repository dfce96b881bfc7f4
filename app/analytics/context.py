"""What a computation knows of the job that it runs in."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import orjson
from pydantic import BaseModel

from app.schemas.xva_result import Provenance
from app.version import ENGINE_VERSION


def canonical(request: BaseModel) -> bytes:
    """Return JSON that is the same for equal requests, with every default written out."""
    return orjson.dumps(request.model_dump(mode="json", exclude_none=True), option=orjson.OPT_SORT_KEYS)


def request_hash(kind: str, request: bytes) -> str:
    return hashlib.sha256(b"\n".join([ENGINE_VERSION.encode(), kind.encode(), request])).hexdigest()


def _ignore(_: float) -> None:
    return None


@dataclass(frozen=True)
class Context:
    """`progress` takes the share done, and may raise to stop the computation."""

    request_hash: str = ""
    progress: Callable[[float], None] = _ignore
    started: float = field(default_factory=time.perf_counter)

    def part(self, number: int, count: int) -> "Context":
        """Return the context of one of several equal stages."""
        return Context(self.request_hash, lambda done: self.progress((number + done) / count), self.started)

    def provenance(self, paths: int | None = None, seed: int | None = None) -> Provenance:
        return Provenance(
            engine_version=ENGINE_VERSION,
            request_hash=self.request_hash,
            paths=paths,
            seed=seed,
            compute_seconds=time.perf_counter() - self.started,
        )
