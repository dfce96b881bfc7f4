"""The value and the adjustments of each stage of an explain, on the same paths."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.engine.convergence import converge
from app.engine.explain.chain import Ready
from app.engine.limits import path_counts
from app.engine.simulate import KEPT_BYTES, simulate
from app.quant.simulation.normals import REPLICATES
from app.quant.xva.adjustments import ByAdjustment, XvaSums
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.exposure import collateralise
from app.quant.xva.value_cube import value


class Figures(NamedTuple):
    npv: float
    xva: XvaSums


def on_common_paths(
    stages: Sequence[Ready | None], runners: Sequence[BlockRunner], *, cost: float, cost_limit: float
) -> list[Figures]:
    """Return each stage's figures, on as many paths as the adjustments of the first and of the last need.

    Args:
        stages: None for one with no netting set, whose figures are zero.
        cost: of the whole request, on the fewest paths.
    """
    ends = {
        number: _valued(stage, path_counts(stage.plan, cost=cost, cost_limit=cost_limit), runners[number])
        for number in {0, len(stages) - 1}
        if (stage := stages[number]) is not None
    }
    paths = max(each.xva.paths for each in ends.values())
    zeros = np.zeros(REPLICATES)

    def figures(number: int) -> Figures:
        if (stage := stages[number]) is None:
            return Figures(0.0, XvaSums(paths, ByAdjustment(cva=zeros), zeros))
        if number in ends and ends[number].xva.paths == paths:
            return ends[number]
        return _valued(stage._replace(plan=stage.plan.with_paths(paths)), [paths], runners[number])

    return _with_all_adjustments([figures(number) for number in range(len(stages))])


def _valued(stage: Ready, counts: Sequence[int], runner: BlockRunner) -> Figures:
    portfolio, plan = stage
    paths = simulate(plan, kept_bytes=KEPT_BYTES if plan.takes_several_passes else 0)
    run = converge(collateralise(value(portfolio, paths, plan.terms), plan.terms), plan, runner, counts=counts)
    return Figures(float(plan.values_today(portfolio).sum()), run.xva)


def _with_all_adjustments(figures: list[Figures]) -> list[Figures]:
    """An adjustment that only some stages have, as ColVA under a new CSA, is zero in the others."""
    names = {name for each in figures for name, sums in vars(each.xva.adjustments).items() if sums is not None}

    def filled(sums: XvaSums) -> XvaSums:
        missing = {name: np.zeros(REPLICATES) for name in names if getattr(sums.adjustments, name) is None}
        return replace(sums, adjustments=replace(sums.adjustments, **missing))

    return [each._replace(xva=filled(each.xva)) for each in figures]
