"""One deal, quoted against several netting sets."""

from typing import Annotated

from pydantic import Field, field_validator

from app.schemas.base import Result
from app.schemas.draft_trades import TradeToQuote
from app.schemas.jobs import Answered, Failure
from app.schemas.netting import NettingSet
from app.schemas.references import NettingSetOrId, names_of
from app.schemas.xva import XvaSettings


class ComparisonRequest(XvaSettings):
    """The same new trades, quoted against each of several netting sets to find where they cost least."""

    netting_sets: Annotated[tuple[NettingSetOrId, ...], Field(min_length=1, max_length=50)]
    """The netting sets to compare, each given in full or as a stored one's `id` or `id@version`."""
    new_trades: Annotated[tuple[TradeToQuote, ...], Field(min_length=1, max_length=1000)]
    """The trades to quote, each of which may leave out its `id`, `start` and `fixed_rate`. A rate that is left out is
    the par rate with no CSA, and so is the same for every netting set."""

    @property
    def names(self) -> list[str]:
        return names_of(self.netting_sets)

    @field_validator("netting_sets")
    @classmethod
    def _each_once(cls, sets: tuple[NettingSet | str, ...]) -> tuple[NettingSet | str, ...]:
        ids = [each for each in sets if isinstance(each, str)]
        if repeated := [each for each in ids if ids.count(each) > 1]:
            raise ValueError(f"'{repeated[0]}' is repeated")
        return sets


class ComparedQuote(Result):
    """The quote of the deal in one netting set, or the reason why it has none.

    Without a quote, its figures are null.
    """

    name: str
    """The id of a stored netting set, or the position of an inline one in `netting_sets`, counted from 0."""
    counterparty: str | None = None
    """The netting set's counterparty; null if the quote failed."""
    quote_id: str | None = None
    """The id of the stored quote, which has the rest of its figures and can be booked; null if none was stored."""
    cost: float | None = None
    """The figure by which the netting sets are ranked: `upfront_charge` less `npv`, in the base currency. It includes
    `npv` because the trades' value depends on each CSA's collateral currency."""
    standard_error: float | None = None
    """The Monte Carlo standard error of `cost`, in the base currency."""
    npv: float | None = None
    """The risk-free value of the new trades under this netting set's CSA, in the base currency; positive for an asset
    of the bank."""
    upfront_charge: float | None = None
    """The deal's incremental XVA as an upfront amount, in the base currency: positive if the client pays it."""
    running_spread: float | None = None
    """The upfront charge as a spread on the new trades' fixed legs, a decimal per year; null if they have none."""
    break_even_rate: float | None = None
    """The fixed rate at which the deal's value plus its incremental XVA is zero, a decimal; null unless the deal is one
    swap or FRA that has such a rate."""
    peak_pfe: float | None = None
    """The netting set's peak potential future exposure after the deal, in the base currency."""
    pfe_limit_breached: bool | None = None
    """Whether PFE after the deal exceeds any of the netting set's limits; null if it has none."""
    error: Failure | None = None
    """Why the netting set has no quote; null if it has one."""
    warnings: list[str] = []
    """The warnings of this netting set's quote."""


class ComparisonResult(Answered):
    """The quotes of one deal in several netting sets, ranked by cost."""

    currency: str
    """The market's base currency, in which the amounts of this result are stated."""
    cheapest: str
    """The `name` of the netting set in which the deal costs least."""
    cheapest_within_limits: str | None
    """The `name` of the cheapest netting set whose PFE breaches no limit after the deal; null if all of them do."""
    quotes: list[ComparedQuote]
    """The quote in each netting set, from the lowest `cost`. Those that failed come last."""
    warnings: list[str]
    """Messages about the ranking, such as a netting set without a quote, or a gap within the Monte Carlo error."""
