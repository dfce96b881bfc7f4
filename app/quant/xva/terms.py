"""Everything but the trades and the model that an adjustment depends on."""

from dataclasses import dataclass

from app.quant.curves.credit import CreditCurve
from app.schemas.netting import Csa
from app.schemas.xva import Method


@dataclass(frozen=True, eq=False)
class Terms:
    counterparty: CreditCurve
    bank: CreditCurve | None
    funding_spread: float | None
    lending_spread: float | None
    netting: bool
    csa: Csa | None
    method: Method

    @property
    def needs_gross_values(self) -> bool:
        return not self.netting
