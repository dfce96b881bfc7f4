"""The command that cron runs at the end of a day."""

import sys
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import orjson
import typer

from app.cli.markets import AsJson
from app.cli.remote import Url, database, send
from app.schemas.errors import InputError
from app.schemas.jobs import ENDED

Job = dict[str, Any]  # as JSON
_PAUSE_SECONDS = 0.25
_WAIT = {"Prefer": "wait=5"}
_BREACHED = 3  # the exit status; 1 is for a failure, and 2 for bad input


def end_of_day(
    setup: Annotated[str, typer.Argument(help="The id of a stored setup.")],
    url: Url = None,
    market: Annotated[str | None, typer.Option(help="The id of a market, in place of the setup's.")] = None,
    as_of: Annotated[str | None, typer.Option(help="A date, or today. A market of another date is refused.")] = None,
    risks: Annotated[str | None, typer.Option(help="Such as curves,credit; or none. Left out, all.")] = None,
    export: Annotated[Path | None, typer.Option(help="Also write the result to this .xlsx or .csv file.")] = None,
    timeout: Annotated[float, typer.Option(min=0, help="Seconds, after which the run is cancelled.")] = 6 * 3600,
    as_json: AsJson = False,
) -> None:
    """Value every stored netting set on the workers, and add the run to the history.

    It exits with 1 if any of it failed, or else with 3 if a limit is breached.
    """
    if export is not None and (export.suffix.lower() not in (".csv", ".xlsx") or not export.parent.is_dir()):
        raise InputError("", f"--export: {export} is not a .csv or .xlsx file in a folder that exists")
    fields: dict[str, Any] = {
        "setup": setup,
        "market": market,
        "as_of": str(date.today()) if as_of == "today" else as_of,
    }
    if risks is not None:
        fields["risks"] = [] if risks == "none" else [each.strip() for each in risks.split(",")]
    body = {name: value for name, value in fields.items() if value is not None}

    job = _run_here(body, timeout) if url is None else _run_at(url, body, timeout)
    if job["status"] != "succeeded":
        sys.exit(f"error: job {job['id']}: {job['error']['detail'] if job['error'] else 'it was cancelled'}")
    if export is not None:
        _write(job, export)
    print(orjson.dumps(job, option=orjson.OPT_INDENT_2).decode() if as_json else _report(job))

    result = job["result"]
    for entry in result["netting_sets"]:
        if failure := entry["error"] or entry["sensitivities_error"]:
            print(f"error: {entry['name']}: {failure['detail']}", file=sys.stderr)
    for warning in result["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    if result["partial"] or result["sensitivities_partial"]:
        raise typer.Exit(1)
    if result["breaches"]:
        raise typer.Exit(_BREACHED)


def _run_here(body: dict[str, Any], timeout: float) -> Job:
    """The workers are Celery's if Redis is set, and otherwise this command's own."""
    from app.analytics.kinds import KINDS
    from app.books.resolver import DocumentResolver
    from app.books.simm_versions import read_simm_versions
    from app.jobs.service import JobService, Submission
    from app.runtime import configure_logs
    from app.schemas.parsing import validate

    kind = KINDS["end-of-day"]
    request = validate(kind.request, body)
    with database(usual_log_level="warning") as stores:
        configure_logs(stores.settings.log_level)
        versions = read_simm_versions(stores.settings.simm_dir)
        jobs = JobService(stores, DocumentResolver(stores.documents, parsed_bytes=0, simm_versions=versions))
        job_id = jobs.submit(kind, request, Submission())

        def read() -> Job:
            time.sleep(_PAUSE_SECONDS)
            stored = stores.jobs.get(job_id)
            assert stored is not None
            return orjson.loads(stored.json())

        jobs.start()
        try:
            return _until_ended(read, cancel=lambda: jobs.cancel(job_id), timeout=timeout)
        finally:
            jobs.stop()


def _run_at(url: str, body: dict[str, Any], timeout: float) -> Job:
    path = "jobs/" + orjson.loads(send(url, "jobs/end-of-day", method="POST", json=body))["id"]
    return _until_ended(
        lambda: orjson.loads(send(url, path, method="GET", headers=_WAIT)),
        cancel=lambda: send(url, path, method="DELETE"),
        timeout=timeout,
    )


def _until_ended(read: Callable[[], Job], *, cancel: Callable[[], object], timeout: float) -> Job:
    deadline = time.monotonic() + timeout
    while (job := read())["status"] not in ENDED:
        if time.monotonic() > deadline:
            cancel()
            sys.exit(f"error: the job {job['id']} was {job['progress']:.0%} done after {timeout:g} s, and is cancelled")
    return job


def _write(job: Job, path: Path) -> None:
    from app.files.results import job_file

    try:
        path.write_bytes(job_file(job, format=path.suffix.lower().removeprefix(".")).content)
    except OSError as error:
        sys.exit(f"error: the run {job['id']} is stored, but {path} cannot be written: {error.strerror}")


def _report(job: Job) -> str:
    result = job["result"]
    sets = result["netting_sets"]
    valued = sum(entry["error"] is None for entry in sets)
    amounts = {"value": result["total"]["npv"]} | {
        name: estimate["value"] for name, estimate in result["total"]["xva"].items() if estimate is not None
    }
    lines = [
        f"{result['as_of']}: {valued:,} of {len(sets):,} netting sets valued, in {result['currency']}; job {job['id']}"
    ]
    lines += [f"  {name:6} {amount:18,.0f}" for name, amount in amounts.items()]
    lines += [
        f"breach: {each['netting_set']}, {'up to ' + each['tenor'] if each['tenor'] else 'peak'}: "
        f"PFE {each['peak_pfe']:,.0f} on {each['peak_date']}, against {each['limit']:,.0f}"
        for each in result["breaches"]
    ]
    return "\n".join(lines)
