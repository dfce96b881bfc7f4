"""First-order sensitivities to the market's quotes by an adjoint pass, and the rules for when bumps must serve."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from app.engine.plan import RunPlan
from app.engine.quote_gradients import QuoteKey, by_quotes, fitted_reversions, has_zero_volatility_quote
from app.engine.revaluation import Change, Revaluation
from app.quant.adjoint.claims import has_adjoints, is_smooth
from app.quant.adjoint.figures import Figures, has_adjoint
from app.quant.adjoint.parameters import ParameterGradient
from app.quant.adjoint.paths import step_entries
from app.quant.adjoint.portfolio import differentiate_adjustments, differentiate_value
from app.quant.arrays import Floats
from app.quant.collateral.variation import thresholds
from app.quant.curves.credit import CreditCurve
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.calibration import equity_forward_lookup
from app.quant.simulation.dynamics import Dynamics
from app.quant.simulation.timeline import has_memory
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.integration import integrate
from app.schemas.references import inline
from app.schemas.studies import SensitivitiesRequest

K = TypeVar("K")
_LEAST_EIGENVALUE = 1e-8  # of a correlation matrix whose Cholesky factor can be differentiated
_MOST_STEP_ENTRIES = 400_000  # rows x entries of the noise, each with a number for every column: about 200 MB
_HAZARD_STEP = 1e-6  # in a log survival probability
_REVERSION_STEP = 1e-6  # a year, like the next
_WIDE_REVERSION_STEP = 0.005


class AdjointScope:
    """Which of a request's sensitivities the adjoint pass gives."""

    def __init__(self, request: SensitivitiesRequest, portfolio: Portfolio, plan: RunPlan) -> None:
        self.risks: set[str] = set()
        self._without_vega: set[str] = set()
        self.has_vegas = False  # whether the pass differentiates by the volatilities
        if request.differentiation == "bump" or not has_adjoint(plan.terms) or not has_adjoints(portfolio):
            return
        self.risks = set(request.risks)
        if _margin_can_stand_still(portfolio, plan):
            self.risks &= {"credit"}

        # A path moves with the root of a variance, which has no derivative at zero.
        dynamics = plan.calibrated.dynamics
        fitted = {fit.factor for fit in plan.calibrated.calibration}
        self._without_vega = {each.name for each in dynamics.factors if not all(each.volatilities)} - fitted
        moving_the_fit = {"volatilities", "curves"} if fitted else {"volatilities"}
        if any(each.is_fitted and equity_forward_lookup(each, plan.market) for each in dynamics.factors):
            moving_the_fit.add("equities")
        if has_zero_volatility_quote(plan) or not _has_vegas(dynamics, plan):
            self.risks -= moving_the_fit
        if not all(is_smooth(claim, dynamics) for claim in portfolio.claims):
            self.risks -= {"curves", *moving_the_fit}
        self.has_vegas = bool(self.risks & moving_the_fit)

    def covers(self, risk: str, name: str) -> bool:
        return risk in self.risks and not (risk == "volatilities" and name in self._without_vega)

    @property
    def takes_a_pass(self) -> bool:
        """Whether it goes over the paths. Credit enters only the weights of the dates."""
        return bool(self.risks - {"credit"})


def _margin_can_stand_still(portfolio: Portfolio, plan: RunPlan) -> bool:
    """Return whether a minimum transfer amount can refuse nearly the same call again and again.

    That happens where an option is all but worthless, and its value is not within a threshold. The boundary term takes
    each such call as a new draw, and would count that one refusal every time.
    """
    csa = plan.terms.csa
    return csa is not None and has_memory(csa) and portfolio.has_options and not all(thresholds(csa))


def _has_vegas(dynamics: Dynamics, plan: RunPlan) -> bool:
    if np.linalg.eigvalsh(dynamics.correlation)[0] < _LEAST_EIGENVALUE:
        return False
    rows = len(plan.timeline.days)
    if rows * len(dynamics.variables) ** 2 <= _MOST_STEP_ENTRIES:
        return True
    return rows * len(step_entries(dynamics.steps(plan.timeline.days))) <= _MOST_STEP_ENTRIES


class QuoteDerivatives:
    """The derivatives of a base run by its quotes. The first column is today's value, and the rest are `Figures`'s."""

    def __init__(self, base: Revaluation, scope: AdjointScope, runner: BlockRunner) -> None:
        self._base = base
        plan = base.plan
        self._figures = Figures(plan.terms, plan.timeline, last_day=base.portfolio.last_day, paths=base.xva.paths)
        self._zeros = np.zeros(1 + len(self._figures.as_columns(base.xva)))
        gradient = ParameterGradient(log_survival=self._by_log_survival())
        if scope.takes_a_pass:
            reversions = fitted_reversions(plan) if scope.has_vegas else []
            stages = runner.stages(1 + len(reversions))
            today = differentiate_value(base.portfolio, plan.market, plan.calibrated.dynamics)
            on_paths = differentiate_adjustments(base.cube, self._figures, next(stages), has_vegas=scope.has_vegas)
            gradient = replace(
                gradient,
                log_discount=self._joined(today.log_discount, on_paths.log_discount),
                log_spots=self._joined(today.log_spots, on_paths.log_spots),
                surfaces=self._joined(today.surfaces, on_paths.surfaces),
                volatilities=self._joined(today.volatilities, on_paths.volatilities),
                reversions={name: self._by_reversion(name, next(stages)) for name in reversions},
            )
        self._derivatives = by_quotes(gradient, plan)

    def change(self, quote: QuoteKey, size: float) -> Change:
        """Return the first-order change for a shift of one quote, which is relative if that is a spot."""
        return self.change_along({quote: size})

    def change_along(self, shifts: Mapping[QuoteKey, float]) -> Change:
        """Return the same for several quotes that shift together."""
        change = sum((size * self._derivatives.get(quote, self._zeros) for quote, size in shifts.items()), self._zeros)
        return Change(npv=float(change[0]) + 0.0, xva=self._figures.as_sums(change[1:]))

    def _joined(self, today: dict[K, Floats], on_paths: dict[K, Floats]) -> dict[K, Floats]:
        joined = {name: np.zeros((*part.shape[:-1], len(self._zeros))) for name, part in (today | on_paths).items()}
        for name, part in today.items():
            joined[name][..., :1] = part
        for name, part in on_paths.items():
            joined[name][..., 1:] = part
        return joined

    def _by_log_survival(self) -> dict[str, Floats]:
        """Return the derivatives by each party's pillars. The same profiles are integrated with other weights."""
        base = self._base
        terms = base.plan.terms
        names = inline(base.request.netting_set, "/netting_set").counterparty, base.request.bank.credit
        derivatives: dict[str, Floats] = {}
        for party, name, credit in zip(("counterparty", "bank"), names, (terms.counterparty, terms.bank), strict=True):
            if name is None or credit is None:
                continue
            by_pillar = derivatives.setdefault(name, np.zeros((len(credit.survival.logs), len(self._zeros))))
            # A step lowers survival from one pillar on. That raises one hazard rate alone, and makes none negative.
            for pillar in range(1, len(by_pillar)):
                once, twice = (self._with_hazard(party, credit, pillar, steps=steps) for steps in (1, 2))
                from_here_on = -(4 * once - twice) / (2 * _HAZARD_STEP)  # one-sided, and of second order
                by_pillar[pillar, 1:] += from_here_on
                if pillar > 1:
                    by_pillar[pillar - 1, 1:] -= from_here_on
        return derivatives

    def _with_hazard(self, party: str, credit: CreditCurve, pillar: int, *, steps: int) -> Floats:
        """Return the change in each column when a party's hazard rate rises just before a pillar."""
        base = self._base
        logs = credit.survival.logs.copy()
        logs[pillar:] -= steps * _HAZARD_STEP
        moved = replace(credit, survival=replace(credit.survival, logs=logs))
        terms = replace(base.plan.terms, **{party: moved})  # type: ignore[arg-type]
        return self._figures.as_columns(integrate(base.profiles, terms, base.plan.market) - base.xva)

    def _by_reversion(self, factor: str, runner: BlockRunner) -> Floats:
        """Return the derivative by a mean reversion at fixed volatilities, which has no adjoint, by bumping it.

        Where an exercise or a minimum transfer makes exposure jump, the bump must be wide enough to move some paths
        across, and so is central.
        """
        base = self._base
        csa = base.plan.terms.csa
        has_exercises = any(claim.workload.exercise_dates for claim in base.portfolio.claims)
        if has_exercises or (csa is not None and has_memory(csa)):
            first, second = runner.stages(2)
            up = self._with_reversion(factor, _WIDE_REVERSION_STEP, first)
            down = self._with_reversion(factor, -_WIDE_REVERSION_STEP, second)
            return (up - down) / (2 * _WIDE_REVERSION_STEP)
        return self._with_reversion(factor, _REVERSION_STEP, runner) / _REVERSION_STEP

    def _with_reversion(self, factor: str, step: float, runner: BlockRunner) -> Floats:
        plan = self._base.plan
        dynamics = plan.calibrated.dynamics
        factors = [replace(each, reversion=each.reversion + step * (each.name == factor)) for each in dynamics.factors]
        calibrated = replace(plan.calibrated, dynamics=Dynamics(tuple(factors), dynamics.correlation), physical=None)
        change = self._base.revalue(self._base.portfolio, replace(plan, calibrated=calibrated), runner)
        return np.concatenate([[change.npv], self._figures.as_columns(change.xva)])
