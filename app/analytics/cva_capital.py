"""What is a book's CVA capital, by SA-CVA with its hedges and by BA-CVA?

Each netting set's sensitivities are a job of its own, called a part. One that fails makes both charges partial.
"""

from collections import Counter, defaultdict

import numpy as np

from app.analytics import batch, cva_sensitivities, parts
from app.analytics.batch import counterparty_of, name_of, one_for_each_set, place_of
from app.analytics.context import Context, Part
from app.analytics.parts import Question, Split, failure_of, shared_settings
from app.analytics.totals import failure_warnings, shared_warnings
from app.engine.cva_capital.classification import RiskFactor, as_rows, factor_of
from app.engine.cva_capital.hedges import BookHedges
from app.engine.cva_capital.sampling_error import error_of, means, noise_warnings
from app.engine.resolve import refuse_sample_paths
from app.quant.arrays import Floats
from app.quant.capital.ba_cva import CounterpartyExposure, ba_cva_charge
from app.quant.capital.sa_cva import SaCvaCharge
from app.quant.capital.sa_cva_parameters import spread_weight
from app.quant.simulation.normals import REPLICATES
from app.schemas.cva_capital import (
    CvaCapitalEntry,
    CvaCapitalRequest,
    CvaCapitalResult,
    CvaSensitivitiesRequest,
    CvaSensitivitiesResult,
)
from app.schemas.errors import InputError, suggest
from app.schemas.references import inline, split_reference
from app.schemas.sa_cva import CreditName, SaCvaRequest
from app.schemas.wording import some_of

_PART = "cva-sensitivities"
_QUESTIONS = {_PART: Question(CvaSensitivitiesRequest, cva_sensitivities.run)}


class _Book:
    """The sums over the netting sets. Each one's result is added as it is read, since a large book has too many."""

    def __init__(self) -> None:
        # By replicate. The sets share their random numbers, so their errors do not cancel as independent ones would.
        self.sensitivities: dict[RiskFactor, Floats] = defaultdict(lambda: np.zeros(REPLICATES))
        self.equity_buckets: dict[str, str] = {}
        self.names: dict[str, CreditName] = {}
        self.weighted_eads: dict[str, float] = defaultdict(float)
        self.cva = 0.0

    def add(self, result: CvaSensitivitiesResult) -> None:
        for row, estimates in zip(result.sensitivities.rows, result.replicates, strict=True):
            self.sensitivities[factor_of(row)] += estimates
        self.equity_buckets |= result.sensitivities.equity_buckets
        self.names |= result.sensitivities.names
        self.weighted_eads[result.counterparty] += result.maturity_weighted_ead
        self.cva += result.cva.value

    def exposures(self) -> dict[str, CounterpartyExposure]:
        pairs = self.weighted_eads.items()
        return {name: CounterpartyExposure(spread_weight(self.names[name]), weighted) for name, weighted in pairs}


def check(request: CvaCapitalRequest) -> float:
    """Refuse only what is wrong for every netting set, or in the hedges."""
    _checked_hedges(request)
    return 0.0


def split(request: CvaCapitalRequest) -> Split:
    """Return a part for each netting set."""
    shared = {name: getattr(request, name) for name in ("credit_names", "equity_buckets", "differentiation")}
    return Split(shared_settings(request) | shared, one_for_each_set(request, _PART))


def run(request: CvaCapitalRequest, context: Context) -> CvaCapitalResult:
    """Add up the netting sets' sensitivities and exposures, set the hedges against them, and apply both formulas."""
    hedges = _checked_hedges(request)
    book = _Book()
    ended = parts.outcomes(split(request), _QUESTIONS, context)
    entries = [_entry(request, number, part=part, book=book) for number, part in enumerate(ended)]
    failed = [entry.name for entry in entries if entry.error]
    if len(failed) == len(entries):  # a charge of zero would be no answer
        assert entries[0].error is not None
        raise entries[0].error.as_refusal()

    market = inline(request.market, "/market")
    sensitivities = _sensitivities(request, book, hedges, is_partial=bool(failed))
    charge = SaCvaCharge(sensitivities)
    sa_cva = charge.report()
    error = error_of(charge, book.sensitivities)
    without_hedges = SaCvaCharge(sensitivities.model_copy(update={"rows": as_rows(means(book.sensitivities))}))
    basic_hedges, left_out = hedges.for_ba_cva(book.weighted_eads)
    return CvaCapitalResult(
        as_of=market.as_of,
        currency=market.base_currency,
        partial=bool(failed),
        cva=book.cva,
        sa_cva=sa_cva,
        sa_cva_standard_error=error,
        sa_cva_without_hedges=without_hedges.capital(),
        ba_cva=ba_cva_charge(book.exposures(), basic_hedges),
        netting_sets=entries,
        sensitivities=sensitivities,
        provenance=context.provenance(request.simulation.paths, request.simulation.seed),
        warnings=[
            *failure_warnings(failed),
            *noise_warnings(sa_cva.capital, error),
            *hedges.classifier.warnings("a hedge's name"),
            *left_out,
            *(f"in the hedges: {warning}" for warning in hedges.warnings),
            *shared_warnings((entry.name, entry.warnings) for entry in entries),
        ],
    )


def _sensitivities(request: CvaCapitalRequest, book: _Book, hedges: BookHedges, *, is_partial: bool) -> SaCvaRequest:
    """Every classed name and share is kept, since a quote may bring one that the book has none of yet."""
    market = inline(request.market, "/market")
    rows = as_rows(means(book.sensitivities), hedges.sensitivities())
    names = request.credit_names | book.names | hedges.classifier.names
    related = (tuple(name for name in group if name in names) for group in request.related_names)
    return SaCvaRequest.model_validate(
        {
            "as_of": market.as_of,
            "reporting_currency": market.base_currency,
            "names": names,
            "related_names": [group for group in related if len(group) > 1],
            "equity_buckets": {**request.equity_buckets, **book.equity_buckets, **hedges.classifier.equity_buckets},
            "rows": rows,
            "multiplier": request.multiplier,
            "partial": is_partial,
        }
    )


def _checked_hedges(request: CvaCapitalRequest) -> BookHedges:
    """Refuse a request that cannot be run, and return its hedges."""
    if not request.netting_sets:
        raise InputError("/netting_sets", "there is no stored netting set to value")
    stored = Counter(split_reference(each)[0] for each in request.netting_sets if isinstance(each, str))
    if repeated := [name for name, count in stored.items() if count > 1]:
        raise InputError("/netting_sets", f"would count these twice: {some_of(repeated)}")
    refuse_sample_paths(request)
    batch.check(request)
    known = inline(request.market, "/market").credit.keys() | request.credit_names.keys()
    for group, names in enumerate(request.related_names):
        for place, name in enumerate(names):
            if name not in known:
                raise InputError(
                    f"/related_names/{group}/{place}", f"market.credit has no '{name}'{suggest(name, known)}"
                )
    return BookHedges(request)


def _entry(request: CvaCapitalRequest, number: int, *, part: Part, book: _Book) -> CvaCapitalEntry:
    """Return one netting set's entry, and add its result to the book."""
    name = name_of(request, number)
    if part.result is None:
        counterparty = counterparty_of(request.netting_sets[number], part)
        failure = failure_of(part, place_of(number))
        return CvaCapitalEntry(name=name, counterparty=counterparty, job_id=part.job_id, error=failure)
    result = CvaSensitivitiesResult.model_validate_json(part.result)
    book.add(result)
    return CvaCapitalEntry(
        name=name,
        counterparty=result.counterparty,
        job_id=part.job_id,
        cva=result.cva,
        standalone_sa_cva=result.standalone_sa_cva,
        ead=result.ead,
        warnings=result.warnings,
    )
