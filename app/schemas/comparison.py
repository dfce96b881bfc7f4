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
    """In which of these netting sets do the same new trades cost least?"""

    netting_sets: Annotated[tuple[NettingSetOrId, ...], Field(min_length=1, max_length=50)]
    new_trades: Annotated[tuple[TradeToQuote, ...], Field(min_length=1, max_length=1000)]
    """As in a quote. A rate that is left out is the same for every set: par with no CSA."""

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
    """The deal in one netting set, or why it has no quote there."""

    name: str
    """The id of a stored netting set, or the position of an inline one."""
    counterparty: str | None = None
    quote_id: str | None = None
    """Of the stored quote, which has the rest of its figures and can be booked."""
    cost: float | None = None
    """`upfront_charge` less `npv`, in the base currency. The value differs between sets by their CSAs' currencies."""
    standard_error: float | None = None
    """Of `cost`, in the base currency."""
    npv: float | None = None
    """Of the new trades, in the base currency."""
    upfront_charge: float | None = None
    """In the base currency."""
    running_spread: float | None = None
    """A decimal per year."""
    break_even_rate: float | None = None
    """A decimal."""
    peak_pfe: float | None = None
    """After the deal, in the base currency."""
    pfe_limit_breached: bool | None = None
    """After the deal; null if the netting set has no limit."""
    error: Failure | None = None
    warnings: list[str] = []


class ComparisonResult(Answered):
    """The quotes, from the cheapest. Those that failed come last."""

    currency: str
    cheapest: str
    """The `name` of the first."""
    cheapest_within_limits: str | None
    """That of the first that breaches no limit; null if all do."""
    quotes: list[ComparedQuote]
    warnings: list[str]
