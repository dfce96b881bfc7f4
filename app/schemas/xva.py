"""The XVA request."""

from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, Tag, WithJsonSchema, model_validator

from app.schemas.base import Count, DateOrTenor, Decimal, Flag, Name, Schema, Seed, Spread, Tenor, by_shape
from app.schemas.capital import Capital
from app.schemas.model import Model
from app.schemas.references import MarketUnlessSetUp, ModelOrId, NettingSetOrId, OnStoredInputs, left_out

MAX_PATHS = 2**20
MAX_DATES = 20_000
TAKEN_BY_FIELD = ("bank", "simulation", "method")  # from a setup or a run; the other settings are taken whole
_PATH_COUNT = {"paths", "tolerance"}  # two ways to say one thing
Block = TypeVar("Block", bound=Schema)
# Generated clients see a plain integer that may be left out.
_Paths = Annotated[
    Annotated[Count, Field(ge=16, le=MAX_PATHS)] | None,
    WithJsonSchema({"type": "integer", "minimum": 16, "maximum": MAX_PATHS}),
]
AllocationPaths = Annotated[Count, Field(ge=512, le=MAX_PATHS, multiple_of=512)]  # a whole number of any blocks


class Bank(Schema):
    """The user's own side."""

    credit: Name | None = None
    """An entry of `market.credit`. Left out, the bank cannot default and there is no DVA."""
    funding_spread: Spread | None = None
    """The cost of borrowing over the discount rate, a decimal. Left out, there is no FCA or MVA."""
    lending_spread: Spread | None = None
    """The return on lending over the discount rate, a decimal. Defaults to `funding_spread`."""


class Simulation(Schema):
    """The paths and dates."""

    paths: _Paths = left_out()
    """A count; powers of two converge best. Left out, enough to meet `tolerance`, which `provenance.paths` reports."""
    tolerance: Annotated[float, Decimal(1e-5, 0.1)] | None = None
    """The standard error to reach, a decimal: as a share of CVA in a job, and of the deal's own adjustments in a quote.
    Left out, it is 0.0015, on at most 32,768 paths, and a quote also stops at 0.025 bp running. Not with `paths`."""
    seed: Seed = 1
    """A whole number. The same seed gives the same figures."""
    grid: (
        Annotated[
            Annotated[Tenor, Tag("text")]
            | Annotated[tuple[DateOrTenor, ...], Field(min_length=1, max_length=MAX_DATES), Tag("list")],
            by_shape("a step such as 3M, or a list of dates"),
        ]
        | None
    ) = None
    """A step, repeated until the last flow, or the dates. Left out, dates that resolve the cash flows."""
    pfe_quantile: Annotated[float, Decimal(0.5, 0.9999)] = 0.95
    """A decimal."""
    sample_paths: Annotated[Count, Field(ge=0, le=64)] = 0
    """A count of paths of value and collateral to return, for plotting."""

    @model_validator(mode="after")
    def _paths_or_tolerance(self) -> Self:
        if self.paths is not None and self.tolerance is not None:
            raise ValueError("give paths or a tolerance that chooses them, and not both")
        return self


class Method(Schema):
    """How exposures become adjustments."""

    survival: Literal["first_to_default", "independent"] = "first_to_default"
    """Whether CVA and DVA carry both parties' survival (bilateral) or only the defaulter's (unilateral)."""
    integration: Literal["trapezoid", "end_of_period"] = "trapezoid"
    """`end_of_period` is ORE's rule."""
    funding_benefit: Flag = False
    """Put FBA into the total in place of DVA."""
    optional_breaks: Literal["ignored", "exercised"] = "ignored"
    """`exercised` ends each trade on the next of its `optional_breaks`, as if that were mandatory."""


def overridden(standing: Block, given: Block) -> Block:
    """Return a bank, a simulation or a method with the fields that another gives."""
    names = set(given.model_fields_set)
    if names & _PATH_COUNT:
        names |= _PATH_COUNT
    return standing.model_copy(update={name: getattr(given, name) for name in names})


class XvaSettings(OnStoredInputs):
    """All of an XVA request but the netting set."""

    market: MarketUnlessSetUp = left_out()
    model: ModelOrId = Model()
    bank: Bank = Bank()
    simulation: Simulation = Simulation()
    method: Method = Method()
    capital: Capital | None = None
    """Leave out for no KVA."""


class OneSetRequest(XvaSettings):
    """A question about one netting set."""

    netting_set: NettingSetOrId


class XvaRequest(OneSetRequest):
    """Exposure and adjustments of one netting set."""

    allocate: Flag = False
    """Also share each adjustment out among the trades and their desks."""
    allocation_paths: AllocationPaths | None = None
    """A count: the shares are found on the first so many paths alone, which is quicker. They still add up."""

    @model_validator(mode="after")
    def _paths_need_an_allocation(self) -> Self:
        if self.allocation_paths is not None and not self.allocate:
            raise ValueError("allocation_paths needs allocate")
        return self
