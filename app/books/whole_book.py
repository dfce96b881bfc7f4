"""Requests that name the stored book, or a day's run of it, in place of their netting sets."""

from typing import Any, TypeVar, cast

import orjson

from app.books.history import History
from app.books.shelf import NotStoredError, Shelf
from app.schemas.base import Schema
from app.schemas.cva_capital import CvaCapitalRequest
from app.schemas.end_of_day import EndOfDayRequest
from app.schemas.errors import InputError
from app.schemas.explain import OWN_SETTINGS, ExplainRequest, ExplainSide
from app.schemas.parsing import validate
from app.schemas.references import split_reference
from app.schemas.studies import MAX_NETTING_SETS
from app.schemas.xva import TAKEN_BY_FIELD, overridden
from app.store.stores import Stores
from app.store.visibility import Uses

R = TypeVar("R", bound=Schema)
_FROM_A_RUN = ("model", "bank", "simulation", "method", "capital")  # for a request that has no setup to take them from


def joins_history(request: Schema) -> bool:
    return isinstance(request, EndOfDayRequest) and not request.netting_sets and request.history


class WholeBook:
    def __init__(self, stores: Stores) -> None:
        self._jobs = stores.jobs
        self._shelf = Shelf(stores.documents)
        self._history = History(stores.runs)

    def listed_in(self, request: R) -> R:
        """Return a request with the ids of the netting sets that it means, and the settings of the runs it names."""
        if isinstance(request, EndOfDayRequest | CvaCapitalRequest) and not request.netting_sets:
            return cast(R, request.model_copy(update={"netting_sets": self._all_ids("/netting_sets")}))
        return cast(R, self._for_explain(request)) if isinstance(request, ExplainRequest) else request

    def uses_of_runs(self, listed: Schema) -> Uses:
        """An explain takes its terms from the runs that it names, so it is hidden from whoever cannot see those."""
        uses = Uses()
        for side in listed.sides.values() if isinstance(listed, ExplainRequest) else ():
            if side.run is not None:
                uses |= self._jobs.uses(side.run)
        return uses

    def _all_ids(self, at: str) -> tuple[str, ...]:
        ids = tuple(each.id for each in self._shelf.netting_sets())
        if not ids:
            raise InputError(at, "there is no stored netting set to value")
        if len(ids) > MAX_NETTING_SETS:
            raise InputError(at, f"a job takes {MAX_NETTING_SETS:,} netting sets, and {len(ids):,} are stored")
        return ids

    def _for_explain(self, request: ExplainRequest) -> ExplainRequest:
        sides = request.sides
        named = request.from_.netting_set or request.to.netting_set
        if named is not None:  # each side is of the one set, which a run may have at another version
            sides = {name: _with_set(side, named) for name, side in sides.items()}

        changes: dict[str, Any] = {}
        for name, side in sides.items():
            if side.run is not None:
                job_id, run = self._run(side.run, request, at=f"/{name}/run")
                sides[name] = _from_run(side.model_copy(update={"run": job_id}), run, request)
                taken = _FROM_A_RUN if request.setup is None else ["simulation"]
                changes |= {field: _laid_over(run, field, request) for field in taken}
            elif side.netting_set is None and side.netting_sets is None:
                sides[name] = side.model_copy(update={"netting_sets": self._all_ids(f"/{name}/netting_sets")})
        if named is not None and all(side.netting_set is None for side in sides.values()):
            raise InputError("/from/netting_set", f"no run that is named has valued a netting set '{named}'")
        if all(side.run is not None for side in sides.values()):
            if request.market is not None:
                raise InputError("/market", "from and to both name a run, so this would be used for neither")
            changes = {"simulation": changes["simulation"], "setup": None}
        return request.model_copy(update=changes | {"from_": sides["from"], "to": sides["to"]})

    def _run(self, name: str, request: ExplainRequest, *, at: str) -> tuple[str, EndOfDayRequest]:
        """Return a run's job and its request. Of a date's runs, it is the one with the request's setup."""
        job = self._jobs.get(name)
        if job is None:
            try:
                setup = None if request.setup is None else split_reference(request.setup)[0]
                name = self._history.find(name, setup=setup).job_id
            except (NotStoredError, InputError) as error:
                raise InputError(at, str(error)) from None
        elif job.summary.kind != "end-of-day":
            raise InputError(at, f"the job {name} is of the kind {job.summary.kind}, and not end-of-day")
        if (stored := self._jobs.request(name)) is None:
            raise InputError(at, f"there is no job {name}")
        run = validate(EndOfDayRequest, orjson.loads(stored.json))
        if not all(isinstance(each, str) for each in run.netting_sets):
            raise InputError(at, "the run has netting sets that were sent whole, which have no id to be paired by")
        return name, run


def _laid_over(run: EndOfDayRequest, field: str, *layers: ExplainRequest | ExplainSide) -> Any:
    """Return one of a run's settings, with whatever a request, and then a side, gives of it."""
    value = getattr(run, field)
    for layer in layers:
        given = getattr(layer, field)
        if field in layer.model_fields_set and (given is not None or isinstance(layer, ExplainRequest)):
            value = overridden(value, given) if field in TAKEN_BY_FIELD else given
    return value


def _with_set(side: ExplainSide, named: Any) -> ExplainSide:
    if side.netting_set is not None or side.netting_sets is not None:
        return side
    is_looked_up = side.run is not None and isinstance(named, str)
    return side.model_copy(update={"netting_set": split_reference(named)[0] if is_looked_up else named})


def _from_run(side: ExplainSide, run: EndOfDayRequest, request: ExplainRequest) -> ExplainSide:
    """What the side gives comes first, then what the request gives, but for its market, and then the run's."""
    changes: dict[str, Any] = {field: _laid_over(run, field, request, side) for field in OWN_SETTINGS}
    changes["market"] = run.market if side.market is None else side.market
    if side.market is None and side.stored_fixings is None and request.stored_fixings is None:
        changes["stored_fixings"] = run.stored_fixings or ()

    in_run = {split_reference(each)[0]: each for each in cast(tuple[str, ...], run.netting_sets)}
    if side.netting_set is None:
        wanted = in_run if side.netting_sets is None else side.netting_sets
        changes["netting_sets"] = tuple(in_run.get(each, each) for each in wanted if each in in_run or "@" in each)
    elif isinstance(side.netting_set, str) and "@" not in side.netting_set:
        changes["netting_set"] = in_run.get(side.netting_set)
        changes["netting_sets"] = None if side.netting_set in in_run else ()  # it was stored after the run
    return side.model_copy(update=changes)
