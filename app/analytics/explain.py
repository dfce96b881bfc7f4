"""Why have a netting set's adjustments changed between two days?

The causes are applied one after another, and the set is valued after each on the same dates and random numbers.
A part is the difference of two such valuations, so the parts add up to the whole change.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from app.analytics import book_explain, xva
from app.analytics.context import Context
from app.analytics.parts import shared_settings
from app.engine.explain.chain import Chain, Stage
from app.engine.explain.figures import on_common_paths
from app.engine.limits import check_cost, run_cost
from app.engine.markets import market_of
from app.engine.resolve import ResolvedNettingSet, refuse_sample_paths, resolve
from app.quant.products.drafts import tenor_fields
from app.quant.xva.block_runner import BlockRunner
from app.schemas.errors import InputError
from app.schemas.explain import (
    CAUSES,
    OWN_SETTINGS,
    AdjustmentsByCause,
    ExplainRequest,
    ExplainResult,
    ValueExplain,
)
from app.schemas.jobs import Failure
from app.schemas.references import inline
from app.schemas.wording import some_of
from app.schemas.xva import XvaRequest, XvaSettings
from app.schemas.xva_result import Adjustments, Estimate, XvaResult

_RUNS = 1 + len(CAUSES)  # for each day: its own job, and half of the stages, which may have twice its dates


class _Day(NamedTuple):
    stage: Stage
    request: XvaRequest | None  # of its own job; None if there is no netting set on that day, like the next
    resolved: ResolvedNettingSet | None


def check(request: ExplainRequest) -> float:
    """Refuse bad input without simulating, and return the estimated cost. Of a book, each part checks its own set."""
    return _cost(_days(request))


def run(request: ExplainRequest, context: Context) -> ExplainResult:
    first, last = _days(request)
    if request.is_of_a_book:
        return book_explain.summarise(request, context, first=first.stage.market, last=last.stage.market)
    cost = _cost((first, last))
    check_cost(cost, context.cost_limit)
    chain = Chain(first.stage, last.stage, [day.resolved for day in (first, last) if day.resolved is not None])
    stages = len(chain.steps) + 3

    own_jobs = [_own_job(day, context.stage(number, stages)) for number, day in enumerate((first, last))]
    readies = [chain.start, *(step.after for step in chain.steps)]
    runners = [BlockRunner(context.stage(2 + number, stages).progress) for number in range(len(readies))]
    figures = on_common_paths(readies, runners, cost=cost, cost_limit=context.cost_limit)

    # The causes that have not changed are left at zero, and trades may have two steps.
    nothing = figures[0].xva - figures[0].xva
    xva_parts = dict.fromkeys(CAUSES, nothing)
    npv_parts = dict.fromkeys(CAUSES, 0.0)
    for step, before, after in zip(chain.steps, figures, figures[1:], strict=False):
        xva_parts[step.cause] = after.xva - (before.xva - xva_parts[step.cause])
        npv_parts[step.cause] += after.npv - before.npv

    change = (figures[-1].xva - figures[0].xva).report()
    reported_from, reported_to = (_as_reported(job, nothing.report()) for job in own_jobs)
    return ExplainResult(
        as_of=last.stage.market.source.as_of,
        from_as_of=first.stage.market.source.as_of,
        currency=last.stage.market.base_currency,
        from_=figures[0].xva.report(),
        to=figures[-1].xva.report(),
        change=change,
        parts=AdjustmentsByCause(**{cause: part.report() for cause, part in xva_parts.items()}),
        reported_from=reported_from,
        reported_to=reported_to,
        resampling=_resampling(reported_from, reported_to, change),
        npv=ValueExplain(from_=figures[0].npv, to=figures[-1].npv, parts=npv_parts),
        provenance=context.provenance(figures[0].xva.paths, request.simulation.seed),
        warnings=chain.warnings + _tenor_warnings(first, last) + _own_warnings(*own_jobs, between=chain.remarks()),
    )


def _days(request: ExplainRequest) -> tuple[_Day, _Day]:
    refuse_sample_paths(request)
    request = request.settled()
    first = _day(request, "from")
    last = _day(request, "to")
    earlier = first.stage.market.source
    later = last.stage.market.source
    if later.as_of < earlier.as_of:
        raise InputError("/to/market", f"is of {later.as_of}, which is before the {earlier.as_of} of from")
    if later.base_currency != earlier.base_currency:
        raise InputError("/to/market", f"is in {later.base_currency}, and that of from is in {earlier.base_currency}")
    if request.is_of_a_book and not (request.from_.netting_sets or request.to.netting_sets):
        raise InputError("/to", "neither side has a netting set")
    return first, last


def _day(request: ExplainRequest, name: str) -> _Day:
    """A side that names a run has been given all its settings by the service."""
    side = request.sides[name]
    if side.market is None and side.run is not None:
        raise InputError(f"/{name}/run", f"no run '{side.run}' is stored here")
    if side.market is None and request.market is None and request.setup is None:
        raise InputError(f"/{name}/market", "Field required")
    own = {field: getattr(side, field) for field in OWN_SETTINGS if side.run or getattr(side, field) is not None}
    if side.stored_fixings is not None:
        own["stored_fixings"] = side.stored_fixings
    fields = shared_settings(request) | own
    netting_set = side.netting_set
    if netting_set is None and side.netting_sets is None:
        netting_set = request.from_.netting_set or request.to.netting_set

    with _pointing_into(name, [*own, "netting_set"]):
        settings = XvaSettings(**fields)
        market = market_of(settings)
        if netting_set is None:
            return _Day(Stage(market, settings, None), None, None)
        own_request = XvaRequest(**fields, netting_set=netting_set)
        return _Day(Stage(market, settings, inline(netting_set, "/netting_set")), own_request, resolve(own_request))


@contextmanager
def _pointing_into(side: str, fields: list[str]) -> Iterator[None]:
    """Make a refusal of one of these fields point at that of a side."""
    try:
        yield
    except InputError as error:
        failure = Failure.of(error)
        for field in fields:
            failure = failure.moved(f"/{field}", f"/{side}/{field}")
        raise failure.as_refusal() from None


def _cost(days: tuple[_Day, _Day]) -> float:
    return _RUNS * sum(run_cost(day.resolved.plan, day.resolved.portfolio) for day in days if day.resolved is not None)


def _own_job(day: _Day, context: Context) -> XvaResult | None:
    return None if day.request is None or day.resolved is None else xva.run_resolved(day.request, day.resolved, context)


def _as_reported(job: XvaResult | None, zeros: Adjustments) -> Adjustments:
    return zeros if job is None else zeros.model_copy(update={name: each for name, each in job.xva if each is not None})


def _resampling(reported_from: Adjustments, reported_to: Adjustments, change: Adjustments) -> Adjustments:
    def gap(name: str) -> Estimate:
        before, after, explained = (getattr(each, name) for each in (reported_from, reported_to, change))
        error = math.hypot(before.standard_error, after.standard_error)
        return Estimate(value=after.value - before.value - explained.value, standard_error=error)

    return change.model_copy(update={name: gap(name) for name, estimate in change if estimate is not None})


def _tenor_warnings(first: _Day, last: _Day) -> list[str]:
    if first.resolved is None or first.stage.market.as_of == last.stage.market.as_of:
        return []
    names = [trade.id for trade in first.resolved.portfolio.trades if tenor_fields(trade)]
    if not names:
        return []
    return [f"these trades have tenors for dates, so they move with time and do not age: {some_of(names)}"]


def _own_warnings(first: XvaResult | None, last: XvaResult | None, *, between: list[str]) -> list[str]:
    earlier, later = ([] if job is None else job.warnings for job in (first, last))
    return [
        *later,
        *(f"in from: {each}" for each in earlier if each not in later),
        *(f"between the two days: {each}" for each in between if each not in earlier + later),
    ]
