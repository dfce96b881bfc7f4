"""How do value and adjustments move with each quote, and under stress?"""

from collections.abc import Iterator
from typing import NamedTuple

from app.analytics.context import Context
from app.engine.differentiation import AdjointScope, QuoteDerivatives
from app.engine.limits import path_counts, run_cost
from app.engine.plan import RunPlan
from app.engine.quote_gradients import fitted_reversions
from app.engine.quote_paths import PERCENT, quotes_of
from app.engine.quotes_in_use import quotes_in_use
from app.engine.resolve import refuse_sample_paths, resolve
from app.engine.revaluation import Change, Revaluation, resolve_under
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
        as_of=plan.market.source.as_of,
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
    model = inline(request.model, "/model")
    in_use = quotes_in_use(portfolio, plan, inline(request.netting_set, "/netting_set").counterparty)
    for risk in dict.fromkeys(request.risks):
        if risk in ("fx", "equities"):
            factors = plan.calibrated.dynamics.factors
            yield from (_Bump(risk, each.key, quote=None, size=PERCENT) for each in factors if each.kind == risk)
            continue
        for name in getattr(in_use, risk):
            for label, quote in quotes_of(risk, name, market=plan.market, model=model, at="").items():
                if quote.moves_paths or quote.path in in_use.by_strike:
                    yield _Bump(risk, name, quote=label, size=quote.bump)
