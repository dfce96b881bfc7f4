"""The `cva-capital` job that a quote names as its book for SA-CVA."""

from collections.abc import Sequence

import orjson

from app.schemas.errors import InputError
from app.schemas.jobs import StoredInput, stored_netting_set
from app.schemas.quotes import QuoteRequest
from app.schemas.sa_cva import SaCvaRequest
from app.store.jobs import JobStore
from app.store.visibility import Uses

_AT = "/sa_cva/book"


class CapitalBook:
    """Finds the job, if the quote names one.

    Attributes:
        request: the quote with the job's sensitivities in place of its id. So it can be rerun after the job is pruned.
        uses: the job's netting sets, whose figures the quote then holds.
    """

    def __init__(self, request: QuoteRequest, jobs: JobStore) -> None:
        self.request = request
        self.uses = Uses()
        self._versions: dict[str, int] | None = None  # of the job's stored netting sets
        terms = request.sa_cva
        if terms is None or not isinstance(terms.book, str):
            return
        if (job := jobs.get(terms.book)) is None:
            raise InputError(_AT, f"there is no job {terms.book}")
        if job.summary.kind != "cva-capital":
            raise InputError(_AT, f"the job {terms.book} is of the kind {job.summary.kind}, and not cva-capital")
        if job.result is None:
            raise InputError(_AT, f"the job has no result: its status is {job.summary.status}")
        book = SaCvaRequest.model_validate(orjson.loads(job.result)["sensitivities"])
        self.request = request.model_copy(update={"sa_cva": terms.model_copy(update={"book": book})})
        self.uses = jobs.uses(terms.book)
        sets = (each for each in orjson.loads(job.inputs) if each["pointer"].startswith("/netting_sets/"))
        self._versions = {each["id"]: each["version"] for each in sets}

    def warnings(self, inputs: Sequence[StoredInput]) -> list[str]:
        """Warn if the job's book is without the quote's stored netting set as it is now, given the quote's inputs."""
        own = stored_netting_set(inputs)
        if self._versions is None or own is None or self._versions.get(own.id) == own.version:
            return []
        has = f"version {self._versions[own.id]} of" if own.id in self._versions else "no netting set"
        return [
            f"the book for SA-CVA has {has} {own.id}, and this quote is on version {own.version}: "
            "if their trades differ, the change is wrong until the cva-capital job is run again"
        ]
