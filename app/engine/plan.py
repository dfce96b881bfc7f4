"""The plan of a run: all that a netting set's adjustments depend on, but for its trades."""

from dataclasses import dataclass, replace
from functools import cached_property

from app.quant.arrays import Floats
from app.quant.curves.market_view import MarketView
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.calibrated_model import CalibratedModel
from app.quant.simulation.dynamics import Dynamics
from app.quant.simulation.timeline import Timeline
from app.quant.valuation.today import trade_values
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.terms import XvaTerms
from app.schemas.xva import XvaSettings

STRESSED_MODEL_AT = "/capital/stressed_model"


@dataclass(frozen=True, eq=False)
class RunPlan:
    """It has been checked, and no path has been drawn. Several portfolios may be run on one plan."""

    settings: XvaSettings
    market: MarketView
    terms: XvaTerms
    timeline: Timeline
    calibrated: CalibratedModel
    stressed: CalibratedModel | None

    @cached_property
    def dynamics(self) -> ByMeasure[Dynamics]:
        """The measures to simulate under. With FX jumps PFE needs paths of its own, which have none."""
        physical = self.calibrated.physical
        if physical is None and any(self.terms.wrong_way.fx_jumps.values()):
            physical = self.calibrated.dynamics
        stressed = None if self.stressed is None else self.stressed.physical or self.stressed.dynamics
        return ByMeasure(pricing=self.calibrated.dynamics, physical=physical, stressed=stressed)

    @property
    def takes_several_passes(self) -> bool:
        """Whether `measure` goes over the same paths more than once."""
        return self.terms.uses_imm or bool(self.terms.wrong_way.hazard_sensitivity)

    def with_paths(self, paths: int) -> "RunPlan":
        """Return the plan as if its request had given this count of paths."""
        simulation = self.settings.simulation.model_copy(update={"paths": paths, "tolerance": None})
        return replace(self, settings=self.settings.model_copy(update={"simulation": simulation}))

    def values_today(self, portfolio: Portfolio) -> Floats:
        """Return each trade's value in the base currency, shape (trades,)."""
        return trade_values(portfolio, self.market, self.calibrated.dynamics)
