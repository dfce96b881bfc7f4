"""Where does the whole book stand at the end of a day?

It is a batch whose adjustments are also allocated to desks, and then a job of sensitivities for each netting set.
Those are parts of their own, so a set whose sensitivities fail still has its figures.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from typing import NamedTuple

import orjson

from app.analytics import batch, parts, sensitivities
from app.analytics.batch import Json, one_for_each_set, place_of
from app.analytics.book_risk import BookRisk
from app.analytics.context import Context, Part
from app.analytics.parts import Question, Split, failure_of, shared_settings
from app.engine.hedges import hedges_of
from app.engine.markets import market_of
from app.engine.quote_gradients import QuoteKey
from app.engine.resolve import refuse_sample_paths
from app.schemas.end_of_day import Breach, EndOfDayRequest, EndOfDayResult, RunEntry
from app.schemas.errors import InputError
from app.schemas.hedges import Hedges
from app.schemas.netting import NettingSet
from app.schemas.references import split_reference
from app.schemas.studies import BatchEntry, QuoteSensitivity, SensitivitiesRequest
from app.schemas.wording import some_of
from app.schemas.xva_result import Share

_QUESTIONS = batch.QUESTIONS | {"xva-sensitivities": Question(SensitivitiesRequest, sensitivities.run)}
_AMOUNTS = [name for name in Share.model_fields if name != "id"]
_MOST_DATES_NAMED = 3


class _Details(NamedTuple):
    """What a run keeps of a netting set's result, beside what a batch does."""

    trades: int | None = None
    desks: Sequence[Json] = ()
    peak_date: date | None = None


def check(request: EndOfDayRequest) -> float:
    """Refuse only what is wrong for every netting set."""
    as_of = market_of(request).source.as_of
    if request.as_of not in (None, as_of):
        raise InputError("/as_of", f"the run is for {request.as_of}, and the market is of {as_of}")
    if not request.netting_sets:
        raise InputError("/netting_sets", "there is no stored netting set to value")
    refuse_sample_paths(request)
    return batch.check(request)


def split(request: EndOfDayRequest) -> Split:
    """All the valuations come first, so that workers finish them before they start on sensitivities."""
    simulation = request.simulation
    valued = {"simulation": simulation, "capital": request.capital}
    valuations = one_for_each_set(request, "xva", **valued, allocate=True, allocation_paths=request.risk_paths)

    risk_paths = min(request.risk_paths, simulation.paths or request.risk_paths)
    differentiated = {
        "simulation": simulation.model_copy(update={"paths": risk_paths, "tolerance": None}),
        "capital": request.capital if request.kva_sensitivities else None,
        "differentiation": "adjoint",
    }
    risks = one_for_each_set(request, "xva-sensitivities", **differentiated, risks=request.risks)
    shared = {name: value for name, value in shared_settings(request).items() if name not in valued}
    return Split(shared, valuations + risks if request.risks else valuations)


def run(request: EndOfDayRequest, context: Context) -> EndOfDayResult:
    check(request)
    ended = iter(parts.outcomes(split(request), _QUESTIONS, context))

    details: list[_Details] = []
    valuations = islice(ended, len(request.netting_sets))
    book = batch.summarise(request, valuations, context, on_result=lambda result: details.append(_details(result)))

    risk = BookRisk()
    entries = []
    bumped = []
    for number, entry in enumerate(book.netting_sets):
        of_risks = next(ended) if request.risks else None
        entries.append(_entry(entry, details[number], of_risks, number=number, given=request.netting_sets[number]))
        if _counts(entry) and of_risks is not None and of_risks.result is not None:
            rows = orjson.loads(of_risks.result)["sensitivities"]
            risk.add(rows)
            bumped += [entry.name] * any(row["method"] == "bump" for row in rows)

    rows = risk.report()
    hedges, hedge_warnings = _hedges(request, rows)
    counted = [(entry, own) for entry, own in zip(entries, details, strict=True) if _counts(entry)]
    missing = _missing_fixings(entries)
    without_risk = [entry.name for entry, _ in counted if entry.sensitivities_error]
    fields = dict(book) | {
        "netting_sets": entries,
        "desks": _desks([share for _, own in counted for share in own.desks]),
        "breaches": [breach for entry, own in counted for breach in _breaches(entry, own)],
        "missing_fixings": missing,
        "sensitivities": rows,
        "sensitivities_partial": bool(request.risks) and (book.partial or bool(without_risk)),
        "hedges": hedges,
        "warnings": [
            *_fixing_warnings(missing),
            *_risk_warnings(request, without_risk, bumped),
            *hedge_warnings,
            *book.warnings,
        ],
        "provenance": context.provenance(request.simulation.paths, request.simulation.seed),
    }
    return EndOfDayResult(**fields)


def _counts(entry: BatchEntry) -> bool:
    return entry.error is None and not entry.repeated


def _details(result: Json) -> _Details:
    if not result:
        return _Details()
    profile = result["profile"]
    peak_date = date.fromisoformat(profile["dates"][profile["pfe"].index(max(profile["pfe"]))])
    return _Details(len(result["trades"]), desks=_shares_by_desk(result), peak_date=peak_date)


def _shares_by_desk(result: Json) -> Sequence[Json]:
    """Collateral may be at risk where no trade is live. That is no desk's."""
    desks: list[Json] = result["allocation"]["desks"]
    xva = {name: estimate and estimate["value"] for name, estimate in result["xva"].items()}
    if any(xva.values()) and not any(share[name] for share in desks for name in xva):
        return [*desks, xva | {"id": None, "npv": 0.0}]
    return desks


def _entry(
    entry: BatchEntry, details: _Details, of_risks: Part | None, *, number: int, given: NettingSet | str
) -> RunEntry:
    return RunEntry(
        **dict(entry),
        version=split_reference(given)[1] if isinstance(given, str) else None,
        trades=details.trades,
        sensitivities_job_id=None if of_risks is None else of_risks.job_id,
        sensitivities_error=failure_of(of_risks, place_of(number)) if of_risks and entry.error is None else None,
    )


def _desks(shares: Sequence[Json]) -> list[Share]:
    by_desk = defaultdict(list)
    for share in shares:
        by_desk[share["id"]].append(share)

    def total(own: Sequence[Json], name: str) -> float | None:
        amounts = [share[name] for share in own if share[name] is not None]
        return sum(amounts) if amounts else None

    return [
        Share.model_validate({"id": desk} | {name: total(by_desk[desk], name) for name in _AMOUNTS})
        for desk in sorted(by_desk, key=lambda desk: (desk is None, desk))
    ]


def _breaches(entry: BatchEntry, details: _Details) -> Iterator[Breach]:
    whose = {"netting_set": entry.name, "counterparty": entry.counterparty}
    if batch.is_above_peak_limit(entry):
        peak = {"tenor": None, "limit": entry.pfe_limit, "peak_pfe": entry.peak_pfe, "peak_date": details.peak_date}
        yield Breach.model_validate(whose | peak)
    yield from (Breach.model_validate(whose | dict(each)) for each in entry.pfe_limits if each.breached)


def _missing_fixings(entries: Sequence[BatchEntry]) -> dict[str, list[date]]:
    missing = defaultdict[str, set[date]](set)
    for failure in (entry.error for entry in entries if entry.error is not None):
        for name, days in (failure.missing_fixings or {}).items():
            missing[name].update(days)
    return {name: sorted(missing[name]) for name in sorted(missing)}


def _hedges(request: EndOfDayRequest, rows: Sequence[QuoteSensitivity]) -> tuple[Hedges | None, list[str]]:
    """Return the hedges, or else a warning: a hedge that the market cannot price is no reason to lose the run."""
    if {"curves", "credit"}.isdisjoint(request.risks):
        return None, []
    changes: dict[QuoteKey, float] = {(row.risk, row.name, row.quote): row.xva.cva.value for row in rows}
    try:
        return hedges_of(changes, market_of(request), own_credit=request.bank.credit), []
    except InputError as error:
        return None, [f"there are no hedges, since one cannot be priced: {error}"]


def _fixing_warnings(missing: dict[str, list[date]]) -> Iterator[str]:
    for name, days in missing.items():
        if len(days) > _MOST_DATES_NAMED:
            yield f"{len(days):,} fixings of {name} are missing, from {days[0]} to {days[-1]}"
        else:
            yield f"fixings of {name} are missing: {', '.join(map(str, days))}"


def _risk_warnings(request: EndOfDayRequest, without_risk: Sequence[str], bumped: Sequence[str]) -> Iterator[str]:
    if request.risks and request.capital is not None and not request.kva_sensitivities:
        yield "the sensitivities, and their totals, leave out KVA: kva_sensitivities adds it, by bumps"
    if without_risk:
        yield f"sensitivities and hedges leave out these netting sets, whose own failed: {some_of(without_risk)}"
    if bumped:
        yield f"some sensitivities of these netting sets are by bumps, which are slower and noisier: {some_of(bumped)}"
