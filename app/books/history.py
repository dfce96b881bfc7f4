"""The end-of-day runs by date. Each keeps its figures apart from its large result, so that a year of them is quick."""

from collections import Counter
from collections.abc import Sequence

import orjson

from app.analytics.totals import sum_of
from app.books.shelf import NotStoredError
from app.schemas.end_of_day import EndOfDayResult
from app.schemas.errors import InputError
from app.schemas.runs import RunFigures, RunListOptions, RunPage, RunSummary
from app.schemas.xva_result import Adjustments
from app.store.changes import Json
from app.store.runs import RunStore, StoredRun

_KEPT_OF_A_SET = {"name", "counterparty", "npv", "xva", "peak_pfe"}


class History:
    def __init__(self, runs: RunStore) -> None:
        self._runs = runs

    def keep(self, job_id: str, result: EndOfDayResult) -> EndOfDayResult:
        """File a run's figures. Return its result, with a warning if it takes the place of another run."""
        breaches = Counter(breach.netting_set for breach in result.breaches)
        sets = [
            entry.model_dump(include=_KEPT_OF_A_SET) | {"breaches": breaches[entry.name]}
            for entry in result.netting_sets
        ]
        figures = _figures(sets).model_dump() | {"currency": result.currency}
        self._runs.keep_figures(job_id, figures=orjson.dumps(figures), netting_sets=orjson.dumps(sets))
        if (earlier := self._runs.superseded_by(job_id)) is None:
            return result
        warning = f"in the history, this run takes the place of job {earlier}, of the same date and setup"
        return result.model_copy(update={"warnings": [*result.warnings, warning]})

    def page(self, options: RunListOptions) -> RunPage:
        found = self._runs.listed(options)
        listed = found[: options.limit]
        return RunPage(
            items=[self._summary(run, options) for run in listed],
            next_cursor=f"{listed[-1].as_of}_{listed[-1].number}" if len(found) > options.limit else None,
        )

    def find(self, name: str, *, setup: str | None) -> RunSummary:
        """Return the run of a job's id, or the last one of a date."""
        found = [run for run in self._runs.named(name) if setup in (None, run.setup)]
        if not found:
            raise NotStoredError(f"the history has no run '{name}'" + (f" with the setup '{setup}'" if setup else ""))
        if len(found) > 1:
            choices = ", ".join(f"{run.job_id} ({run.setup or 'no setup'})" for run in found)
            raise InputError("", f"{name} has runs with several setups, so name the setup or the job: {choices}")
        return self._summary(found[0], RunListOptions())

    def remove(self, run: RunSummary, *, dry_run: bool) -> None:
        self._runs.check_removable(run.job_id)
        if not dry_run:
            self._runs.remove(run.job_id)

    def _summary(self, run: StoredRun, options: RunListOptions) -> RunSummary:
        fields = run._asdict() | orjson.loads(run.figures) | {"setup": run.setup or None}
        if options.netting_set is not None or options.counterparty is not None:
            sets = [
                each
                for each in orjson.loads(self._runs.netting_sets(run.job_id))
                if options.netting_set in (None, each["name"]) and options.counterparty in (None, each["counterparty"])
            ]
            fields |= dict(_figures(sets))
        return RunSummary.model_validate(fields)


def _figures(sets: Sequence[Json]) -> RunFigures:
    valued = [each for each in sets if each["xva"] is not None]
    return RunFigures(
        netting_sets=len(sets),
        failed=len(sets) - len(valued),
        breaches=sum(each["breaches"] for each in sets),
        npv=sum(each["npv"] for each in valued) if valued else None,
        xva=sum_of([Adjustments.model_validate(each["xva"]) for each in valued]) if valued else None,
        peak_pfe=max((each["peak_pfe"] for each in valued), default=None),
    )
