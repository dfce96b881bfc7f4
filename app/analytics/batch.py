"""What are the adjustments of many netting sets, in total and by counterparty?

Each netting set is an XVA job of its own, called a part. A part that fails is left out, and makes the totals partial.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import orjson

from app.analytics import parts, xva
from app.analytics.context import Context, Part
from app.analytics.parts import PartRequest, Question, Split, failure_of, shared_settings
from app.analytics.totals import failure_warnings, shared_warnings, sum_of
from app.engine.markets import market_of
from app.quant.simulation.calibrated_model import calibrate_model
from app.schemas.netting import NettingSet
from app.schemas.references import inline
from app.schemas.studies import BatchEntry, BatchRequest, BatchResult, BatchTotal
from app.schemas.wording import some_of
from app.schemas.xva import XvaRequest

Json = Mapping[str, Any]
QUESTIONS = {"xva": Question(XvaRequest, xva.run)}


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


def split(request: BatchRequest) -> Split:
    return Split(shared_settings(request), one_for_each_set(request, "xva"))


def one_for_each_set(request: BatchRequest, kind: str, **fields: Any) -> list[PartRequest]:
    return [
        PartRequest(kind, {"netting_set": each, **fields}, places=place_of(number))
        for number, each in enumerate(request.netting_sets)
    ]


def name_of(request: BatchRequest, number: int) -> str:
    """A netting set that has no name is named by its position."""
    return request.names[number] if request.names else str(number)


def counterparty_of(netting_set: NettingSet | str, part: Part) -> str | None:
    """That of a stored set is known only to its part."""
    return part.counterparty if isinstance(netting_set, str) else netting_set.counterparty


def place_of(number: int) -> dict[str, str]:
    return {"/netting_set": f"/netting_sets/{number}"}


def run(request: BatchRequest, context: Context) -> BatchResult:
    """Return each netting set's figures and their totals."""
    return summarise(request, parts.outcomes(split(request), QUESTIONS, context), context)


def summarise(
    request: BatchRequest, ended: Iterable[Part], context: Context, *, on_result: Callable[[Json], None] | None = None
) -> BatchResult:
    """`on_result` is shown each part's whole result as it is read, which is empty if the part has failed."""
    outcomes = _read_parts(request, ended, on_result)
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
            *failure_warnings([entry.name for entry in entries if entry.error]),
            *_breach_warnings(counted),
            *_repeat_warnings(repeats.values()),
            *_lookalike_warnings(outcomes),
            *shared_warnings((entry.name, entry.warnings) for entry in counted),
        ],
    )


def _read_parts(
    request: BatchRequest, ended: Iterable[Part], on_result: Callable[[Json], None] | None
) -> list[_Outcome]:
    """Return the outcome of each netting set, in the request's order."""
    names = [name_of(request, number) for number in range(len(request.netting_sets))]
    outcomes = []
    for number, part in enumerate(ended):
        result = orjson.loads(part.result) if part.result else {}
        if on_result is not None:
            on_result(result)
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
        counterparty=counterparty_of(netting_set, part),
        job_id=part.job_id,
        npv=result.get("npv"),
        xva=result.get("xva"),
        peak_pfe=result.get("peak_pfe"),
        error=failure_of(part, place_of(number)),
        warnings=result.get("warnings", []),
        pfe_limit=result.get("pfe_limit"),
        pfe_limit_breached=result.get("pfe_limit_breached"),
        pfe_limits=result.get("pfe_limits", []),
    )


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
        xva=sum_of(computed),
        partial=any(entry.error for entry in entries),
    )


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


def is_above_peak_limit(entry: BatchEntry) -> bool:
    """Unlike `pfe_limit_breached`, this leaves out the limits by tenor."""
    return entry.peak_pfe is not None and entry.pfe_limit is not None and entry.peak_pfe > entry.pfe_limit


def _breach_warnings(entries: Sequence[BatchEntry]) -> Iterator[str]:
    breaches = [
        f"{entry.name} ({entry.peak_pfe:,.0f} against {entry.pfe_limit:,.0f})"
        for entry in entries
        if is_above_peak_limit(entry)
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
