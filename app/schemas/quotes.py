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
    """The trades to quote. Each may leave out its `id`, its `start` (for spot) and its `fixed_rate` (for par)."""
    removed_trades: Annotated[tuple[Name, ...], Field(max_length=100_000)] = ()
    """The ids of the netting set's trades to unwind."""
    counterparty_funding_spread: Spread | None = None
    """The counterparty's funding spread, a decimal. With it, the counterparty's own break-even rate is solved too."""
    counterparty_collateral_spread: Spread | None = None
    """The counterparty's view of `csa.collateral_spread`, a decimal. Defaults to the CSA's."""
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
    """The dates on which exposure is measured. Each other list has one value for each date."""
    discounted_epe_before: list[float]
    """Discounted expected positive exposure before the deal, in the base currency."""
    discounted_epe_after: list[float]
    """Discounted expected positive exposure after the deal, in the base currency."""
    discounted_ene_before: list[float]
    """Discounted expected negative exposure before the deal, as a positive number, in the base currency."""
    discounted_ene_after: list[float]
    """Discounted expected negative exposure after the deal, as a positive number, in the base currency."""
    pfe_before: list[float]
    """Potential future exposure before the deal, in the base currency."""
    pfe_after: list[float]
    """Potential future exposure after the deal, in the base currency."""


class PeakPfe(Result):
    """The largest PFE over the dates."""

    before: float
    """Peak PFE before the deal, in the base currency."""
    after: float
    """Peak PFE after the deal, in the base currency."""
    change: float
    """`after` less `before`, in the base currency."""
    standard_error: float | None = None
    """The standard error of `after`, in the base currency, as if the paths were independent. Without a CSA that
    overstates it."""
    limit: float | None
    """The netting set's `pfe_limit`, in the base currency."""
    breached: bool | None
    """Whether PFE after the deal is above that limit or one by tenor; null without any."""
    by_tenor: list[TenorLimit] = []
    """PFE after the deal, against each of the netting set's `pfe_limits`."""
    by_tenor_before: list[TenorLimit] = []
    """PFE before the deal, against each of the netting set's `pfe_limits`."""


class QuoteSummary(Answered):
    """What was quoted, when, on which inputs, and at what price."""

    id: str | None = None
    """The id under which the quote is stored. Null for a dry run, and without a service."""
    created_by: str | None = None
    """The name of the caller that asked, or the fingerprint of a key from the settings. Null if no key was needed."""
    created_at: datetime | None = None
    """When the quote was given, in UTC. Null without a service."""
    counterparty: str | None = None
    """The netting set's counterparty."""
    new_trades: list[QuotedTrade] = []
    """The new trades as they were quoted, with any id, start and rate that they left out."""
    removed_trades: list[str] = []
    """The ids of the trades that the deal unwinds."""
    currency: str
    """The market's base currency, which all amounts are in."""
    npv: float
    """The value of the new trades to the bank, without adjustments, in the base currency."""
    removed_npv: float
    """The value of the removed trades to the bank, without adjustments, in the base currency."""
    upfront_charge: float
    """Minus `incremental.total`, in the base currency: the client pays it, or is paid if it is negative."""
    running_spread: float | None
    """The upfront charge divided by the annuity of the new trades' fixed legs, a decimal per year. Null if they have
    none."""
    par_rate: float | None
    """For one new swap, the fixed rate at which it is worth nothing without adjustments; a decimal."""
    break_even_rate: float | None
    """The fixed rate at which `npv` plus `incremental.total` is zero, both moving with it; a decimal."""


class QuoteResult(QuoteSummary):
    """A quote. `incremental` depends on what is booked, and may be negative; `standalone` ignores it."""

    before: Adjustments
    """The netting set's adjustments as it stands."""
    after: Adjustments
    """The netting set's adjustments with the deal."""
    incremental: Adjustments
    """What the deal changes: `after` less `before`."""
    standalone: Adjustments
    """The adjustments of the new trades alone, under the netting set's terms."""
    counterparty_break_even_rate: float | None
    """The break-even rate from the counterparty's side, with its funding and without capital; a decimal. Null unless
    `counterparty_funding_spread` is given."""
    deal_exists: bool | None
    """Whether some rate is no worse than break-even for both parties. Null without both break-even rates."""
    peak_pfe: PeakPfe
    """The peak of potential future exposure before and after the deal, and its limits."""
    sa_cva: SaCvaChange | None = None
    """The deal's change in CVA capital by the standardised approach. Null unless the request asks for it."""
    profile: QuoteProfile
    """Exposure by date, before and after the deal."""
    samples: SamplePaths | None
    """Some simulated paths of the netting set after the deal. Null unless `simulation.sample_paths` asks for them."""
    warm: bool
    """Whether the netting set's simulated state was in a cache."""
    provenance: Provenance
    """How the figures were computed: the engine's version, the paths and the time taken."""
    warnings: list[str]
    """What deserves a look before the figures are relied on."""


class QuoteListOptions(PageOptions):
    """Which quotes to list."""

    cursor: Annotated[str, Field(pattern=r"^[0-9]{1,12}(\.[0-9]{1,20})?_[0-9a-f]{32}$")] | None = None
    """The `next_cursor` of the page before."""
    netting_set: Name | None = None
    """Only the quotes against the stored netting set of this id."""


class QuotePage(Result):
    """Quotes, newest first."""

    items: list[QuoteSummary]
    """The quotes on this page, in brief."""
    next_cursor: str | None
    """Send it as `cursor` to get the next page. Null on the last page."""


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
    """The ids of the trades that were unwound."""
