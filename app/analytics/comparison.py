"""In which of several netting sets does one deal cost least? Each has a quote of its own."""

import math
from collections.abc import Iterator, Sequence

from app.analytics.context import Context
from app.analytics.parts import shared_settings
from app.analytics.quote import quote
from app.engine.drafts import at_spot_and_par
from app.engine.markets import market_of
from app.schemas.comparison import ComparedQuote, ComparisonRequest, ComparisonResult
from app.schemas.draft_trades import DraftTrade
from app.schemas.errors import InputError
from app.schemas.jobs import Failure
from app.schemas.quotes import QuoteRequest, QuoteResult
from app.schemas.references import inline
from app.schemas.trades import Trade
from app.schemas.wording import some_of

_TELLING_GAP = 2  # standard errors


def compare(request: ComparisonRequest, context: Context) -> ComparisonResult:
    """Quote the netting sets one after another. A service quotes them as it does any other, and stores the quotes."""
    settings = shared_settings(request)
    new_trades = common_trades(request)
    outcomes: list[QuoteResult | InputError] = []
    for netting_set in request.netting_sets:
        try:
            outcomes.append(quote(QuoteRequest(**settings, netting_set=netting_set, new_trades=new_trades), context))
        except InputError as refusal:
            outcomes.append(refusal)
    return ranked(request.names, outcomes)


def common_trades(request: ComparisonRequest) -> tuple[Trade | DraftTrade, ...]:
    """Return the new trades with one start and one rate for all the sets, whose CSAs would each give another."""
    return at_spot_and_par(request.new_trades, market_of(request), inline(request.model, "/model"))


def ranked(names: Sequence[str], outcomes: Sequence[QuoteResult | InputError]) -> ComparisonResult:
    """Return the quotes from the cheapest. If all are refused, so is the comparison."""
    entries = [_entry(number, name, each) for number, (name, each) in enumerate(zip(names, outcomes, strict=True))]
    quoted = sorted((each for each in entries if each.error is None), key=lambda each: each.cost or 0.0)
    failed = [each for each in entries if each.error is not None]
    any_quote = next((each for each in outcomes if isinstance(each, QuoteResult)), None)
    if any_quote is None:
        assert failed[0].error is not None
        raise failed[0].error.as_refusal()
    return ComparisonResult(
        as_of=any_quote.as_of,
        currency=any_quote.currency,
        cheapest=quoted[0].name,
        cheapest_within_limits=next((each.name for each in quoted if not each.pfe_limit_breached), None),
        quotes=quoted + failed,
        warnings=list(_warnings(quoted, failed)),
    )


def _entry(number: int, name: str, outcome: QuoteResult | InputError) -> ComparedQuote:
    if isinstance(outcome, InputError):
        return ComparedQuote(name=name, error=Failure.of(outcome).moved("/netting_set", f"/netting_sets/{number}"))
    return ComparedQuote(
        name=name,
        counterparty=outcome.counterparty,
        quote_id=outcome.id,
        cost=outcome.upfront_charge - outcome.npv,
        standard_error=outcome.incremental.total.standard_error,
        npv=outcome.npv,
        upfront_charge=outcome.upfront_charge,
        running_spread=outcome.running_spread,
        break_even_rate=outcome.break_even_rate,
        peak_pfe=outcome.peak_pfe.after,
        pfe_limit_breached=outcome.peak_pfe.breached,
        warnings=outcome.warnings,
    )


def _warnings(quoted: Sequence[ComparedQuote], failed: Sequence[ComparedQuote]) -> Iterator[str]:
    if failed:
        yield f"these netting sets have no quote, and one may be cheaper: {some_of([each.name for each in failed])}"
    first = quoted[0]
    if first.pfe_limit_breached:
        yield f"in the cheapest, {first.name}, the deal breaches a limit on PFE"
    for second in quoted[1:2]:
        gap = (second.cost or 0.0) - (first.cost or 0.0)
        if gap < _TELLING_GAP * math.hypot(first.standard_error or 0.0, second.standard_error or 0.0):
            yield f"{first.name} and {second.name} differ by less than two standard errors"
