"""The change that a quoted deal makes in SA-CVA capital.

The netting set's sensitivities are found before and after the deal, on the same paths and dates. Their difference is
added to the book's.
"""

from collections.abc import Sequence

import numpy as np

from app.engine.cva_capital.classification import Classifier, as_rows
from app.engine.cva_capital.regulatory_cva import USUAL_PATHS, RegulatoryRun, regulatory_request
from app.engine.cva_capital.sampling_error import MORE_PATHS, ByReplicate, jackknife_error, means, means_without_each
from app.engine.limits import check_cost
from app.engine.resolve import resolve
from app.quant.arrays import Bools
from app.quant.capital.sa_cva import SaCvaCharge
from app.quant.products.resolution import resolve_trades
from app.quant.simulation.normals import REPLICATES
from app.quant.xva.block_runner import BlockRunner
from app.schemas.cva_capital import QuoteSaCvaTerms, SaCvaChange
from app.schemas.errors import FieldError, InputError, pointer
from app.schemas.market import Market
from app.schemas.quotes import QuoteRequest
from app.schemas.references import inline
from app.schemas.sa_cva import SaCvaRequest
from app.schemas.trades import Trade

_AT = "/sa_cva"
_NOISY = 0.1  # of the change


def sa_cva_change(
    request: QuoteRequest, *, new_trades: Sequence[Trade], is_removed: Bools, runner: BlockRunner, cost_limit: float
) -> tuple[SaCvaChange, list[str]]:
    """Return the change and its warnings, given the new trades as quoted and which booked ones are unwound."""
    assert request.sa_cva is not None
    market = inline(request.market, "/market")
    book = _book(request.sa_cva, market)
    # The book's own classes hold, since its rows rest on them.
    of_book = {"credit_names": book.names, "equity_buckets": book.equity_buckets}
    classes = {field: getattr(request.sa_cva, field) | own for field, own in of_book.items()}
    classifier = Classifier(request.sa_cva.model_copy(update=classes), market, _AT)

    booked = inline(request.netting_set, "/netting_set")
    kept = [trade for trade, is_gone in zip(booked.trades, is_removed, strict=True) if not is_gone]
    # A new trade may have the id of one that it replaces, and both must be in the plan.
    all_trades = [
        trade.model_copy(update={"id": str(place)}) for place, trade in enumerate([*booked.trades, *new_trades])
    ]
    paths = request.simulation.paths or USUAL_PATHS
    both = booked.model_copy(update={"trades": tuple(all_trades)})
    regulatory, warnings = regulatory_request(request, both, differentiation="adjoint", paths=paths)
    _, plan, _ = resolve(regulatory)

    def run_of(trades: Sequence[Trade]) -> RegulatoryRun:
        netting_set = inline(regulatory.netting_set, "/netting_set").model_copy(update={"trades": tuple(trades)})
        portfolio = resolve_trades(trades, plan.market, "/netting_set/trades", method=request.method)
        own_request = regulatory.model_copy(update={"netting_set": netting_set})
        return RegulatoryRun(own_request, portfolio, plan=plan, classifier=classifier)

    runs = [run_of(booked.trades), run_of([*kept, *new_trades])]
    check_cost(sum(each.cost() for each in runs), cost_limit, at=_AT, remedy="use fewer paths, or a cva-capital job")
    before, after = (each.run(runner, cost_limit).sensitivities for each in runs)

    if request.sa_cva.book is not None:  # which has the netting set as it is in it already
        none = np.zeros(REPLICATES)
        after = {key: after.get(key, none) - before.get(key, none) for key in {**before, **after}}
        before = {}
    charge = _charge(book.model_copy(update={"names": book.names | classifier.names}))
    change = _report(charge, before=before, after=after)

    if book.as_of not in (None, market.as_of):
        warnings.append(f"SA-CVA is measured in the book of {book.as_of}, and the market is of {market.as_of}")
    if change.standard_error > _NOISY * abs(change.change) > 0:
        warnings.append(f"the change in SA-CVA has a standard error of {change.standard_error:,.0f}: {MORE_PATHS}")
    return change, warnings + classifier.warnings("the counterparty") + charge.report().warnings


def _book(terms: QuoteSaCvaTerms, market: Market) -> SaCvaRequest:
    """Return the request's book, or else an empty one."""
    book = terms.book
    if book is None:
        return SaCvaRequest(reporting_currency=market.base_currency, rows=())
    if isinstance(book, str):
        raise InputError(f"{_AT}/book", f"no job '{book}' is stored here")
    if book.reporting_currency != market.base_currency:
        raise InputError(f"{_AT}/book/reporting_currency", f"must be the base currency, {market.base_currency}")
    for field, of_book in (("credit_names", book.names), ("equity_buckets", book.equity_buckets)):
        for name, given in getattr(terms, field).items():
            if name in of_book and of_book[name] != given:
                raise InputError(_AT + pointer(field, name), "is classed otherwise in the book")
    return book


def _charge(book: SaCvaRequest) -> SaCvaCharge:
    try:
        return SaCvaCharge(book)
    except InputError as error:
        moved = [FieldError(pointer=f"{_AT}/book{each.pointer}", message=each.message) for each in error.errors]
        raise InputError.of(moved) from None


def _report(charge: SaCvaCharge, *, before: ByReplicate, after: ByReplicate) -> SaCvaChange:
    """Return the change, given what is added to a book before the deal and after it."""
    earlier = charge.by_class(as_rows(means(before)))
    later = charge.by_class(as_rows(means(after)))
    without_each = zip(means_without_each(before), means_without_each(after), strict=True)
    changes = [charge.capital(as_rows(then)) - charge.capital(as_rows(now)) for now, then in without_each]
    return SaCvaChange(
        before=sum(earlier.values()),
        after=sum(later.values()),
        change=sum(later.values()) - sum(earlier.values()),
        standard_error=jackknife_error(changes),
        by_class={name: later.get(name, 0.0) - earlier.get(name, 0.0) for name in earlier | later},
    )
