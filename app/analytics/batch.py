"""What are the adjustments of a whole book? Each netting set is an XVA job of its own."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import orjson

from app.analytics import xva
from app.analytics.context import Context, Part
from app.quant.curves.market_view import MarketView
from app.quant.simulation.calibrated_model import calibrate_model
from app.schemas.errors import FieldError, InputError
from app.schemas.jobs import Failure
from app.schemas.netting import NettingSet
from app.schemas.parsing import validate
from app.schemas.references import inline
from app.schemas.studies import BatchEntry, BatchRequest, BatchResult, BatchTotal
from app.schemas.wording import MOST_WARNINGS, some_of
from app.schemas.xva import XvaRequest, XvaSettings
from app.schemas.xva_result import Adjustments, Estimate

Json = Mapping[str, Any]


def check(request: BatchRequest) -> float:
    """Refuse only what is wrong for every netting set. Each part's own cost is checked as it runs."""
    market = MarketView(inline(request.market, "/market"))
    market.check()
    calibrate_model(inline(request.model, "/model"), market=market, currencies=(), equities=())
    if request.bank.credit is not None:
        market.credit(request.bank.credit, "/bank/credit")
    return 0.0


def run(request: BatchRequest, context: Context) -> BatchResult:
    parts = _compute_here(request, context) if context.parts is None else context.parts
    names = request.names or [str(number) for number in range(len(request.netting_sets))]
    entries: list[BatchEntry] = []
    fingerprints: list[bytes | None] = []
    for number, part in enumerate(parts):
        result = orjson.loads(part.result or b"{}")
        netting_set = request.netting_sets[number]
        entries.append(_entry(number=number, name=names[number], netting_set=netting_set, part=part, result=result))
        fingerprints.append(_fingerprint(entries[-1].counterparty, result.get("trades", [])))
    if len(entries) != len(names):
        raise RuntimeError(f"the batch has {len(names)} netting sets, and {len(entries)} parts were found")

    repeats = _repeats(request.netting_sets, entries)
    for number in repeats:
        entries[number] = entries[number].model_copy(update={"repeated": True})
        fingerprints[number] = None
    counted = [entry for entry in entries if not entry.repeated]
    by_counterparty = defaultdict(list)
    for entry in counted:
        by_counterparty[entry.counterparty].append(entry)
    unknown = by_counterparty.pop(None, [])  # a set that was not found makes every counterparty's total partial
    return BatchResult(
        currency=inline(request.market, "/market").base_currency,
        partial=any(entry.error for entry in entries),
        total=_total(None, counted),
        counterparties=[_total(name, own + unknown[:1]) for name, own in by_counterparty.items()],
        netting_sets=entries,
        provenance=context.provenance(request.simulation.paths, request.simulation.seed),
        warnings=[
            *_failures(entries),
            *_breaches(counted),
            *_repeat_warnings(repeats.values()),
            *_lookalikes(entries, fingerprints),
            *_own_warnings(counted),
        ],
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


def _entry(*, number: int, name: str, netting_set: NettingSet | str, part: Part, result: Json) -> BatchEntry:
    error = part.error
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
        pfe_limit=result.get("pfe_limit"),
        pfe_limit_breached=result.get("pfe_limit_breached"),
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


def _repeats(netting_sets: Sequence[NettingSet | str], entries: Sequence[BatchEntry]) -> dict[int, str]:
    """Return the positions to leave out of the totals, each with the `id@version` that is counted in its place.

    The gateway has pinned each stored set that it found to a version. Of several, the newest is counted.
    """
    listings = defaultdict[str, dict[int, int]](dict)  # by id: the version at each position
    for number, reference in enumerate(netting_sets):
        if isinstance(reference, str) and entries[number].error is None:
            name, _, version = reference.partition("@")
            listings[name][number] = int(version)
    repeats: dict[int, str] = {}
    for name, versions in listings.items():
        kept = max(versions, key=versions.__getitem__)
        repeats |= {number: f"{name}@{versions[kept]}" for number in versions if number != kept}
    return repeats


def _fingerprint(counterparty: str | None, trades: Sequence[Json]) -> bytes | None:
    """Return a digest that is the same for sets with the same trades, whether inline or stored; None for no trades."""
    values = sorted((trade["id"], f"{trade['npv']:.9g}") for trade in trades)
    return hashlib.sha256(orjson.dumps([counterparty, values])).digest() if values else None


def _failures(entries: Sequence[BatchEntry]) -> Iterator[str]:
    if failed := [entry.name for entry in entries if entry.error]:
        yield f"the totals are partial: {len(failed)} failed, among them {', '.join(failed[:10])}"


def _breaches(entries: Sequence[BatchEntry]) -> Iterator[str]:
    breaches = [
        f"{entry.name} ({entry.peak_pfe:,.0f} against {entry.pfe_limit:,.0f})"
        for entry in entries
        if entry.pfe_limit_breached
    ]
    if breaches:
        yield f"peak PFE breaches pfe_limit in {some_of(breaches)}"


def _repeat_warnings(counted: Iterable[str]) -> Iterator[str]:
    if references := list(dict.fromkeys(counted)):
        yield f"listed more than once, and counted once in the totals: {some_of(references)}"


def _lookalikes(entries: Sequence[BatchEntry], fingerprints: Sequence[bytes | None]) -> Iterator[str]:
    """Copies may be meant, as when one set is tried under two CSAs, so they are all counted."""
    names = defaultdict(list)
    for entry, fingerprint in zip(entries, fingerprints, strict=True):
        if fingerprint is not None:
            names[fingerprint].append(entry.name)
    if groups := [f"({some_of(group)})" for group in names.values() if len(group) > 1]:
        yield f"the totals count each of these netting sets, though they hold the same trades: {some_of(groups)}"


def _own_warnings(entries: Sequence[BatchEntry]) -> Iterator[str]:
    """Give each of the netting sets' warnings once, with the sets that have it."""
    names = defaultdict(list)
    for entry in entries:
        for warning in entry.warnings:
            names[warning].append(entry.name)
    for warning in islice(names, MOST_WARNINGS):
        yield f"in {some_of(names[warning])}: {warning}"
    if len(names) > MOST_WARNINGS:
        yield f"{len(names) - MOST_WARNINGS:,} more warnings are in the entries of netting_sets"
