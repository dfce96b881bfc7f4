"""One netting set's regulatory CVA and its sensitivities: Basel MAR50.31 to 50.36.

It is CVA without the bank's own default, funding or capital, and with at least the supervisory margin period of risk.
"""

from dataclasses import replace
from typing import NamedTuple

from app.engine.cva_capital.classification import Classifier, RiskFactor
from app.engine.cva_capital.market_factors import MarketFactor, market_factors, with_yearly_pillars
from app.engine.cva_capital.sampling_error import ByReplicate
from app.engine.cva_capital.spread_factors import spread_sensitivities
from app.engine.differentiation import AdjointScope, QuoteDerivatives
from app.engine.limits import path_counts, run_cost
from app.engine.markets import market_of
from app.engine.plan import RunPlan
from app.engine.quotes_in_use import quotes_in_use
from app.engine.revaluation import Change, Revaluation
from app.quant.arrays import Floats
from app.quant.capital.sa_ccr import Margining
from app.quant.curves.curve import LogLinearCurve
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.normals import REPLICATES
from app.quant.xva.block_runner import BlockRunner
from app.schemas.netting import NettingSet
from app.schemas.references import inline
from app.schemas.studies import Differentiation, SensitivitiesRequest
from app.schemas.xva import Bank, XvaSettings
from app.schemas.xva_result import Estimate

USUAL_PATHS = 2048
_ADJOINT_COST = 4  # in base runs


class RegulatoryCva(NamedTuple):
    """What a run gives."""

    cva: Estimate
    sensitivities: ByReplicate
    method: Differentiation
    paths: int
    warnings: list[str]


def regulatory_request(
    settings: XvaSettings, netting_set: NettingSet, *, differentiation: Differentiation, paths: int | None = None
) -> tuple[SensitivitiesRequest, list[str]]:
    """Return a netting set and its settings as the rules take them, and the warnings about that.

    Args:
        paths: in place of the settings' own count or tolerance. With none of the three, it is `USUAL_PATHS`.
    """
    warnings = []
    margining = Margining.of(netting_set.csa, len(netting_set.trades))
    if netting_set.csa is not None and margining is not None and margining.is_floored:
        csa = netting_set.csa.model_copy(update={"margin_period_of_risk": f"{margining.period_days}BD"})
        netting_set = netting_set.model_copy(update={"csa": csa})
        warnings.append(f"regulatory CVA takes the rules' margin period of risk, {margining.period_days} business days")

    if settings.method.optional_breaks == "exercised":
        warnings.append("regulatory CVA ends trades on their optional breaks, as method asks; BA-CVA does not")

    simulation = settings.simulation.model_copy(update={"sample_paths": 0})
    if paths is not None or (simulation.paths is None and simulation.tolerance is None):
        simulation = simulation.model_copy(update={"paths": paths or USUAL_PATHS, "tolerance": None})
    request = SensitivitiesRequest.model_construct(
        market=with_yearly_pillars(market_of(settings)),
        model=settings.model,
        bank=Bank(funding_spread=0.0),  # stated, or the run would warn that there is no DVA or FCA
        simulation=simulation,
        method=settings.method.model_copy(update={"survival": "independent", "funding_benefit": False}),
        netting_set=netting_set.model_copy(update={"pfe_limit": None, "pfe_limits": None}),
        risks=("curves", "fx", "equities", "volatilities"),
        differentiation=differentiation,
    )
    return request, warnings


class RegulatoryRun:
    """The run of a `regulatory_request`. Its plan may have more dates and factors than its portfolio needs."""

    def __init__(
        self, request: SensitivitiesRequest, portfolio: Portfolio, *, plan: RunPlan, classifier: Classifier
    ) -> None:
        self._request = request
        self._portfolio = portfolio
        self._plan = plan
        self._counterparty = inline(request.netting_set, "/netting_set").counterparty
        classifier.counterparty(self._counterparty)
        self._spread_factors = classifier.spread_factors(self._counterparty)
        self._scope = AdjointScope(request, portfolio, plan)
        dynamics = plan.calibrated.dynamics
        self._factors = market_factors(
            plan.market,
            inline(request.model, "/model"),
            curves=quotes_in_use(portfolio, plan, self._counterparty).curves,
            currencies=dynamics.keys_of("rates"),
            equities=dynamics.keys_of("equities"),
            classifier=classifier,
        )
        self._bumped = [each for each in self._factors if not self._has_adjoint(each)]

    def cost(self) -> float:
        """Return the estimated work."""
        wrong_way = self._plan.terms.wrong_way
        for_spreads = len(self._spread_factors) if wrong_way.hazard_sensitivity or wrong_way.fx_jumps else 0
        runs = 1 + _ADJOINT_COST * self._scope.takes_a_pass + len(self._bumped) + for_spreads
        return runs * run_cost(self._plan, self._portfolio)

    def run(self, runner: BlockRunner, cost_limit: float) -> RegulatoryCva:
        """Return CVA and its derivative by each risk factor. Where there is no adjoint, it takes the rules' bump."""
        has_adjoint_pass = len(self._bumped) < len(self._factors)
        stages = runner.stages(1 + has_adjoint_pass + len(self._bumped) + len(self._spread_factors))
        base = Revaluation(
            self._request,
            portfolio=self._portfolio,
            plan=self._plan,
            runner=next(stages),
            counts=path_counts(self._plan, cost=self.cost(), cost_limit=cost_limit),
            has_adjoint_pass=has_adjoint_pass,
        )
        derivatives = QuoteDerivatives(base, self._scope, next(stages)) if has_adjoint_pass else None
        found: dict[RiskFactor, Floats] = {}
        for factor in self._factors:
            if derivatives is None or factor in self._bumped:
                found[factor.key] = (
                    _of_cva(base.change(factor.scenario(factor.bump), next(stages), at="")) / factor.bump
                )
            else:
                found[factor.key] = _of_cva(derivatives.change_along(factor.shifts))

        def change_under(survival: LogLinearCurve) -> Floats:
            terms = replace(base.plan.terms, counterparty=replace(base.plan.terms.counterparty, survival=survival))
            return _of_cva(base.under_credit(replace(base.plan, terms=terms), next(stages)))

        by_tenor = spread_sensitivities(self._counterparty, self._plan.market, change_under)
        found |= zip(self._spread_factors, by_tenor, strict=True)
        return RegulatoryCva(
            cva=base.xva.report().cva,
            sensitivities=found,
            method="bump" if self._bumped else "adjoint",
            paths=base.xva.paths,
            warnings=base.warnings,
        )

    def _has_adjoint(self, factor: MarketFactor) -> bool:
        return all(self._scope.covers(risk, name) for risk, name, _ in factor.shifts)


def _of_cva(change: Change) -> Floats:
    """Return the change in CVA by replicate, such that their mean is that over all paths."""
    return change.xva.adjustments.cva * (REPLICATES / change.xva.paths)
