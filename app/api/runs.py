"""Routes for the history of end-of-day runs. A run is submitted as a job."""

from typing import Annotated

from fastapi import Path, Query, Response

from app.api.jobs import JOB_MODELS, find_job
from app.api.routing import DryRun, Service, answer, new_router
from app.schemas.base import Name
from app.schemas.documents import NOTHING_CHANGED
from app.schemas.runs import RUN_NAME, RunListOptions, RunPage, RunSummary

router = new_router("end of day")
RunName = Annotated[
    str,
    Path(pattern=RUN_NAME, description="A valuation date, for its last run; or a job's id.", examples=["2026-12-18"]),
]
SetupId = Annotated[Name | None, Query(description="Chooses between a date's runs with several setups.")]


@router.get("/runs", response_model=RunPage)
def list_runs(options: Annotated[RunListOptions, Query()], service: Service) -> Response:
    """List the end-of-day runs from the latest date, with the figures of the book, a counterparty or a netting set."""
    return answer(service.history.page(options))


@router.get("/runs/{run}", response_model=JOB_MODELS["end-of-day"])
def get_run(run: RunName, service: Service, setup: SetupId = None) -> Response:
    """Read a run's job, with its whole result."""
    return answer(find_job(service, service.history.find(run, setup=setup).job_id).json())


@router.delete("/runs/{run}", response_model=RunSummary)
def remove_run(run: RunName, service: Service, setup: SetupId = None, dry_run: DryRun = False) -> Response:
    """Take a run out of the history. Any that it had superseded stands again, and its own job can still be read."""
    found = service.history.find(run, setup=setup)
    service.history.remove(found, dry_run=dry_run)
    return answer(found.model_copy(update={"warnings": [NOTHING_CHANGED] * dry_run}))
