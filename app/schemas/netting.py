"""Netting sets and their collateral terms."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, field_validator, model_validator

from app.schemas.base import (
    Amount,
    Currency,
    Decimal,
    Flag,
    Name,
    Number,
    Period,
    Schema,
    Size,
    Spread,
    Tenor,
    by_shape,
    split_period,
)
from app.schemas.simm_parameters import SimmParameters
from app.schemas.trades import Trades

Threshold = Annotated[
    Annotated[Size, Tag("number")] | Annotated[Literal["never"], Tag("text")], by_shape('an amount or "never"')
]


class MarginMethod(Schema):
    """How initial margin is measured."""

    method: Literal["simm", "schedule"] = "simm"
    """`simm` is ISDA's Standard Initial Margin Model. `schedule` is the regulators' table of percentages of
    notional."""
    version: Name | None = None
    """The version of SIMM: R1.0, 2.6, 2.8+2512, or one that the operator has added. Defaults to the one in force on the
    valuation date."""
    parameters: SimmParameters | None = None
    """All the parameters of a version of SIMM, in place of its name. A stored job holds an operator's version here."""
    include_principal: Flag = False
    """Count physically settled FX forwards and the principal of cross-currency swaps, which the rules exempt."""

    @model_validator(mode="after")
    def _one_version(self) -> Self:
        if self.method == "schedule" and (self.version is not None or self.parameters is not None):
            raise ValueError("the schedule method has no version")
        if self.parameters is not None and self.version not in (None, self.parameters.version):
            raise ValueError("version is not that of parameters")
        return self


class InitialMargin(MarginMethod):
    """Segregated margin, which each side posts to the other above a threshold."""

    threshold: Size = 0.0
    """The initial margin that need not be posted, in the base currency. It is the same for both sides."""


class WrongWay(Schema):
    """Dependence between the counterparty's default and what it owes."""

    hazard_sensitivity: Annotated[Number, Field(ge=-1e3, le=1e3)] = 0.0
    """b in hazard = exp(a(t) + b x value), per unit of the base currency (Hull and White 2012)."""
    fx_jumps: dict[Currency, Annotated[float, Decimal(-0.95, 3)]] = {}
    """The relative change in each currency's value at the counterparty's default, a decimal: -0.3 is a 30% fall."""


class Csa(Schema):
    """A credit support annex. Amounts are in the base currency."""

    currency: Currency | None = None
    """The currency of the collateral. The trades are then discounted at its overnight rate, through the cross-currency
    basis. Left out, they are discounted as `market.discounting` says."""
    threshold_counterparty: Threshold
    """How much the counterparty may owe before it posts, in the base currency; "never" if it does not post."""
    threshold_bank: Threshold
    """How much the bank may owe before it posts, in the base currency; "never" if it does not post."""
    minimum_transfer_amount: Size = 0.0
    """A margin call is met only if it is larger than this amount, in the base currency. It holds for both sides."""
    minimum_transfer_amount_counterparty: Size | None = None
    """The minimum for transfers by the counterparty, in the base currency. Defaults to `minimum_transfer_amount`."""
    minimum_transfer_amount_bank: Size | None = None
    """The minimum for transfers by the bank, in the base currency. Defaults to `minimum_transfer_amount`."""
    minimum_transfer_method: Literal["exact", "shortcut"] = "exact"
    """How the minimum transfer amount is modelled. `exact` follows the balance from call to call (Saito eq. 3, 4).
    `shortcut` adds the amount to the threshold (eq. 5)."""
    independent_amount: Amount = 0.0
    """Collateral that the bank holds on top of variation margin, in the base currency. It is negative if the bank has
    posted it."""
    collateral_balance: Amount | None = None
    """Variation margin held today (negative: posted), in the base currency. Defaults to today's call."""
    call_frequency: Period | None = None
    """The time between margin calls, which are counted from the valuation date. Left out, there is a call on every
    simulated date."""
    margin_period_of_risk: Period = "10BD"
    """The time from the last margin call that is met to close-out, such as `10BD` for ten business days."""
    flows_in_margin_period: Literal["paid", "withheld"] = "paid"
    """Whether trade flows due within the margin period of risk are `paid` by both sides or `withheld` by both."""
    collateral_spread: Spread = 0.0
    """The rate paid on collateral less the discount rate, a decimal."""
    haircut: Annotated[float, Decimal(0, 0.9)] = 0.0
    """The share of the collateral's value that does not count, a decimal. A call is met with assets worth call / (1 -
    haircut)."""
    collateral_type: Literal["cash", "securities"] = "cash"
    """What variation margin is posted in. Only cash lowers leverage exposure."""
    initial_margin: InitialMargin | None = None
    """The terms of segregated initial margin. Left out, none is exchanged."""

    @model_validator(mode="after")
    def _calls_have_a_step(self) -> Self:
        if self.call_frequency is not None and split_period(self.call_frequency)[0] == 0:
            raise ValueError("call_frequency is at least one day")
        return self

    @field_validator("margin_period_of_risk")
    @classmethod
    def _at_most_a_year(cls, period: str) -> str:
        count, unit = split_period(period)
        if count > {"BD": 260, "D": 366, "W": 52, "M": 12, "Y": 1}[unit]:
            raise ValueError("a margin period is at most a year")
        return period


LimitsByTenor = Annotated[dict[Tenor, Size], Field(min_length=1, max_length=50)]


class NettingSet(Schema):
    """The trades with one counterparty that close out together."""

    counterparty: Name
    """The counterparty's name, which must be that of a credit curve in `market.credit`."""
    trades: Trades = ()
    """The trades, each with an id of its own."""
    netting: Flag = True
    """Whether the trades' values are netted at close-out. With false, exposures are added trade by trade."""
    csa: Csa | None = None
    """The collateral terms, from the credit support annex. Left out, there is no collateral."""
    wrong_way: WrongWay | None = None
    """Wrong-way risk: how the counterparty's default depends on what it owes. Left out, the two are independent."""
    pfe_limit: Size | None = None
    """A limit on the peak of potential future exposure (PFE), in the base currency. Results say whether it is
    breached."""
    pfe_limits: LimitsByTenor | None = None
    """Limits on PFE by tenor from the valuation date, in the base currency. Each holds from the tenor before it up to
    its own. After the last, only `pfe_limit` holds."""
    group: Name | None = None
    """Only callers in this group see the netting set, and the jobs and quotes that use it. With none, all callers do.
    A stored set that is replaced keeps its group unless this is given; null takes the group away."""

    @field_validator("pfe_limits")
    @classmethod
    def _tenors_differ(cls, limits: dict[str, float] | None) -> dict[str, float] | None:
        lengths: dict[tuple[int, str], str] = {}
        for tenor in limits or ():
            count, unit = split_period(tenor)
            if count == 0:
                raise ValueError(f"{tenor} is no time at all")
            length = {"Y": (12 * count, "M"), "W": (7 * count, "D")}.get(unit, (count, unit))
            if lengths.setdefault(length, tenor) != tenor:
                raise ValueError(f"{lengths[length]} and {tenor} are the same tenor")
        return limits

    @model_validator(mode="after")
    def _collateral_needs_netting(self) -> Self:
        if self.csa is not None and not self.netting:
            raise ValueError("a csa is called on the net value, so it cannot go with netting: false")
        return self


class NettingSetChange(Schema):
    """New terms for a stored netting set. What is left out stays as it is, and null takes a term away."""

    counterparty: Name | None = None
    """The counterparty's name, which must be that of a credit curve in `market.credit`."""
    netting: Flag | None = None
    """Whether the trades' values are netted at close-out."""
    csa: Csa | None = None
    """The whole of the new collateral terms, which replace the stored ones."""
    wrong_way: WrongWay | None = None
    """The whole of the new terms of wrong-way risk."""
    pfe_limit: Size | None = None
    """A limit on peak PFE, in the base currency."""
    pfe_limits: LimitsByTenor | None = None
    """All the limits on PFE by tenor, in the base currency. They replace the stored ones."""
    group: Name | None = None
    """The group whose callers alone see the netting set, with its history. Only an admin may change it."""

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.model_fields_set:
            raise ValueError(f"give at least one of {', '.join(type(self).model_fields)}")
        return self
