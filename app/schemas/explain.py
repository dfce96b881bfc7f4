"""Why the adjustments have changed between two days. In Python, the field `from` is `from_`."""

from datetime import date
from typing import Annotated, Literal, Self, get_args

from pydantic import ConfigDict, Field, model_validator

from app.schemas.base import Dated, Result, Schema
from app.schemas.capital import Capital
from app.schemas.jobs import Failure
from app.schemas.references import MarketOrId, ModelOrId, NettingSetOrId, Reference, StoredFixings, split_reference
from app.schemas.runs import RunName
from app.schemas.studies import MAX_NETTING_SETS
from app.schemas.xva import Bank, Method, XvaSettings, overridden
from app.schemas.xva_result import Adjustments, Provenance

Cause = Literal["time", "curves", "fx", "equities", "credit", "volatilities", "trades", "terms"]
CAUSES: tuple[Cause, ...] = get_args(Cause)  # in the order in which they are applied
OWN_SETTINGS = ("market", "model", "bank", "method", "capital")  # those that a side may have for itself


class ExplainSide(Schema):
    """The earlier day or the later one. What it leaves out it takes from its run, if it names one, or the request."""

    run: RunName | None = None
    """An end-of-day run: its date, or its job's id. It gives the market, the fixings, the terms and the sets."""
    market: MarketOrId | None = None
    netting_set: NettingSetOrId | None = None
    """Left out, the other side's. With `run`, a bare id is of the version that the run valued."""
    netting_sets: Annotated[tuple[Reference, ...], Field(max_length=MAX_NETTING_SETS)] | None = None
    """For a book: its stored netting sets, which are paired with the other side's by id. If neither side names a
    `netting_set`, it defaults to the run's sets, or to all that are stored. An empty list is a side with none."""
    stored_fixings: StoredFixings = None
    model: ModelOrId | None = None
    bank: Bank | None = None
    method: Method | None = None
    capital: Capital | None = None

    def over(self, field: str, standing: Schema) -> Self:
        """Return the side with its `bank` or `method` filled in from another. That of a run is whole already."""
        own = getattr(self, field)
        if own is not None and self.run is not None:
            return self
        return self.model_copy(update={field: standing if own is None else overridden(standing, own)})

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        if self.netting_set is not None and self.netting_sets is not None:
            raise ValueError("give netting_set or netting_sets, and not both")
        if self.stored_fixings is not None and self.market is None and self.run is None:
            raise ValueError("a side's stored_fixings need its own market")
        ids = [split_reference(each)[0] for each in self.netting_sets or ()]
        if len(set(ids)) < len(ids):
            raise ValueError("netting_sets has one id twice")
        return self


class ExplainRequest(XvaSettings):
    """The change in each adjustment between two days, by its cause: for one netting set, or for a book."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    market: MarketOrId | None = None
    """For a side that has none of its own."""
    from_: ExplainSide = Field(alias="from")
    to: ExplainSide

    @property
    def sides(self) -> dict[str, ExplainSide]:
        """By their names in JSON."""
        return {"from": self.from_, "to": self.to}

    @property
    def is_of_a_book(self) -> bool:
        return self.from_.netting_set is None and self.to.netting_set is None

    @property
    def lacks_market(self) -> bool:
        return self.market is None and any(side.market is None and side.run is None for side in self.sides.values())

    def settled(self) -> Self:
        """Return the same request with a whole `bank` and `method` on each side, if either side has its own.

        A side's own are filled in field by field. Stored JSON has every default, and so could not say which it gave.
        """
        sides = self.sides
        reset: dict[str, Schema] = {}
        for field, default in (("bank", Bank()), ("method", Method())):
            if any(getattr(side, field) is not None for side in sides.values()):
                sides = {name: side.over(field, getattr(self, field)) for name, side in sides.items()}
                reset[field] = default
        return self.model_copy(update=reset | {"from_": sides["from"], "to": sides["to"]})

    @model_validator(mode="after")
    def _sides_agree(self) -> Self:
        if not self.is_of_a_book and (self.from_.netting_sets or self.to.netting_sets):
            raise ValueError("one side has a netting_set, so the other cannot have netting_sets")
        if self.market is not None and all(side.market is not None for side in self.sides.values()):
            raise ValueError("from and to both have a market, so the request's own would be used for neither")
        return self


class AdjustmentsByCause(Result):
    """What each cause changed, when they are applied in this order."""

    time: Adjustments
    """The date moves on, with the earlier quotes and the new fixings. Flows that are paid meanwhile drop out."""
    curves: Adjustments
    fx: Adjustments
    equities: Adjustments
    credit: Adjustments
    volatilities: Adjustments
    """The market's, and the model."""
    trades: Adjustments
    """New, unwound and amended ones, on the later market."""
    terms: Adjustments
    """The CSA with its balance, the counterparty, and the bank's funding, method and capital."""


class ValueExplain(Result):
    """The same for the risk-free value. Amounts are in the base currency."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    from_: float = Field(alias="from")
    """On the earlier day."""
    to: float
    """On the later day."""
    parts: dict[Cause, float]
    """They add up to the change."""


class ExplainEntry(Result):
    """One netting set of a book, or why it has no figures."""

    name: str
    counterparty: str | None
    job_id: str | None
    """Its own job, which holds its whole explain."""
    change: Adjustments | None
    cva_parts: dict[Cause, float] | None
    """Of the change in CVA, in the base currency."""
    total_parts: dict[Cause, float] | None
    """Of the change in the total, in the base currency."""
    error: Failure | None
    warnings: list[str]


class ExplainResult(Dated):
    """The two days and the steps between them, all on the same dates and random numbers. `as_of` is the later day."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    from_as_of: date
    currency: str
    from_: Adjustments = Field(alias="from")
    to: Adjustments
    change: Adjustments
    """`to` less `from`, and the sum of `parts`."""
    parts: AdjustmentsByCause
    reported_from: Adjustments
    """What an XVA job or an end-of-day run gives for the earlier day, on the dates and paths that it chooses."""
    reported_to: Adjustments
    resampling: Adjustments
    """The change in the reported figures, less `change`. It is the noise of their dates and paths, and no cause."""
    npv: ValueExplain
    partial: bool = False
    """True if a book's figures leave out a netting set that has failed."""
    netting_sets: list[ExplainEntry] = []
    """For a book."""
    provenance: Provenance
    warnings: list[str]
