"""A job's parts as jobs of their own. Only names go out, and the results come back a few at a time."""

from collections.abc import Iterator
from typing import Any

import orjson
from pydantic import BaseModel

from app.analytics.context import Part
from app.analytics.parts import Fields, Split
from app.books.resolver import Resolved
from app.engine.hashing import canonical, request_hash
from app.store.job_records import NewJob, StoredRequest
from app.store.jobs import JobStore


def as_json(fields: Fields) -> bytes:
    """Return some of a request's fields as they are stored."""
    return orjson.dumps({name: each for name, each in fields.items() if each is not None}, default=_written_out)


def new_parts(split: Split, whole: Resolved[Any], parent: NewJob) -> list[NewJob]:
    """A part's hash stands in until its worker has read the netting set, and stores the real one with the result."""
    inputs = {each.pointer: each for each in whole.inputs}
    shared = [each for each in whole.inputs if "/netting_sets/" not in each.pointer]
    parts = []
    for number, part in enumerate(split.parts):
        own = [inputs[at].model_copy(update={"pointer": place}) for place, at in part.places.items() if at in inputs]
        request = StoredRequest(json=as_json(part.fields), inputs=shared + own)
        digest = request_hash(part.kind, f"{parent.request_hash}/{number}".encode())
        parts.append(NewJob(part.kind, request, digest, created_by=parent.created_by, traceparent=parent.traceparent))
    return parts


def ended_parts(split: Split, whole: Resolved[Any], job_id: str, *, jobs: JobStore) -> Iterator[Part]:
    """Yield how each part ended, in order."""
    for part, job in zip(split.parts, jobs.parts(job_id), strict=True):
        heads = [whole.heads[at] for at in part.places.values() if at in whole.heads]
        counterparty = heads[-1].info.counterparty if heads else None
        yield Part(job_id=job.summary.id, result=job.result, error=job.summary.error, counterparty=counterparty)


def _written_out(model: BaseModel) -> orjson.Fragment:
    return orjson.Fragment(canonical(model))
