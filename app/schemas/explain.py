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
    """One of the two days that an explain compares. What it leaves out comes from the request or from its `run`."""

    run: RunName | None = None
    """An end-of-day run, by its valuation date or its job's id. It supplies this side's market, fixings, settings and
    netting sets."""
    market: MarketOrId | None = None
    """This side's market, given in full or as a stored one's `id` or `id@version`. Left out, it is the run's, or else
    the request's."""
    netting_set: NettingSetOrId | None = None
    """This side's netting set, given in full or as a stored one's `id` or `id@version`; left out, it is the other
    side's. With `run`, an id without a version stands for the version that the run valued."""
    netting_sets: Annotated[tuple[Reference, ...], Field(max_length=MAX_NETTING_SETS)] | None = None
    """To explain a book: this side's stored netting sets, which are paired with the other side's by id. If neither side
    names a `netting_set`, it defaults to the run's sets, or else to all that are stored. An empty list means that this
    side has none."""
    stored_fixings: StoredFixings = None
    model: ModelOrId | None = None
    """This side's simulation model, given in full or as a stored one's `id` or `id@version`. Left out, it is the
    request's, or else the run's."""
    bank: Bank | None = None
    """The bank's credit and funding on this side. They override those of the request or the run field by field."""
    method: Method | None = None
    """The choices of methodology on this side. They override those of the request or the run field by field."""
    capital: Capital | None = None
    """The regulatory capital terms on this side. Left out, they are the request's, or else the run's."""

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
    """The market for a side that has neither a `market` nor a `run` of its own, given in full or as a stored one's `id`
    or `id@version`. Left out, it is the setup's."""
    from_: ExplainSide = Field(alias="from")
    """The earlier day, from which the change is measured."""
    to: ExplainSide
    """The later day, to which the change is measured."""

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
    """The change in the adjustments due to each cause, when the causes are applied one after another in this order."""

    time: Adjustments
    """The change due to the passage of time: the date moves on, with the earlier quotes and the new fixings. Flows that
    are paid in between drop out."""
    curves: Adjustments
    """The change due to the interest rate curves, and to fixings that were corrected."""
    fx: Adjustments
    """The change due to FX rates."""
    equities: Adjustments
    """The change due to the equities' market data, such as their spot prices."""
    credit: Adjustments
    """The change due to credit curves and recovery rates."""
    volatilities: Adjustments
    """The change due to the market's volatility quotes and to the model."""
    trades: Adjustments
    """The change due to new, unwound and amended trades, valued on the later market."""
    terms: Adjustments
    """The change due to the CSA and its balance, the counterparty, and the `bank`, `method` and `capital` settings."""


class ValueExplain(Result):
    """The change in the risk-free value between the two days, by its cause."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    from_: float = Field(alias="from")
    """The risk-free value on the earlier day, in the base currency; positive for an asset of the bank."""
    to: float
    """The risk-free value on the later day, in the base currency; positive for an asset of the bank."""
    parts: dict[Cause, float]
    """The change in the risk-free value due to each cause, in the base currency. The parts add up to `to` less
    `from`."""


class ExplainEntry(Result):
    """One netting set's part in a book's explain, or the reason why it has none."""

    name: str
    """The stored netting set's id."""
    counterparty: str | None
    """The netting set's counterparty; null if the stored set was not found."""
    job_id: str | None
    """The id of the netting set's own job, which holds its whole explain; null if it has none."""
    change: Adjustments | None
    """The netting set's adjustments on the later day, less those on the earlier day; null if it failed."""
    cva_parts: dict[Cause, float] | None
    """The change in CVA due to each cause, in the base currency; a rise in the cost is positive. Null if the set
    failed."""
    total_parts: dict[Cause, float] | None
    """The change in the total adjustment due to each cause, in the base currency; a gain for the bank is positive. Null
    if the set failed."""
    error: Failure | None
    """Why the netting set could not be explained; null if it was."""
    warnings: list[str]
    """The warnings of this netting set's own explain."""


class ExplainResult(Dated):
    """The adjustments on two days, and the change between them by its cause. `as_of` is the later day.

    Both days and every step between them are valued on the same exposure dates and random numbers.
    """

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    from_as_of: date
    """The valuation date of the earlier day."""
    currency: str
    """The market's base currency, in which the amounts of this result are stated."""
    from_: Adjustments = Field(alias="from")
    """The adjustments on the earlier day, on the exposure dates and paths that both days share."""
    to: Adjustments
    """The adjustments on the later day, on the exposure dates and paths that both days share."""
    change: Adjustments
    """The change in the adjustments: `to` less `from`, which is also the sum of `parts`."""
    parts: AdjustmentsByCause
    """The change in the adjustments, split by its cause."""
    reported_from: Adjustments
    """The adjustments that an XVA job or an end-of-day run gives for the earlier day, on its own dates and paths."""
    reported_to: Adjustments
    """The adjustments that an XVA job or an end-of-day run gives for the later day, on its own dates and paths."""
    resampling: Adjustments
    """`reported_to` less `reported_from`, less `change`. It is the numerical noise from their different dates and
    paths, and has no economic cause."""
    npv: ValueExplain
    """The risk-free value on both days, and its change by cause."""
    partial: bool = False
    """Whether a book's figures leave out a netting set that has failed."""
    netting_sets: list[ExplainEntry] = []
    """For a book, each netting set's change or failure; empty in the explain of one netting set."""
    provenance: Provenance
    """The engine version, request hash, number of paths and seed with which these figures can be reproduced."""
    warnings: list[str]
    """Messages about what was accepted but deserves a look. Read them before using the result."""
