"""How do value and adjustments move with each quote, and under stress?"""

from collections.abc import Iterator
from typing import NamedTuple

from app.analytics.context import Context
from app.engine.differentiation import AdjointScope, QuoteDerivatives
from app.engine.limits import path_counts, run_cost
from app.engine.plan import RunPlan
from app.engine.quote_gradients import fitted_reversions
from app.engine.resolve import refuse_sample_paths, resolve
from app.engine.revaluation import Change, Revaluation, resolve_under
from app.engine.scenarios import quotes_of
from app.quant.products.portfolio import Portfolio
from app.quant.xva.block_runner import BlockRunner
from app.schemas.errors import InputError
from app.schemas.references import inline
from app.schemas.studies import (
    Differentiation,
    QuoteSensitivity,
    RiskKind,
    Scenario,
    ScenarioChange,
    SensitivitiesRequest,
    SensitivitiesResult,
)

_BASIS_POINT = 1e-4  # the bump of a rate, a spread, or a rate's volatility
_PERCENT = 0.01  # the relative bump of a spot, and the absolute one of its volatility
_BUMP_COST = 1 / 4  # in base runs, most of which a bump reuses
_ADJOINT_COST = 4  # likewise, for all the quotes
_REVERSION_COST = 2  # for each mean reversion that is fitted, which the adjoint pass bumps


class _Bump(NamedTuple):
    risk: RiskKind
    name: str  # of the curve, the credit name, the factor, the currency or the equity
    quote: str | None  # its label, if there are several
    size: float

    def as_scenario(self) -> Scenario:
        shift = self.size if self.quote is None else {self.quote: self.size}
        return Scenario(name="bump").model_copy(update={self.risk: {self.name: shift}})

    def report(self, change: Change, method: Differentiation) -> QuoteSensitivity:
        return QuoteSensitivity(
            risk=self.risk,
            name=self.name,
            quote=self.quote,
            bump=self.size,
            method=method,
            npv=change.npv,
            xva=change.xva.report(),
        )


def check(request: SensitivitiesRequest) -> float:
    """Refuse bad input without simulating, and return the estimated cost."""
    refuse_sample_paths(request)
    portfolio, plan, _ = resolve(request)
    for number, scenario in enumerate(request.scenarios):
        resolve_under(scenario, request=request, portfolio=portfolio, plan=plan, at=f"/scenarios/{number}")
    bumps = list(_bumps(request, portfolio, plan))
    return run_cost(plan, portfolio) * _runs(request, plan, bumps=bumps, scope=AdjointScope(request, portfolio, plan))


def run(request: SensitivitiesRequest, context: Context) -> SensitivitiesResult:
    refuse_sample_paths(request)
    portfolio, plan, warnings = resolve(request)
    bumps = list(_bumps(request, portfolio, plan))
    scope = AdjointScope(request, portfolio, plan)
    revalued = {bump for bump in bumps if not scope.covers(bump.risk, bump.name)}
    has_adjoint_pass = len(revalued) < len(bumps)
    stages = BlockRunner(context.progress).stages(1 + has_adjoint_pass + len(revalued) + len(request.scenarios))
    cost = run_cost(plan, portfolio) * _runs(request, plan, bumps=bumps, scope=scope)
    counts = path_counts(plan, cost=cost, cost_limit=context.cost_limit)
    revaluation = Revaluation(
        request, portfolio=portfolio, plan=plan, runner=next(stages), counts=counts, has_adjoint_pass=scope.takes_a_pass
    )

    derivatives = QuoteDerivatives(revaluation, scope, next(stages)) if has_adjoint_pass else None
    sensitivities = [
        _by_revaluing(bump, revaluation, next(stages))
        if derivatives is None or bump in revalued
        else bump.report(derivatives.change((bump.risk, bump.name, bump.quote), bump.size), "adjoint")
        for bump in bumps
    ]
    scenarios = []
    for number, scenario in enumerate(request.scenarios):
        change = revaluation.change(scenario, next(stages), at=f"/scenarios/{number}")
        scenarios.append(ScenarioChange(name=scenario.name, npv=change.npv, xva=change.xva.report()))
    return SensitivitiesResult(
        currency=plan.market.base_currency,
        npv=revaluation.npv,
        xva=revaluation.xva.report(),
        sensitivities=sensitivities,
        scenarios=scenarios,
        provenance=context.provenance(revaluation.xva.paths, request.simulation.seed, plan.terms.simm_version),
        warnings=warnings + revaluation.warnings,
    )


def _runs(request: SensitivitiesRequest, plan: RunPlan, *, bumps: list[_Bump], scope: AdjointScope) -> float:
    """Return the cost of the whole request, in base runs."""
    revalued = sum(not scope.covers(bump.risk, bump.name) for bump in bumps)
    runs = 1 + len(request.scenarios) + _BUMP_COST * revalued
    if scope.takes_a_pass and revalued < len(bumps):
        runs += _ADJOINT_COST + _REVERSION_COST * scope.has_vegas * len(fitted_reversions(plan))
    return runs


def _by_revaluing(bump: _Bump, revaluation: Revaluation, runner: BlockRunner) -> QuoteSensitivity:
    try:
        change = revaluation.change(bump.as_scenario(), runner, at="")
    except InputError:  # such as a short CDS quote so high that the next cannot be met: bump it down instead
        bump = bump._replace(size=-bump.size)
        change = revaluation.change(bump.as_scenario(), runner, at="")
    return bump.report(change, "bump")


def _bumps(request: SensitivitiesRequest, portfolio: Portfolio, plan: RunPlan) -> Iterator[_Bump]:
    """Yield a bump of every quote that the netting set depends on."""
    factors = plan.calibrated.dynamics.factors
    model = inline(request.model, "/model")

    def of_each_quote(risk: RiskKind, name: str, size: float) -> list[_Bump]:
        quotes = quotes_of(risk, name, market=plan.market.source, model=model, at="")
        return [_Bump(risk, name, quote=label, size=size) for label in quotes.paths]

    for risk in dict.fromkeys(request.risks):
        if risk == "curves":
            for name in _curves_in_use(portfolio, plan):
                yield from of_each_quote(risk, name, _BASIS_POINT)
        elif risk == "credit":
            parties = inline(request.netting_set, "/netting_set").counterparty, request.bank.credit
            for name in dict.fromkeys(filter(None, parties)):
                yield from of_each_quote(risk, name, _BASIS_POINT)
        elif risk == "volatilities":
            for factor in factors:
                yield from of_each_quote(risk, factor.name, _BASIS_POINT if factor.kind == "rates" else _PERCENT)
        else:  # FX and equity spots
            yield from (_Bump(risk, each.key, quote=None, size=_PERCENT) for each in factors if each.kind == risk)


def _curves_in_use(portfolio: Portfolio, plan: RunPlan) -> list[str]:
    """Return the curves that project or discount a flow or a calibration quote, and those that they are built on."""
    market = plan.market
    curves = {name for flows in portfolio.flow_tables for name in flows.indices}
    curves |= {market.discount_name(each.key) for each in plan.calibrated.dynamics.factors if each.kind == "rates"}
    for fit in plan.calibrated.calibration:
        swaptions = market.source.swaption_volatilities.get(fit.factor.removeprefix("rates:"), ())
        curves |= {swaption.index for swaption in swaptions if swaption.index}
    curves |= {market.quotes_discount_name(name) for name in curves if market.source.curves[name].quoted}
    return sorted(curves)
