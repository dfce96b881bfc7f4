"""The change that a quoted deal makes in SA-CVA capital.

The netting set's sensitivities are found before and after the deal, on the same paths and dates. Their difference is
added to the book's.
"""

from collections.abc import Sequence

from app.engine.cva_capital.classification import Classifier, as_rows
from app.engine.cva_capital.regulatory_cva import USUAL_PATHS, RegulatoryRun, regulatory_request
from app.engine.limits import check_cost
from app.engine.resolve import resolve
from app.quant.arrays import Bools
from app.quant.capital.sa_cva import sa_cva_charge
from app.quant.products.resolution import resolve_trades
from app.quant.xva.block_runner import BlockRunner
from app.schemas.cva_capital import QuoteSaCvaTerms, SaCvaChange
from app.schemas.errors import FieldError, InputError
from app.schemas.market import Market
from app.schemas.quotes import QuoteRequest
from app.schemas.references import inline
from app.schemas.sa_cva import SaCvaRequest, SaCvaResult
from app.schemas.trades import Trade

_AT = "/sa_cva"


def sa_cva_change(
    request: QuoteRequest, *, new_trades: Sequence[Trade], is_removed: Bools, runner: BlockRunner, cost_limit: float
) -> tuple[SaCvaChange, list[str]]:
    """Return the change and its warnings, given the new trades as quoted and which booked ones are unwound."""
    assert request.sa_cva is not None
    market = inline(request.market, "/market")
    book = _book(request.sa_cva, market)
    # The book's own classes hold, since its rows rest on them.
    credit_names = request.sa_cva.credit_names | (book.names if book else {})
    classifier = Classifier(request.sa_cva.model_copy(update={"credit_names": credit_names}), market, _AT)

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

    if book is None:
        book = SaCvaRequest(reporting_currency=market.base_currency, rows=as_rows(before))
    elif book.as_of not in (None, market.as_of):
        warnings.append(f"SA-CVA is measured in the book of {book.as_of}, and the market is of {market.as_of}")
    book = book.model_copy(update={"names": book.names | classifier.names})
    added = as_rows({key: after.get(key, 0.0) - before.get(key, 0.0) for key in before | after})
    without_deal = _charge(book)
    with_deal = _charge(book.model_copy(update={"rows": book.rows + added}))
    return _report(without_deal, with_deal), warnings + classifier.warnings("the counterparty") + with_deal.warnings


def _book(terms: QuoteSaCvaTerms, market: Market) -> SaCvaRequest | None:
    if terms.book is None:
        return None
    if isinstance(terms.book, str):
        raise InputError(f"{_AT}/book", f"no job '{terms.book}' is stored here")
    if terms.book.reporting_currency != market.base_currency:
        raise InputError(f"{_AT}/book/reporting_currency", f"must be the base currency, {market.base_currency}")
    for name, given in terms.credit_names.items():
        if terms.book.names.get(name, given) != given:
            raise InputError(f"{_AT}/credit_names", f"classes {name} otherwise than the book does")
    return terms.book


def _charge(book: SaCvaRequest) -> SaCvaResult:
    try:
        return sa_cva_charge(book)
    except InputError as error:
        moved = [FieldError(pointer=f"{_AT}/book{each.pointer}", message=each.message) for each in error.errors]
        raise InputError.of(moved) from None


def _report(before: SaCvaResult, after: SaCvaResult) -> SaCvaChange:
    earlier = {each.class_: each.capital for each in before.classes}
    return SaCvaChange(
        before=before.capital,
        after=after.capital,
        change=after.capital - before.capital,
        by_class={each.class_: each.capital - earlier.get(each.class_, 0.0) for each in after.classes},
    )
