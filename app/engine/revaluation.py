"""A netting set's value and adjustments under scenarios, on the same dates and random numbers as its base run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from app.engine.convergence import converge
from app.engine.markets import under_csa
from app.engine.plan import RunPlan
from app.engine.resolve import plan_run, read_terms, review
from app.engine.scenarios import shifted
from app.engine.simulate import KEPT_BYTES, on_same_states, simulate
from app.quant.curves.market_view import MarketView
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.quant.simulation.calibration import adopt_rate_fits
from app.quant.xva.adjustments import XvaSums
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.exposure import collateralise
from app.quant.xva.integration import integrate
from app.quant.xva.measurement import measure
from app.quant.xva.shifted_cube import ShiftedCube
from app.quant.xva.value_cube import PortfolioCube, value
from app.schemas.errors import InputError
from app.schemas.references import inline
from app.schemas.studies import Scenario
from app.schemas.xva import OneSetRequest

# An adjoint pass needs most of the memory itself. It reads the values again, which are small and slow to find.
_PATH_BYTES_FOR_ADJOINT = KEPT_BYTES // 4
_VALUE_BYTES_FOR_ADJOINT = 70_000_000


class Change(NamedTuple):
    """Under a scenario, less the base; in the base currency."""

    npv: float
    xva: XvaSums


def resolve_under(
    scenario: Scenario, *, request: OneSetRequest, portfolio: Portfolio, plan: RunPlan, at: str
) -> tuple[Portfolio, RunPlan]:
    """Return the base run's portfolio and plan under a scenario. A model that was calibrated is calibrated again.

    Args:
        at: points at the scenario, for errors; empty for a bump, which is in no request.
    """
    netting_set = inline(request.netting_set, "/netting_set")
    dynamics = plan.calibrated.dynamics  # which may have more factors than the portfolio needs
    try:
        documents = shifted(plan.market, inline(request.model, "/model"), scenario=scenario, at=at)
        settings = request.model_copy(update={"market": documents.market, "model": documents.model})
        market = MarketView(documents.market)
        market.adopt_curves(plan.market, unless=scenario.curves)
        adopt_rate_fits(plan.calibrated.dynamics, plan.calibrated.fitted_reversions, old=plan.market, new=market)
        market = under_csa(market, netting_set.csa)
        shifted_plan = plan_run(
            settings,
            market=market,
            terms=read_terms(settings, netting_set, market),
            timeline=plan.timeline,
            currencies=set(dynamics.keys_of("rates")),
            equities=set(dynamics.keys_of("equities")),
        )
        market.check_curves()
        if scenario.volatilities:
            review(shifted_plan, portfolio)
    except InputError as error:
        if at and not error.errors[0].pointer.startswith(at):
            raise InputError(at, f"under it, {error}") from None
        raise
    if scenario.equities:  # an equity swap that resets today takes its number of shares from the spot
        portfolio = resolve_trades(netting_set.trades, market, "/netting_set/trades", method=request.method)
    return portfolio, shifted_plan


class Revaluation:
    """Reuses as much of the base run as a scenario leaves unchanged: its profiles, its values, or its states."""

    def __init__(
        self,
        request: OneSetRequest,
        *,
        portfolio: Portfolio,
        plan: RunPlan,
        runner: BlockRunner,
        counts: Sequence[int],
        has_adjoint_pass: bool,
    ) -> None:
        """The base run takes the first of these counts of paths that is enough, and every scenario the same."""
        self.portfolio = portfolio
        self._paths = simulate(plan, kept_bytes=_PATH_BYTES_FOR_ADJOINT if has_adjoint_pass else KEPT_BYTES)
        cubes = value(portfolio, self._paths, plan.terms)
        self.cube = cubes.pricing
        if has_adjoint_pass:
            self.cube.keep_values(_VALUE_BYTES_FOR_ADJOINT)
        self._linear_flows = cubes.pricing
        if portfolio.claims:
            self._linear_flows = PortfolioCube(replace(portfolio, claims=()), self._paths.pricing, plan.terms)
        self.profiles, self.xva, self.warnings = converge(collateralise(cubes, plan.terms), plan, runner, counts=counts)
        self.plan = plan.with_paths(self.xva.paths)
        self.request = request.model_copy(update={"simulation": self.plan.settings.simulation})
        self.npv = float(plan.values_today(portfolio).sum())

    def change(self, scenario: Scenario, runner: BlockRunner, *, at: str) -> Change:
        portfolio, plan = resolve_under(scenario, request=self.request, portfolio=self.portfolio, plan=self.plan, at=at)
        if scenario.curves or scenario.fx or scenario.equities or scenario.volatilities:
            return self.revalue(portfolio, plan, runner)
        return self.under_credit(plan, runner)

    def under_credit(self, plan: RunPlan, runner: BlockRunner) -> Change:
        """Return the change under a plan that differs only in the parties' credit curves."""
        wrong_way = plan.terms.wrong_way
        if wrong_way.hazard_sensitivity or wrong_way.fx_jumps:
            return self.revalue(self.portfolio, plan, runner)
        # Credit alone enters only the weights.
        return Change(npv=0.0, xva=integrate(self.profiles, plan.terms, plan.market) - self.xva)

    def revalue(self, portfolio: Portfolio, plan: RunPlan, runner: BlockRunner) -> Change:
        """Return the change under another plan with the same dates and count of paths."""
        profiles = measure(collateralise(self._cubes(portfolio, plan), plan.terms), runner)
        npv = float(plan.values_today(portfolio).sum())
        return Change(npv=npv - self.npv, xva=integrate(profiles, plan.terms, plan.market) - self.xva)

    def _cubes(self, portfolio: Portfolio, plan: RunPlan) -> ByMeasure[PortfolioCube]:
        if plan.dynamics != self.plan.dynamics:
            return value(portfolio, simulate(plan), plan.terms)
        paths = on_same_states(self._paths, plan, keep=False)
        cubes = value(portfolio, paths, plan.terms)
        withholds_flows = (plan.timeline.cutoffs < plan.timeline.days).any()
        if paths.pricing.has_jumps or plan.terms.needs_gross_values or withholds_flows:
            return cubes
        return replace(cubes, pricing=ShiftedCube(portfolio, paths.pricing, plan.terms, base_flows=self._linear_flows))
