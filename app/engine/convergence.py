"""Choosing the count of paths: double it until the standard errors are within the tolerance.

A path depends on the seed and its own number alone. So the run that stops at n paths is the run that asked for n.
An excess is a standard error over what is allowed of it: 1 or less is enough.
"""

from collections.abc import Sequence
from typing import NamedTuple

from app.engine.plan import RunPlan
from app.quant.xva.adjustments import XvaSums
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.exposure import ExposureCube
from app.quant.xva.integration import integrate
from app.quant.xva.measurement import Measurement
from app.quant.xva.profiles import ExposureProfiles, effective_epe_estimate
from app.quant.xva.records import present
from app.schemas.xva import Simulation
from app.schemas.xva_result import Adjustments, Estimate

_DEFAULT_TOLERANCE = 0.0015
_SMALL_CVA = 1 / 20  # of the largest adjustment; a smaller CVA is held to the error that this one may have
_PEAK_PFE_SLACK = 7  # times the tolerance, since a quantile converges much more slowly than a mean
_EEPE_SLACK = 4  # likewise, for a mean on a few dates
_SMALL_EEPE = 1 / 20  # of the highest expected exposure, as for CVA
_RUNNING_TOLERANCE = 0.025e-4  # a quote's, by default, as a spread on its fixed legs
_TOLERANCE_WITHOUT_ANNUITY = 0.005  # a quote's, by default, if it has no fixed leg
_ROUNDING = 1e-6  # of the base currency: an error this small is no reason to go on


class ConvergedRun(NamedTuple):
    profiles: ExposureProfiles  # whose `paths` is the count that was chosen
    xva: XvaSums
    warnings: list[str]


def converge(
    exposures: ByMeasure[ExposureCube],
    plan: RunPlan,
    runner: BlockRunner,
    *,
    counts: Sequence[int],
    pfe_quantile: float | None = None,
) -> ConvergedRun:
    """Measure and integrate on the first of `counts` that is enough. From then on, the paths end there."""
    simulation = plan.settings.simulation
    measurement = Measurement(exposures, pfe_quantile=pfe_quantile, most_paths=counts[-1])
    for paths, round_runner in zip(counts, runner.rounds(len(counts)), strict=True):
        profiles = measurement.on_first(paths, round_runner)
        xva = integrate(profiles, plan.terms, plan.market)
        excess = _job_excess(xva.report(), simulation)
        last_day = exposures.pricing.values.last_day
        if max(excess, _peak_pfe_excess(profiles, plan), _eepe_excess(profiles, plan, last_day)) <= 1:
            break
    for cube in present(exposures):
        cube.values.paths.generator.stop_at(profiles.paths)
    return ConvergedRun(profiles, xva, tolerance_warnings(excess, profiles.paths, simulation))


def quote_excess(incremental: Adjustments, standalone: Adjustments, *, annuity: float, simulation: Simulation) -> float:
    """Return the excess of a quote's charge.

    The charge may be near zero, where netting or DVA offsets it. So its error is set against the sum of the sizes
    of the deal's adjustments, alone or in the netting set, whichever is larger.

    Args:
        annuity: of the new and unwound fixed legs, in the base currency per unit of rate; 0 if there are none.
    """
    size = max(sum(abs(each.value) for each in _parts(adjustments)) for adjustments in (incremental, standalone))
    if simulation.tolerance is not None:
        allowed = simulation.tolerance * size
    elif annuity:
        allowed = max(_DEFAULT_TOLERANCE * size, _RUNNING_TOLERANCE * annuity)
    else:
        allowed = _TOLERANCE_WITHOUT_ANNUITY * size
    return _excess(incremental.total, allowed)


def tolerance_warnings(excess: float, paths: int, simulation: Simulation) -> list[str]:
    """Say so if the paths ran out first."""
    if simulation.paths is not None or excess <= 1:
        return []
    if simulation.tolerance is None:
        remedy = "for more paths, give simulation.tolerance or simulation.paths"
    else:
        remedy = "the limits on cost and memory allow no more"
    return [f"after {paths:,} paths a standard error is still {excess:.2g} times what the tolerance allows: {remedy}"]


def _job_excess(xva: Adjustments, simulation: Simulation) -> float:
    """CVA's error is set against CVA, and every other adjustment's against the largest of them."""
    tolerance = simulation.tolerance or _DEFAULT_TOLERANCE
    largest = max(abs(each.value) for each in _parts(xva))
    of_cva = _excess(xva.cva, tolerance * max(xva.cva.value, _SMALL_CVA * largest))
    return max(of_cva, *(_excess(each, tolerance * largest) for each in _parts(xva)))


def _peak_pfe_excess(profiles: ExposureProfiles, plan: RunPlan) -> float:
    """Under a CSA, exposure is a margin period's move, on which Sobol points are little better than random ones."""
    if profiles.pfe is None or plan.terms.csa is None:
        return 0.0
    tolerance = plan.settings.simulation.tolerance or _DEFAULT_TOLERANCE
    peak = profiles.peak_pfe
    return _excess(peak, _PEAK_PFE_SLACK * tolerance * peak.value)


def _eepe_excess(profiles: ExposureProfiles, plan: RunPlan, last_day: int) -> float:
    """Where a payment's spike sets the peak PFE, that is known long before the first year's exposure is.

    Under initial margin too little is exposed for the paths to be worth while.
    """
    terms = plan.terms
    if profiles.pfe is None or profiles.undiscounted is None or terms.csa is None or terms.initial_margin is not None:
        return 0.0
    tolerance = plan.settings.simulation.tolerance or _DEFAULT_TOLERANCE
    positive = profiles.undiscounted.positive
    eepe = effective_epe_estimate(profiles.dates, positive, paths=profiles.paths, last_day=last_day)
    return _excess(eepe, _EEPE_SLACK * tolerance * max(eepe.value, _SMALL_EEPE * profiles.mean(positive).max()))


def _excess(estimate: Estimate, allowed: float) -> float:
    return estimate.standard_error / max(allowed, _ROUNDING)


def _parts(xva: Adjustments) -> list[Estimate]:
    return [each for name, each in xva if each is not None and name != "total"]
