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
    """The credit and funding of the bank: the user's own side, from whose view all values are stated."""

    credit: Name | None = None
    """The bank's own default curve, by its name in `market.credit`. Left out, the bank cannot default and there is no
    DVA."""
    funding_spread: Spread | None = None
    """The spread over the discount rate at which the bank borrows, a decimal per year: 0.005 is 50 bp. Left out, there
    is no FCA or MVA."""
    lending_spread: Spread | None = None
    """The spread over the discount rate that the bank earns on surplus cash, a decimal per year, which gives FBA.
    Defaults to `funding_spread`."""


class Simulation(Schema):
    """The Monte Carlo settings: the number of paths, the random seed and the exposure dates."""

    paths: _Paths = left_out()
    """The number of Monte Carlo paths; powers of two converge best. Left out, enough are used to meet `tolerance`, and
    `provenance.paths` reports how many."""
    tolerance: Annotated[float, Decimal(1e-5, 0.1)] | None = None
    """The relative standard error at which to stop adding paths, a decimal: a share of CVA in a job, and of the deal's
    own adjustments in a quote. Left out, it is 0.0015 on at most 32,768 paths, and a quote also stops at an error of
    0.025 bp running; for a deal with no fixed leg it is 0.005. It cannot be given with `paths`."""
    seed: Seed = 1
    """The seed of the random numbers. The same request with the same seed gives the same figures."""
    grid: (
        Annotated[
            Annotated[Tenor, Tag("text")]
            | Annotated[tuple[DateOrTenor, ...], Field(min_length=1, max_length=MAX_DATES), Tag("list")],
            by_shape("a step such as 3M, or a list of dates"),
        ]
        | None
    ) = None
    """The exposure dates: a step such as `3M`, repeated until the last cash flow, or a list of dates or tenors. Left
    out, dates are chosen around the cash flows, which is safest under a CSA."""
    pfe_quantile: Annotated[float, Decimal(0.5, 0.9999)] = 0.95
    """The confidence level of potential future exposure (PFE), a decimal: 0.95 is the 95th percentile."""
    sample_paths: Annotated[Count, Field(ge=0, le=64)] = 0
    """The number of simulated paths of value and collateral to return in `samples`, for plotting."""

    @model_validator(mode="after")
    def _paths_or_tolerance(self) -> Self:
        if self.paths is not None and self.tolerance is not None:
            raise ValueError("give paths or a tolerance that chooses them, and not both")
        return self


class Method(Schema):
    """The choices of methodology by which exposures become valuation adjustments."""

    survival: Literal["first_to_default", "independent"] = "first_to_default"
    """Whose survival weights CVA and DVA. `first_to_default` (bilateral) counts a party's default only if the other has
    survived until then; `independent` (unilateral) ignores the other party's survival."""
    integration: Literal["trapezoid", "end_of_period"] = "trapezoid"
    """How exposure is integrated over time: `trapezoid` averages the two ends of each period, and `end_of_period` takes
    the exposure at its end, as ORE does."""
    funding_benefit: Flag = False
    """Whether the total includes the funding benefit (FBA) in place of DVA. The two overlap, so it never has both."""
    optional_breaks: Literal["ignored", "exercised"] = "ignored"
    """How trades' `optional_breaks` are treated: `ignored`, or `exercised`, which ends each trade on its next one as if
    that were mandatory."""


def overridden(standing: Block, given: Block) -> Block:
    """Return a bank, a simulation or a method with the fields that another gives."""
    names = set(given.model_fields_set)
    if names & _PATH_COUNT:
        names |= _PATH_COUNT
    return standing.model_copy(update={name: getattr(given, name) for name in names})


class XvaSettings(OnStoredInputs):
    """The market, model and settings that all XVA requests share."""

    market: MarketUnlessSetUp = left_out()
    model: ModelOrId = Model()
    """The simulation model, given in full or as a stored one's `id` or `id@version`. Left out, it is the setup's, if
    that has one. Volatilities that it does not give are calibrated to the market's option quotes."""
    bank: Bank = Bank()
    """The bank's own credit and funding spreads, which DVA, FCA, FBA and MVA need."""
    simulation: Simulation = Simulation()
    """The Monte Carlo settings. A field that is left out is taken from the setup, or else has its default."""
    method: Method = Method()
    """The choices of methodology, such as bilateral or unilateral CVA."""
    capital: Capital | None = None
    """The regulatory capital terms that KVA needs. Left out, they are the setup's, if it has any; null asks for no
    KVA."""


class OneSetRequest(XvaSettings):
    """An XVA request about one netting set."""

    netting_set: NettingSetOrId
    """The netting set, with its counterparty, trades and CSA, given in full or as a stored one's `id` or
    `id@version`."""


class XvaRequest(OneSetRequest):
    """The exposure profiles and valuation adjustments of one netting set."""

    allocate: Flag = False
    """Whether to allocate each adjustment to the trades and their desks too. That takes several times as long."""
    allocation_paths: AllocationPaths | None = None
    """The number of paths, taken from the first, on which the allocation is computed. Fewer are quicker, and the shares
    still add up to the netting set's figures. Left out, all the paths are used."""

    @model_validator(mode="after")
    def _paths_need_an_allocation(self) -> Self:
        if self.allocation_paths is not None and not self.allocate:
            raise ValueError("allocation_paths needs allocate")
        return self
