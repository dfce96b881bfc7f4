"""What are the adjustments of a whole book? Each netting set is an XVA job of its own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import orjson

from app.analytics import xva
from app.analytics.context import Context, Part
from app.quant.curves.market_view import MarketView
from app.quant.simulation.specification import specify
from app.schemas.errors import FieldError, InputError
from app.schemas.jobs import Failure
from app.schemas.netting import NettingSet
from app.schemas.parsing import validate
from app.schemas.references import inline
from app.schemas.studies import BatchEntry, BatchRequest, BatchResult, BatchTotal
from app.schemas.xva import XvaRequest, XvaSettings
from app.schemas.xva_result import Adjustments, Estimate


def check(request: BatchRequest) -> float:
    """Refuse only what is wrong for every netting set. Each part's own cost is checked as it runs."""
    market = MarketView(inline(request.market, "/market"))
    market.check()
    specify(inline(request.model, "/model"), market, (), ())
    if request.bank.credit is not None:
        market.credit(request.bank.credit, "/bank/credit")
    return 0.0


def run(request: BatchRequest, context: Context) -> BatchResult:
    parts = _compute_here(request, context) if context.parts is None else context.parts
    numbers = range(len(request.netting_sets))
    names = request.names or [str(number) for number in numbers]
    entries = [_entry(*each) for each in zip(numbers, names, request.netting_sets, parts, strict=True)]
    by_counterparty = defaultdict(list)
    for entry in entries:
        by_counterparty[entry.counterparty].append(entry)
    unknown = by_counterparty.pop(None, [])  # a set that was not found makes every counterparty's total partial
    failed = [entry.name for entry in entries if entry.error]
    return BatchResult(
        currency=inline(request.market, "/market").base_currency,
        partial=bool(failed),
        total=_total(None, entries),
        counterparties=[_total(name, own + unknown[:1]) for name, own in by_counterparty.items()],
        netting_sets=entries,
        provenance=context.provenance(request.simulation.paths, request.simulation.seed),
        warnings=[f"the totals are partial: {len(failed)} failed, among them {', '.join(failed[:10])}"]
        if failed
        else [],
    )


def _compute_here(request: BatchRequest, context: Context) -> Iterator[Part]:
    settings = {name: getattr(request, name) for name in XvaSettings.model_fields}
    for number, netting_set in enumerate(request.netting_sets):
        try:
            own = validate(XvaRequest, settings | {"netting_set": netting_set})
            result = xva.run(own, context.stage(number, len(request.netting_sets)))
            yield Part(None, result.model_dump_json().encode(), None)
        except InputError as error:
            yield Part(None, None, Failure.of(error))


def _entry(number: int, name: str, netting_set: NettingSet | str, part: Part) -> BatchEntry:
    result, error = orjson.loads(part.result or b"{}"), part.error
    if part.result is None:
        error = error or Failure(title="The netting set was not computed", detail="its job was cancelled")
        moved = [
            FieldError(pointer=e.pointer.replace("/netting_set", f"/netting_sets/{number}", 1), message=e.message)
            for e in error.errors
        ]
        error = error.model_copy(update={"errors": moved})
    return BatchEntry(
        name=name,
        counterparty=part.counterparty if isinstance(netting_set, str) else netting_set.counterparty,
        job_id=part.job_id,
        npv=result.get("npv"),
        xva=result.get("xva"),
        peak_pfe=result.get("peak_pfe"),
        error=error,
        warnings=result.get("warnings", []),
    )


def _total(counterparty: str | None, entries: Sequence[BatchEntry]) -> BatchTotal:
    sums: dict[str, Estimate | None] = {}
    for name in Adjustments.model_fields:
        terms = [term for entry in entries if entry.xva and (term := getattr(entry.xva, name))]
        total = Estimate(
            value=sum(each.value for each in terms), standard_error=sum(each.standard_error for each in terms)
        )
        sums[name] = total if terms or name in ("cva", "total") else None
    return BatchTotal(
        counterparty=counterparty,
        npv=sum(entry.npv or 0.0 for entry in entries),
        xva=Adjustments.model_validate(sums),
        partial=any(entry.error for entry in entries),
    )
