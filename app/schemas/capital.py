"""The capital block of an XVA request."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from app.schemas.base import QUOTES, DateOrTenor, Decimal, Flag, Fraction, Number, Positive, Schema, Tenor
from app.schemas.model import Model

EadMethod = Literal["cem", "sa_ccr", "imm"]
Rating = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]
Sector = Literal[
    "sovereign",
    "local_government",
    "financial",
    "basic_materials_energy_industrials",
    "consumer_transport_admin",
    "technology_telecom",
    "health_utilities_professional",
    "other",
]
CvaWeight = Annotated[float, Decimal(0, 0.2)]
SpreadScenarios = Annotated[
    tuple[Annotated[dict[Tenor, Annotated[float, Decimal(-0.5, 0.5)]], QUOTES], ...],
    Field(min_length=1, max_length=2000),
]


class Irb(Schema):
    """The inputs of the internal ratings-based (IRB) risk weight: Basel CRE31, and eq. (12) of Saito (2016)."""

    default_probability: Annotated[float, Decimal(0, 0.999)]
    """The counterparty's one-year probability of default (PD), a decimal. It comes from a rating, and not from
    spreads."""
    loss_given_default: Fraction
    """The regulatory loss given default (LGD), a decimal share of exposure."""
    default_probability_floor: Annotated[float, Decimal(1e-5, 0.01)] = 0.0005
    """The lowest PD that the formula uses, a decimal. Basel II had 0.0003; for a sovereign, which has no floor, give
    the lowest value allowed."""
    financial: Flag = False
    """Whether the counterparty is a large or unregulated financial institution, whose asset correlation is multiplied
    by 1.25."""
    maturity_years: Annotated[Number, Field(ge=1, le=5)] | None = None
    """The effective maturity M, in years. Left out, it is the netting set's effective maturity on each date. If CVA
    capital is by `ba_cva`, M is 1 whatever is given."""
    scaling: Annotated[Number, Field(ge=1, le=2)] = 1.0
    """The scaling factor by which the risk weight is multiplied. Basel II had 1.06."""


class CvaHedge(Schema):
    """Credit protection bought by CDS, which lowers CVA capital."""

    reference: Literal["counterparty", "legally_related", "same_sector_and_region", "index"] = "counterparty"
    """The CDS's reference entity: the counterparty, a legally related name, a name of the same sector and region, or an
    index. The `standardised_2010` method recognises only `counterparty` and `index`."""
    notional: Positive
    """The notional of the protection, in the base currency."""
    maturity: DateOrTenor
    """The maturity of the CDS: a date, or a tenor from the valuation date."""
    weight: CvaWeight | None = None
    """The reference entity's risk weight, a decimal, before BA-CVA's factor of 0.7 for an index. Defaults to the
    counterparty's risk weight."""


def _usual_ead_method() -> EadMethod:
    """A default that the OpenAPI document does not show, so that generated clients do not send it as a choice."""
    return "sa_ccr"


class FormulaCvaCapital(Schema):
    """The fields that the 2010 standardised CVA charge and BA-CVA share."""

    weight: CvaWeight | None = None
    """The counterparty's CVA risk weight, a decimal. Give it in place of the rating or sector that would set it."""
    ead_method: EadMethod = Field(default_factory=_usual_ead_method)
    """How exposure at default is measured for the CVA charge: by the current exposure method (`cem`), SA-CCR or the
    internal model method (`imm`). Defaults to `capital.ead_method`."""
    hedges: Annotated[tuple[CvaHedge, ...], Field(max_length=100)] = ()
    """The CDS that are recognised as hedges of the counterparty's CVA."""
    portfolio: Literal["standalone", "diversified"] = "standalone"
    """`standalone` gives the charge on this counterparty alone. `diversified` gives what it adds to the charge of a
    large book, which is about half as much."""


class StandardisedCvaCapital(FormulaCvaCapital):
    """The standardised CVA capital charge of Basel III (2010), as in eq. (16) of Saito (2016)."""

    method: Literal["standardised_2010"]
    """The CVA capital method: the standardised formula of 2010."""
    rating: Rating | None = None
    """The counterparty's external rating, which sets its risk weight. Give either this or `weight`."""

    @model_validator(mode="after")
    def _one_weight(self) -> Self:
        self.exactly_one("weight", "rating")
        if any(hedge.reference not in ("counterparty", "index") for hedge in self.hedges):
            raise ValueError("the 2010 formula recognises only hedges on the counterparty or an index")
        return self


class BasicCvaCapital(FormulaCvaCapital):
    """The basic approach to CVA capital (BA-CVA): the reduced version without hedges, and the full one with them."""

    method: Literal["ba_cva"]
    """The CVA capital method: the basic approach (BA-CVA) of Basel MAR50."""
    sector: Sector | None = None
    """The counterparty's sector, which with `investment_grade` sets its risk weight. Give either this or `weight`."""
    investment_grade: Flag | None = None
    """Whether the counterparty is investment grade; false if it is high yield or unrated. It is required with
    `sector`."""

    @model_validator(mode="after")
    def _one_weight(self) -> Self:
        self.exactly_one("weight", "sector")
        if (self.sector is None) != (self.investment_grade is None):
            raise ValueError("sector and investment_grade go together")
        return self


class AdvancedCvaCapital(Schema):
    """The 2010 advanced charge: a multiple of the VaR and stressed VaR of regulatory CVA."""

    method: Literal["advanced_2010"]
    """The CVA capital method: the advanced charge of 2010."""
    spread_scenarios: SpreadScenarios
    """The scenarios for VaR: each is a ten-day change in the counterparty's credit spreads, as decimals by tenor,
    interpolated linearly."""
    stressed_spread_scenarios: SpreadScenarios
    """The scenarios for stressed VaR, from a year of stress: each is a ten-day change in the counterparty's credit
    spreads, as decimals by tenor, interpolated linearly."""
    multiplier: Annotated[Number, Field(ge=1, le=10)] = 3.0
    """The supervisory multiplier applied to the sum of VaR and stressed VaR."""


class Leverage(Schema):
    """The capital that the leverage ratio requires."""

    ratio: Fraction = 0.03
    """The required leverage ratio: Tier 1 capital over leverage exposure, a decimal."""
    cost_of_capital: Fraction | None = None
    """The cost of the capital held for the leverage ratio, a decimal per year. Defaults to
    `capital.cost_of_capital`."""


class Capital(Schema):
    """The regulatory capital terms from which KVA is computed."""

    ead_method: EadMethod = "sa_ccr"
    """How exposure at default (EAD) is measured: by the current exposure method (`cem`), SA-CCR or the internal model
    method (`imm`)."""
    risk_weight: Annotated[float, Decimal(0, 12.5)] | None = None
    """The counterparty's risk weight for default risk: risk-weighted assets over EAD, a decimal (1 is 100%). Give
    either this or `irb`."""
    irb: Irb | None = None
    """The inputs from which the IRB formula gives the risk weight for default risk. Give either this or
    `risk_weight`."""
    capital_ratio: Fraction = 0.08
    """The capital held per unit of risk-weighted assets, a decimal: 0.08 is 8%."""
    cost_of_capital: Fraction
    """The cost of holding capital, a decimal per year: 0.1 is 10%."""
    cva_capital: (
        Annotated[StandardisedCvaCapital | BasicCvaCapital | AdvancedCvaCapital, Field(discriminator="method")] | None
    ) = None
    """The method and terms of the capital charge for CVA risk. Left out, KVA has no such charge."""
    leverage: Leverage | None = None
    """The leverage ratio requirement. With it, KVA is the larger of its cost and that of risk-weighted capital. Left
    out, the leverage ratio is ignored."""
    stressed_model: Model | None = None
    """The model calibrated to a period of stress, for IMM and the advanced CVA charge. Left out, only the request's own
    model is used."""
    alpha: Annotated[Number, Field(ge=1, le=3)] | None = None
    """IMM's alpha, by which effective EPE is multiplied to give EAD. Defaults to 1.4."""
    imm_floor: Fraction | None = None
    """The floor on IMM's EAD, as a decimal share of SA-CCR's EAD. Left out, there is no floor."""

    @property
    def ead_methods(self) -> set[EadMethod]:
        formula = self.cva_capital if isinstance(self.cva_capital, FormulaCvaCapital) else self
        return {self.ead_method, formula.ead_method}

    @field_validator("cva_capital")
    @classmethod
    def _one_ead(cls, charge: Schema | None, info: ValidationInfo) -> Schema | None:
        """CVA capital rests on the EAD that default-risk capital uses (MAR50.15), unless it names another."""
        if isinstance(charge, FormulaCvaCapital) and "ead_method" not in charge.model_fields_set:
            return charge.model_copy(update={"ead_method": info.data.get("ead_method", charge.ead_method)})
        return charge

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.exactly_one("risk_weight", "irb")
        if "imm" not in self.ead_methods:
            if self.alpha is not None or self.imm_floor is not None:
                raise ValueError("alpha and imm_floor apply only to ead_method imm")
            if self.stressed_model is not None and not isinstance(self.cva_capital, AdvancedCvaCapital):
                raise ValueError("stressed_model applies only to ead_method imm and the advanced CVA charge")
        return self
