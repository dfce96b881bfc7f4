"""Simulate: scenario paths under each measure of a plan. A block is drawn when it is first asked for."""

from app.engine.limits import path_counts
from app.engine.plan import RunPlan
from app.quant.simulation.dynamics import Dynamics
from app.quant.simulation.generator import PathGenerator
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.paths import Simulator
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.records import fieldwise, present
from app.quant.xva.scenario_paths import NO_JUMPS, FxJumps, ScenarioPaths

KEPT_BYTES = 300_000_000  # of paths that a job keeps for a later pass; any more are drawn again
USUAL_BLOCK = 512  # paths; so many fit the processor's cache


def simulate(plan: RunPlan, *, kept_bytes: int = 0, widest_block: int = USUAL_BLOCK) -> ByMeasure[ScenarioPaths]:
    """Return the plan's paths or, if their count is yet to be chosen, the most that it may be.

    Args:
        kept_bytes: the memory for blocks that are drawn once and kept, over all the measures.
        widest_block: the most paths in a block. No path depends on it.
    """
    simulation = plan.settings.simulation
    bytes_each = kept_bytes // len(present(plan.dynamics))

    def generator(dynamics: Dynamics) -> PathGenerator:
        simulator = Simulator(dynamics, plan.timeline.days, widest_block)
        return PathGenerator(simulator, seed=simulation.seed, paths=path_counts(plan)[-1], kept_bytes=bytes_each)

    return _scenario_paths(plan, plan.dynamics.map(generator), keep=True)


def on_same_states(paths: ByMeasure[ScenarioPaths], plan: RunPlan, *, keep: bool = True) -> ByMeasure[ScenarioPaths]:
    """Return the paths of another plan with the same dynamics and rows, without drawing them again.

    The model's states depend on no curve, spot or term, so that plan may have others.
    """
    return _scenario_paths(plan, paths.map(lambda each: each.generator), keep=keep)


def _scenario_paths(plan: RunPlan, generators: ByMeasure[PathGenerator], *, keep: bool) -> ByMeasure[ScenarioPaths]:
    def paths(dynamics: Dynamics, generator: PathGenerator, fx_jumps: FxJumps) -> ScenarioPaths:
        model = SimulationModel(
            market=plan.market, dynamics=dynamics, timeline=plan.timeline, simulator=generator.simulator
        )
        return ScenarioPaths(model, generator, fx_jumps=fx_jumps, keep=keep)

    fx_jumps = ByMeasure(pricing=_fx_jumps(plan), physical=NO_JUMPS, stressed=NO_JUMPS)
    return fieldwise(paths, plan.dynamics, generators, fx_jumps)


def _fx_jumps(plan: RunPlan) -> FxJumps:
    """Return the jumps of the foreign currencies' prices. One of the base currency is the opposite of them all."""
    jumps = plan.terms.wrong_way.fx_jumps
    base_jump = jumps.get(plan.market.base_currency, 0.0)
    foreign = [factor.key for factor in plan.calibrated.dynamics.factors if factor.kind == "fx"]
    relative = {currency: (1 + jumps.get(currency, 0.0)) / (1 + base_jump) - 1 for currency in foreign}
    cumulative_hazard = -plan.terms.counterparty.survival.log(plan.timeline.days)
    return FxJumps.of({currency: size for currency, size in relative.items() if size}, cumulative_hazard)
