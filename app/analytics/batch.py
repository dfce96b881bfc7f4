"""What are the adjustments of many netting sets, in total and by counterparty?

Each netting set is an XVA job of its own, called a part. A part that fails is left out, and makes the totals partial.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import orjson

from app.analytics import xva
from app.analytics.context import Context, Part
from app.engine.markets import market_of
from app.quant.simulation.calibrated_model import calibrate_model
from app.schemas.errors import InputError
from app.schemas.jobs import Failure
from app.schemas.netting import NettingSet
from app.schemas.parsing import validate
from app.schemas.references import inline
from app.schemas.studies import BatchEntry, BatchRequest, BatchResult, BatchTotal
from app.schemas.wording import MOST_WARNINGS, some_of
from app.schemas.xva import XvaRequest, XvaSettings
from app.schemas.xva_result import Adjustments, Estimate

Json = Mapping[str, Any]

_MOST_FAILURES_NAMED = 10


class _Outcome(NamedTuple):
    """What is kept of one part, whose whole result may be large."""

    entry: BatchEntry
    fingerprint: bytes | None  # of its trades: see `_fingerprint`


def check(request: BatchRequest) -> float:
    """Refuse only what is wrong for every netting set. Each part's own cost is checked as it runs."""
    market = market_of(request)
    calibrate_model(inline(request.model, "/model"), market=market, currencies=(), equities=())
    if request.bank.credit is not None:
        market.credit(request.bank.credit, "/bank/credit")
    return 0.0


def run(request: BatchRequest, context: Context) -> BatchResult:
    """Return each netting set's figures and their totals. The parts are computed here unless workers have done so."""
    parts = _compute_here(request, context) if context.parts is None else context.parts
    outcomes = _read_parts(request, parts)
    repeats = _repeats(request.netting_sets, outcomes)
    for number in repeats:
        repeated = outcomes[number].entry.model_copy(update={"repeated": True})
        outcomes[number] = _Outcome(repeated, fingerprint=None)

    entries = [outcome.entry for outcome in outcomes]
    counted = [entry for entry in entries if not entry.repeated]
    market = inline(request.market, "/market")
    return BatchResult(
        as_of=market.as_of,
        currency=market.base_currency,
        partial=any(entry.error for entry in entries),
        total=_total(None, counted),
        counterparties=_totals_by_counterparty(counted),
        netting_sets=entries,
        provenance=context.provenance(request.simulation.paths, request.simulation.seed),
        warnings=[
            *_failure_warnings(entries),
            *_breach_warnings(counted),
            *_repeat_warnings(repeats.values()),
            *_lookalike_warnings(outcomes),
            *_own_warnings(counted),
        ],
    )


def _compute_here(request: BatchRequest, context: Context) -> Iterator[Part]:
    """Run the netting sets one after another, and give each result in the form in which a worker would."""
    settings = {name: getattr(request, name) for name in XvaSettings.model_fields}
    for number, netting_set in enumerate(request.netting_sets):
        try:
            xva_request = validate(XvaRequest, settings | {"netting_set": netting_set})
            result = xva.run(xva_request, context.stage(number, len(request.netting_sets)))
            yield Part(job_id=None, result=result.model_dump_json().encode(), error=None)
        except InputError as error:
            yield Part(job_id=None, result=None, error=Failure.of(error))


def _read_parts(request: BatchRequest, parts: Iterable[Part]) -> list[_Outcome]:
    """Return the outcome of each netting set, in the request's order. One that has no name is named by its position."""
    names = request.names if request.names else [str(number) for number in range(len(request.netting_sets))]
    outcomes = []
    for number, part in enumerate(parts):
        result = orjson.loads(part.result) if part.result else {}
        netting_set = request.netting_sets[number]
        entry = _entry(number=number, name=names[number], netting_set=netting_set, part=part, result=result)
        outcomes.append(_Outcome(entry, _fingerprint(entry.counterparty, result.get("trades", []))))
    if len(outcomes) != len(names):
        raise RuntimeError(f"the batch has {len(names)} netting sets, and {len(outcomes)} parts were found")
    return outcomes


def _entry(*, number: int, name: str, netting_set: NettingSet | str, part: Part, result: Json) -> BatchEntry:
    """`result` is the part's `XvaResult` as JSON; empty if it has none."""
    return BatchEntry(
        name=name,
        counterparty=part.counterparty if isinstance(netting_set, str) else netting_set.counterparty,
        job_id=part.job_id,
        npv=result.get("npv"),
        xva=result.get("xva"),
        peak_pfe=result.get("peak_pfe"),
        error=_failure(part, number) if part.result is None else part.error,
        warnings=result.get("warnings", []),
        pfe_limit=result.get("pfe_limit"),
        pfe_limit_breached=result.get("pfe_limit_breached"),
        pfe_limits=result.get("pfe_limits", []),
    )


def _failure(part: Part, number: int) -> Failure:
    """Return why a part has no result, with pointers into the batch's request in place of the part's own."""
    failure = part.error
    if failure is None:
        failure = Failure(title="The netting set was not computed", detail="its job was cancelled")
    return failure.moved("/netting_set", f"/netting_sets/{number}")


def _totals_by_counterparty(entries: Sequence[BatchEntry]) -> list[BatchTotal]:
    by_counterparty = defaultdict(list)
    for entry in entries:
        by_counterparty[entry.counterparty].append(entry)
    # A stored set that was not found may be anyone's, so one such failure joins every total and makes it partial.
    not_found = by_counterparty.pop(None, [])
    return [_total(counterparty, own + not_found[:1]) for counterparty, own in by_counterparty.items()]


def _total(counterparty: str | None, entries: Sequence[BatchEntry]) -> BatchTotal:
    computed = [entry.xva for entry in entries if entry.xva is not None]
    return BatchTotal(
        counterparty=counterparty,
        npv=sum(entry.npv for entry in entries if entry.npv is not None),
        xva=Adjustments(
            cva=_sum([each.cva for each in computed]),
            dva=_sum_if_any(each.dva for each in computed),
            fca=_sum_if_any(each.fca for each in computed),
            fba=_sum_if_any(each.fba for each in computed),
            colva=_sum_if_any(each.colva for each in computed),
            mva=_sum_if_any(each.mva for each in computed),
            kva=_sum_if_any(each.kva for each in computed),
            total=_sum([each.total for each in computed]),
        ),
        partial=any(entry.error for entry in entries),
    )


def _sum(estimates: Sequence[Estimate]) -> Estimate:
    """Standard errors are added too, which bounds that of the sum whatever the correlation between netting sets."""
    return Estimate(
        value=sum(each.value for each in estimates), standard_error=sum(each.standard_error for each in estimates)
    )


def _sum_if_any(estimates: Iterable[Estimate | None]) -> Estimate | None:
    """Return the sum over the netting sets that have this adjustment, or None if none has."""
    present = [each for each in estimates if each is not None]
    return _sum(present) if present else None


def _repeats(netting_sets: Sequence[NettingSet | str], outcomes: Sequence[_Outcome]) -> dict[int, str]:
    """Return the positions to leave out of the totals, each with the `id@version` that is counted in its place.

    The gateway has pinned each stored set that it found to a version. Of several, the newest is counted.
    """
    listings = defaultdict[str, dict[int, int]](dict)  # by id: the version at each position
    for number, reference in enumerate(netting_sets):
        if isinstance(reference, str) and outcomes[number].entry.error is None:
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


def _failure_warnings(entries: Sequence[BatchEntry]) -> Iterator[str]:
    failed = [entry.name for entry in entries if entry.error]
    if failed:
        yield f"the totals are partial: {len(failed)} failed, among them {', '.join(failed[:_MOST_FAILURES_NAMED])}"


def _breach_warnings(entries: Sequence[BatchEntry]) -> Iterator[str]:
    breaches = [
        f"{entry.name} ({entry.peak_pfe:,.0f} against {entry.pfe_limit:,.0f})"
        for entry in entries
        if entry.peak_pfe is not None and entry.pfe_limit is not None and entry.peak_pfe > entry.pfe_limit
    ]
    if breaches:
        yield f"peak PFE breaches pfe_limit in {some_of(breaches)}"
    by_tenor = [
        f"{entry.name} up to {each.tenor} ({each.peak_pfe:,.0f} against {each.limit:,.0f})"
        for entry in entries
        for each in entry.pfe_limits
        if each.breached
    ]
    if by_tenor:
        yield f"PFE breaches pfe_limits in {some_of(by_tenor)}"


def _repeat_warnings(counted: Iterable[str]) -> Iterator[str]:
    references = list(dict.fromkeys(counted))  # each once, in order
    if references:
        yield f"listed more than once, and counted once in the totals: {some_of(references)}"


def _lookalike_warnings(outcomes: Sequence[_Outcome]) -> Iterator[str]:
    """Name the sets that hold the same trades. All are counted, since one set may be being tried under two CSAs."""
    names = defaultdict(list)
    for entry, fingerprint in outcomes:
        if fingerprint is not None:
            names[fingerprint].append(entry.name)
    groups = [f"({some_of(group)})" for group in names.values() if len(group) > 1]
    if groups:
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
