"""Why have a book's adjustments changed? Each netting set is explained in a job of its own, and those are summed."""

from collections.abc import Sequence

from app.analytics.context import Context, Part
from app.analytics.parts import Fields, PartRequest, Split, failure_of, shared_settings
from app.analytics.totals import failure_warnings, shared_warnings, sum_of
from app.quant.curves.market_view import MarketView
from app.schemas.errors import InputError
from app.schemas.explain import CAUSES, AdjustmentsByCause, ExplainEntry, ExplainRequest, ExplainResult, ValueExplain
from app.schemas.references import split_reference

_SUMMED = ("from_", "to", "change", "reported_from", "reported_to", "resampling")


def split(request: ExplainRequest) -> Split | None:
    """Return a part for each netting set that either side has, or None if the request is of one set."""
    if not request.is_of_a_book:
        return None
    sides = {name: side.model_copy(update={"netting_sets": None}) for name, side in request.sides.items()}
    return Split(shared_settings(request) | sides, list(_parts_by_id(request).values()))


def summarise(request: ExplainRequest, context: Context, *, first: MarketView, last: MarketView) -> ExplainResult:
    if context.parts is None:
        raise InputError("/to/netting_sets", "a book's netting sets are stored ones, so only a service can explain it")
    entries = []
    results = []
    for (name, request_of_part), part in zip(_parts_by_id(request).items(), context.parts, strict=True):
        result = None if part.result is None else ExplainResult.model_validate_json(part.result)
        entries.append(_entry(name, part, result, request=request_of_part))
        results += [] if result is None else [result]

    parts = {cause: sum_of([getattr(each.parts, cause) for each in results]) for cause in CAUSES}
    failed = [entry.name for entry in entries if entry.error]
    return ExplainResult(
        **{name: sum_of([getattr(each, name) for each in results]) for name in _SUMMED},
        as_of=last.source.as_of,
        from_as_of=first.source.as_of,
        currency=last.base_currency,
        parts=AdjustmentsByCause(**parts),
        npv=_sum_of_values([each.npv for each in results]),
        partial=bool(failed),
        netting_sets=entries,
        provenance=context.provenance(request.simulation.paths, request.simulation.seed),
        warnings=[*failure_warnings(failed), *shared_warnings((entry.name, entry.warnings) for entry in entries)],
    )


def _parts_by_id(request: ExplainRequest) -> dict[str, PartRequest]:
    fields: dict[str, Fields] = {}
    places: dict[str, dict[str, str]] = {}
    for side_name, side in request.sides.items():
        for number, reference in enumerate(side.netting_sets or ()):
            name = split_reference(reference)[0]
            absent: Fields = {each: {"netting_sets": []} for each in request.sides}
            fields.setdefault(name, absent)[side_name] = {"netting_set": reference}
            places.setdefault(name, {})[f"/{side_name}/netting_set"] = f"/{side_name}/netting_sets/{number}"
    return {name: PartRequest("xva-explain", fields[name], places[name]) for name in sorted(fields)}


def _entry(name: str, part: Part, result: ExplainResult | None, *, request: PartRequest) -> ExplainEntry:
    def by_cause(adjustment: str) -> dict[str, float] | None:
        return None if result is None else {cause: getattr(each, adjustment).value for cause, each in result.parts}

    return ExplainEntry(
        name=name,
        counterparty=part.counterparty,
        job_id=part.job_id,
        change=None if result is None else result.change,
        cva_parts=by_cause("cva"),
        total_parts=by_cause("total"),
        error=failure_of(part, request.places),
        warnings=[] if result is None else result.warnings,
    )


def _sum_of_values(values: Sequence[ValueExplain]) -> ValueExplain:
    return ValueExplain(
        from_=sum(each.from_ for each in values),
        to=sum(each.to for each in values),
        parts={cause: sum(each.parts[cause] for each in values) for cause in CAUSES},
    )
