"""The adjoints of FX and equity options, shares, caps and floors, against central differences of their pricers.

Each bump holds the simulated state, or moves it alone, so it tests one group of derivatives.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.engine.resolve import resolve
from app.engine.revaluation import resolve_under
from app.engine.simulate import simulate
from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.claims import claim_adjoints
from app.quant.adjoint.gradient import Gradient
from app.quant.adjoint.x_nodes import XNodes
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.paths import Paths
from app.quant.valuation.portfolio import PortfolioPricer, add_up, claim_pricer
from app.quant.valuation.today import todays_block
from app.schemas.parsing import validate
from app.schemas.studies import Scenario, SensitivitiesRequest
from tests.support.requests import AS_OF, PRODUCTS, ZERO_THRESHOLDS, market, request

SETS = 2
REPLICATES = 4
CLOSED_FORM = 1e-6  # of a bump's largest change
TABULATED = 2e-4  # the pricer of a cap reads it from a table, whose nodes move with the bump
WITHHELD = ZERO_THRESHOLDS | {"margin_period_of_risk": "2M", "flows_in_margin_period": "withheld"}
FIXINGS = {"USD-SOFR": {str(day): 0.04 for day in np.arange("2026-02-01", AS_OF, dtype="datetime64[D]")}}
STRIPS = [
    PRODUCTS["cap"]
    | {"id": f"{kind} {years}", "type": kind, "position": side, "maturity": f"{years}Y", "strike": strike}
    for kind, side, years, strike in [
        ("cap", "long", 15, 0.03),
        ("floor", "long", 20, 0.01),
        ("cap", "long", 12, 0.025),
        ("floor", "short", 10, 0.02),
    ]
]
TRADES = {
    "fx option": (PRODUCTS["fx option"], CLOSED_FORM),
    "equity option": (PRODUCTS["equity option"] | {"position": "short"}, CLOSED_FORM),
    "equity forward": (PRODUCTS["equity forward"] | {"underlying": "SX5E"}, CLOSED_FORM),
    "equity swap": (PRODUCTS["equity swap"], CLOSED_FORM),
    "equity swap that resets today": (PRODUCTS["equity swap"] | {"start": AS_OF}, CLOSED_FORM),
    "cap": (PRODUCTS["cap"] | {"position": "short"}, TABULATED),
    "floor": (PRODUCTS["cap"] | {"type": "floor"}, TABULATED),
    "overnight floor": (PRODUCTS["overnight floor"], TABULATED),
    "accruing overnight cap": (PRODUCTS["overnight floor"] | {"type": "cap", "start": "2026-02-10"}, TABULATED),
    "caps and floors that are joined": (STRIPS, TABULATED),
}


class Case:
    """A trade's claims on one block, with smooth positive weights, and the adjoint of their weighted sum."""

    def __init__(self, trade, where):
        trades = trade if isinstance(trade, list) else [trade]
        body = request(*trades, csa=WITHHELD if where == "withheld" else None, paths=256, grid="5M")
        self.request = validate(SensitivitiesRequest, body | {"market": market(fixings=FIXINGS)}, "")
        self.portfolio, self.plan, _ = resolve(self.request)
        if where == "today":
            self.block = todays_block(self.plan.market, self.plan.calibrated.dynamics)
        else:
            self.block = simulate(self.plan).pricing.block(0)
        self.model = self.block.model
        self.replicates = 1 if where == "today" else REPLICATES
        self.weights = np.random.default_rng(1).uniform(size=(SETS, *self.block.shape))
        self.gradient = Gradient(self.model, sets=SETS, replicates=self.replicates)
        self.adjoint = BlockAdjoint(self.block, self.weights, self.gradient)
        for each in claim_adjoints(PortfolioPricer(self.portfolio, self.model)):
            each.add(self.adjoint)
        self.adjoint.finish_conversions()

    def by_column(self, amounts):
        return amounts.sum(axis=1).reshape(SETS * self.replicates, -1).sum(axis=1)

    def sums(self, *, portfolio=None, view=None, dynamics=None, state=None):
        model = SimulationModel(view or self.model.market, dynamics or self.model.dynamics, self.model.timeline)
        paths = self.block.paths if state is None else Paths(self.block.paths.seed, 0, state)
        block = PathBlock(model, paths)
        values = (claim_pricer(claim, model).values(block) for claim in (portfolio or self.portfolio).claims)
        return self.by_column(self.weights * add_up(values, block.shape))

    def under(self, **shifts):
        scenario = Scenario(name="bump").model_copy(update=shifts)
        return resolve_under(scenario, request=self.request, portfolio=self.portfolio, plan=self.plan, at="")


@cache
def case_of(name, where):
    return Case(TRADES[name][0], where)


def assert_agree(pairs, name):
    adjoint, bumped = np.array(pairs).transpose(1, 0, 2)
    assert adjoint == pytest.approx(bumped, abs=TRADES[name][1] * np.abs(bumped).max() + 1e-6)


every_case = pytest.mark.parametrize(
    ("name", "where"), [(name, where) for name in TRADES for where in ("today", "plain", "withheld")]
)


@every_case
def test_by_each_curve(name, where):
    case = case_of(name, where)
    pairs = []
    for curve in ("EUR-ESTR", "EUR-EURIBOR-6M", "USD-SOFR", "GBP-SONIA"):
        up, down = (case.under(curves={curve: {"1Y": step, "5Y": -2 * step}})[1].market for step in (1e-7, -1e-7))
        change = up.curve(curve).logs - down.curve(curve).logs
        by_logs = case.gradient.log_discount.get(curve, np.zeros((len(change), case.gradient.columns)))
        pairs.append((change @ by_logs, case.sums(view=up) - case.sums(view=down)))
    assert_agree(pairs, name)


@every_case
def test_by_each_spot(name, where):
    case = case_of(name, where)
    pairs = []
    for factor in case.model.dynamics.factors:
        if factor.kind != "rates":
            moved = (case.under(**{factor.kind: {factor.key: np.expm1(step)}}) for step in (1e-6, -1e-6))
            up, down = (case.sums(portfolio=portfolio, view=plan.market) for portfolio, plan in moved)
            pairs.append((2e-6 * case.gradient.log_spots.get(factor.name, 0 * up), up - down))
    if pairs:
        assert_agree(pairs, name)


@every_case
def test_by_each_variable_of_the_state(name, where):
    case = case_of(name, where)
    by_state = case.adjoint.state + case.adjoint.slopes[:, None] * case.weights
    days, same_day = np.unique(case.model.timeline.days, return_inverse=True)
    random = np.random.default_rng(2)
    pairs = []
    for variable in range(len(by_state)):
        change = np.zeros_like(case.block.paths.state)
        change[variable] = 1e-8 * random.uniform(size=(len(days), case.block.shape[1]))[same_day]
        change[:, case.model.timeline.days == 0] = 0  # where the state is zero in any model
        up, down = (case.sums(state=case.block.paths.state + side * change) for side in (1, -1))
        pairs.append((case.by_column(2 * by_state[variable] * change[variable]), up - down))
    assert_agree(pairs, name)


@every_case
def test_by_each_volatility_at_a_fixed_state(name, where):
    case = case_of(name, where)
    dynamics = case.model.dynamics

    def covariances(moved, pair, days):
        first, second = (dynamics.variables[variable] for variable in pair)
        return np.array([moved.moments([0, day]).covariance[0, first, second] for day in days])

    pairs = []
    for factor in dynamics.factors:
        change = 1e-5 * np.array(factor.volatilities) * np.arange(1, len(factor.volatilities) + 1)
        bumped = (replace(factor, volatilities=tuple(factor.volatilities + side * change)) for side in (1, -1))
        up, down = (
            replace(dynamics, factors=tuple(moved if each is factor else each for each in dynamics.factors))
            for moved in bumped
        )
        expected = 2 * change @ case.gradient.volatilities[factor.name]
        for pair, sums in case.gradient.covariances.items():
            if factor.key in (variable.split(":")[1] for variable in pair):
                days, derivatives = sums.totals()
                expected += (covariances(up, pair, days) - covariances(down, pair, days)) @ derivatives
        pairs.append((expected, case.sums(dynamics=up) - case.sums(dynamics=down)))
    assert_agree(pairs, name)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(0, 3), st.floats(0, 1), st.integers(1, 40))
def test_a_sum_over_nodes_is_that_over_paths_for_any_cubic(spacing, spread, paths_each):
    random = np.random.default_rng(3)
    x = 0.3 + spread * random.normal(size=REPLICATES * paths_each)
    weights = random.normal(size=(SETS, len(x)))
    cubic = np.polynomial.Polynomial(random.normal(size=4))
    nodes = XNodes(x, spacing=spacing)
    assert len(nodes.x) <= len(x)
    assert nodes.read(cubic(nodes.x)) == pytest.approx(cubic(x), abs=1e-10)
    expected = (weights * cubic(x)).reshape(SETS * REPLICATES, -1).sum(axis=1)
    assert cubic(nodes.x) @ nodes.gather(weights, REPLICATES) == pytest.approx(expected, abs=1e-9)
