"""A batch as one job for each netting set. Only names go out, and the results come back a few at a time."""

from collections.abc import Iterator

import orjson

from app.analytics.context import Part
from app.books.resolver import Resolved
from app.engine.hashing import canonical, request_hash
from app.schemas.jobs import StoredInput
from app.schemas.studies import BatchRequest
from app.schemas.xva import XvaSettings
from app.store.job_records import NewJob, StoredRequest
from app.store.jobs import JobStore


def part_settings(batch: Resolved[BatchRequest]) -> bytes:
    """Return what all the parts' XVA requests share, as JSON."""
    return canonical(batch.pinned, exclude=BatchRequest.model_fields.keys() - XvaSettings.model_fields.keys())


def new_parts(batch: Resolved[BatchRequest], batch_hash: str, caller: str | None) -> list[NewJob]:
    """A part's hash stands in until its worker has read the netting set, and stores the real one with the result."""
    inputs = {each.pointer: each for each in batch.inputs}
    shared = [each for each in batch.inputs if not each.pointer.startswith("/netting_sets/")]
    parts = []
    for number, netting_set in enumerate(batch.request.netting_sets):
        written = netting_set if isinstance(netting_set, str) else orjson.Fragment(canonical(netting_set))
        own = []
        if stored := inputs.get(f"/netting_sets/{number}"):
            own.append(StoredInput(pointer="/netting_set", id=stored.id, version=stored.version))
        request = StoredRequest(json=orjson.dumps({"netting_set": written}), inputs=shared + own)
        parts.append(NewJob("xva", request, request_hash("xva", f"{batch_hash}/{number}".encode()), created_by=caller))
    return parts


def ended_parts(batch: Resolved[BatchRequest], job_id: str, jobs: JobStore) -> Iterator[Part]:
    """Yield how each part ended, in order."""
    for number, job in enumerate(jobs.parts(job_id)):
        head = batch.heads.get(f"/netting_sets/{number}")
        counterparty = None if head is None else head.info.counterparty
        yield Part(job_id=job.summary.id, result=job.result, error=job.summary.error, counterparty=counterparty)
