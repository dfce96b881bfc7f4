"""Everything but the trades and the model that an adjustment depends on."""

from dataclasses import dataclass

from app.quant.curves.credit import CreditCurve
from app.quant.margin.simm import Simm
from app.quant.simulation.limit_dates import LimitBucket
from app.schemas.capital import Capital
from app.schemas.netting import Csa, InitialMargin, WrongWay
from app.schemas.xva import Method


@dataclass(frozen=True, eq=False)
class XvaTerms:
    """The parties' credit and funding, and the agreement between them, read from a request and its market."""

    counterparty: CreditCurve
    bank: CreditCurve | None  # None if it cannot default
    funding_spread: float | None  # a decimal per year, over the discount rate
    lending_spread: float | None  # likewise
    netting: bool
    csa: Csa | None
    simm: Simm | None  # when the CSA's initial margin is by SIMM
    capital: Capital | None
    wrong_way: WrongWay
    method: Method
    pfe_limit: float | None
    limit_buckets: tuple[LimitBucket, ...]  # of its limits by tenor

    @property
    def initial_margin(self) -> InitialMargin | None:
        return None if self.csa is None else self.csa.initial_margin

    @property
    def simm_version(self) -> str | None:
        return None if self.simm is None else self.simm.parameters.version

    @property
    def has_schedule_margin(self) -> bool:
        return self.initial_margin is not None and self.simm is None

    @property
    def needs_gross_values(self) -> bool:
        """Whether each trade must be valued on its own, which costs trades x paths."""
        uses_cem = self.capital is not None and "cem" in self.capital.ead_methods
        return not self.netting or self.has_schedule_margin or uses_cem

    @property
    def uses_imm(self) -> bool:
        return self.capital is not None and "imm" in self.capital.ead_methods
