"""Pre-deal quotes."""

from datetime import date, datetime
from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from app.schemas.base import Name, Rate, Result, Schema, Spread, by_shape
from app.schemas.cva_capital import QuoteSaCvaTerms, SaCvaChange
from app.schemas.documents import DocumentVersion, PageOptions
from app.schemas.draft_trades import QuotedTrade, TradeToQuote
from app.schemas.jobs import Answered
from app.schemas.xva import OneSetRequest
from app.schemas.xva_result import Adjustments, Provenance, SamplePaths, TenorLimit


class QuoteRequest(OneSetRequest):
    """What new trades, unwinds or both cost in a netting set."""

    new_trades: Annotated[tuple[TradeToQuote, ...], Field(max_length=1000)] = ()
    """Each may leave out its `id`, its `start` (spot) and its `fixed_rate` (par)."""
    removed_trades: Annotated[tuple[Name, ...], Field(max_length=100_000)] = ()
    """Ids of trades to unwind."""
    counterparty_funding_spread: Spread | None = None
    """A decimal. With it, the counterparty's own break-even rate is solved too."""
    counterparty_collateral_spread: Spread | None = None
    """The counterparty's view of `csa.collateral_spread`, a decimal: Yotsuzuka's -h*. Defaults to the CSA's."""
    sa_cva: QuoteSaCvaTerms | None = None
    """Also give the change in SA-CVA capital, which takes two adjoint passes: `{}`, or the book to measure it in."""

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.new_trades and not self.removed_trades:
            raise ValueError("give new_trades, removed_trades or both")
        return self


class QuoteProfile(Result):
    """Exposure before and after, over `dates`.

    For a job on the same paths, send the dates as `simulation.grid`, and `provenance.paths` as `simulation.paths`.
    """

    dates: list[date]
    discounted_epe_before: list[float]
    """In the base currency."""
    discounted_epe_after: list[float]
    """In the base currency."""
    discounted_ene_before: list[float]
    """In the base currency."""
    discounted_ene_after: list[float]
    """In the base currency."""
    pfe_before: list[float]
    """In the base currency."""
    pfe_after: list[float]
    """In the base currency."""


class PeakPfe(Result):
    """The largest PFE over the dates."""

    before: float
    """In the base currency."""
    after: float
    """In the base currency."""
    change: float
    """In the base currency."""
    standard_error: float | None = None
    """Of `after`, in the base currency, as if the paths were independent. Without a CSA that overstates it."""
    limit: float | None
    """The netting set's `pfe_limit`, in the base currency."""
    breached: bool | None
    """Whether PFE after the deal is above that limit or one by tenor; null without any."""
    by_tenor: list[TenorLimit] = []
    """The netting set's `pfe_limits`, after the deal."""
    by_tenor_before: list[TenorLimit] = []


class QuoteSummary(Answered):
    """What was quoted, when, on which inputs, and at what price."""

    id: str | None = None
    """Of the stored quote; null without a service."""
    created_by: str | None = None
    """The fingerprint of the API key that asked."""
    created_at: datetime | None = None
    """When it was given; null without a service."""
    counterparty: str | None = None
    new_trades: list[QuotedTrade] = []
    """As they were quoted, with any id, start and rate that they left out."""
    removed_trades: list[str] = []
    currency: str
    npv: float
    """Of the new trades, in the base currency."""
    removed_npv: float
    """Of the removed trades, in the base currency."""
    upfront_charge: float
    """Minus `incremental.total`, in the base currency: the client pays it, or is paid if it is negative."""
    running_spread: float | None
    """That charge over the annuity of the new trades' fixed legs, a decimal per year; null if they have none."""
    par_rate: float | None
    """For one new swap, the fixed rate at which it is worth nothing without adjustments; a decimal."""
    break_even_rate: float | None
    """The fixed rate at which `npv` plus `incremental.total` is zero, both moving with it; a decimal."""


class QuoteResult(QuoteSummary):
    """A quote. `incremental` depends on what is booked, and may be negative; `standalone` ignores it."""

    before: Adjustments
    after: Adjustments
    incremental: Adjustments
    standalone: Adjustments
    counterparty_break_even_rate: float | None
    """The same from the counterparty's side, with its funding and without capital; a decimal."""
    deal_exists: bool | None
    """Whether some rate is no worse than break-even for both."""
    peak_pfe: PeakPfe
    sa_cva: SaCvaChange | None = None
    """Null unless asked for."""
    profile: QuoteProfile
    samples: SamplePaths | None
    """After the deal."""
    warm: bool
    """Whether the netting set's simulated state was in a cache."""
    provenance: Provenance
    warnings: list[str]


class QuoteListOptions(PageOptions):
    """Which quotes to list."""

    cursor: Annotated[str, Field(pattern=r"^[0-9]{1,12}(\.[0-9]{1,20})?_[0-9a-f]{32}$")] | None = None
    """The `next_cursor` of the page before."""
    netting_set: Name | None = None
    """Only those against the stored netting set of this id."""


class QuotePage(Result):
    """Quotes, newest first."""

    items: list[QuoteSummary]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""


class QuoteBooking(Schema):
    """How a quoted deal was done. With no field, it is booked just as it was quoted."""

    ids: Annotated[tuple[Name, ...], Field(max_length=1000)] | None = None
    """The ids to book the new trades under, one for each. Left out, those that they were quoted with."""
    fixed_rate: (
        Annotated[
            Annotated[Rate, Tag("number")] | Annotated[Literal["break_even"], Tag("text")],
            by_shape('a decimal, or "break_even"'),
        ]
        | None
    ) = None
    """For a quote of one swap: the rate that was agreed, a decimal, or the quote's break-even rate."""


class BookedQuote(DocumentVersion):
    """The netting set's version after a quoted deal."""

    booked: list[QuotedTrade]
    """The new trades, as they are stored."""
    removed: list[str]
    """The ids of those that were unwound."""
