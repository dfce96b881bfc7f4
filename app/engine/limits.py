"""Limits on what one request may cost, in time and in memory. All are checked before any path is drawn.

Cost is counted in values on paths, of which a core computes about 10**8 a second.
"""

import math

import numpy as np

from app.engine.plan import RunPlan
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.timeline import Timeline
from app.quant.valuation.running import check_cell_memory
from app.quant.xva.records import present
from app.quant.xva.terms import XvaTerms
from app.schemas.errors import InputError
from app.schemas.xva import MAX_DATES, MAX_PATHS, XvaRequest, XvaSettings

_FEWEST_CHOSEN_PATHS = 2048  # a whole number of the widest blocks
_MOST_PATHS_BY_DEFAULT = 32_768
_MOST_TAIL_VALUES = 16_000_000  # paths x dates above the PFE quantile: about 500 MB at the peak
_MOST_WRONG_WAY_VALUES = 50_000_000  # paths x dates: 400 MB
_LINKED_SHARE = 0.1  # of the cost of an option, for a trade's linked flows
_MOST_OPTION_BYTES = 600_000_000
_OPTION_BYTES_A_ROW = 1200
_SWAP_BYTES_A_ROW = 300
_OPTION_BYTES_A_ROW_WITH_SIMM = 20_000


def check_cost(cost: float, limit: float, *, at: str = "", remedy: str = "use fewer paths or dates") -> None:
    if cost > limit:
        raise InputError(at, f"the estimated cost is {cost:.2g} path values and the limit {limit:.2g}: {remedy}")


def fewest_paths(settings: XvaSettings) -> int:
    """Return the request's own count, or else the one that a search for its tolerance starts from."""
    return settings.simulation.paths or _FEWEST_CHOSEN_PATHS


def path_counts(plan: RunPlan, *, cost: float = 0.0, cost_limit: float = math.inf) -> list[int]:
    """Return the counts of paths to try in turn: the request's own, or doublings for as long as the limits allow.

    Args:
        cost: of the whole request on the fewest paths.
    """
    simulation = plan.settings.simulation
    counts = [fewest_paths(plan.settings)]
    if simulation.paths is not None:
        return counts
    dates = len(plan.timeline.dates)
    limits = [
        _MOST_PATHS_BY_DEFAULT if simulation.tolerance is None else MAX_PATHS,
        _MOST_TAIL_VALUES / (dates * (1 - simulation.pfe_quantile)),
        _MOST_WRONG_WAY_VALUES / dates if plan.terms.wrong_way.hazard_sensitivity else math.inf,
        counts[0] * cost_limit / cost if cost else math.inf,
    ]
    while 2 * counts[-1] <= min(limits):
        counts.append(2 * counts[-1])
    return counts


def run_cost(plan: RunPlan, portfolio: Portfolio) -> float:
    """Return the cost of one portfolio's adjustments: paths x rows x the values on each x passes.

    If the paths are yet to be chosen, it is the cost of the fewest.
    """
    terms = plan.terms
    claims = sum(_LINKED_SHARE if claim.workload.linked_flows else 1 for claim in portfolio.claims)
    values = len(plan.calibrated.dynamics.variables) + 2 * len(portfolio.flows) + 2 * claims
    if terms.needs_gross_values:
        values += len(portfolio.trades)
    if terms.simm is not None:
        values += 6 * claims + 6 * len(portfolio.currencies)
    if terms.capital is not None:
        values += 4 * claims + 6
    if terms.uses_imm:  # the regressors, and the exposures of the year ahead
        values += 20 + int(np.searchsorted(plan.timeline.dates, 365))
    passes = len(present(plan.dynamics)) + plan.takes_several_passes
    return float(fewest_paths(plan.settings) * len(plan.timeline.days) * values * passes)


def check_memory_of_paths(settings: XvaSettings, terms: XvaTerms, timeline: Timeline) -> None:
    """Refuse so many paths and dates that what is kept of them all would not fit."""
    simulation = settings.simulation
    values = fewest_paths(settings) * len(timeline.dates)
    if len(timeline.days) > MAX_DATES:
        raise InputError(
            "/simulation/grid", f"with the margin calls, gives {len(timeline.days):,} dates; the limit is {MAX_DATES:,}"
        )
    if values * (1 - simulation.pfe_quantile) > _MOST_TAIL_VALUES:
        most_paths = int(_MOST_TAIL_VALUES / (len(timeline.dates) * (1 - simulation.pfe_quantile)))
        raise InputError(
            "/simulation/paths",
            f"paths x dates x (1 - pfe_quantile) is above {_MOST_TAIL_VALUES:,}: "
            f"these {len(timeline.dates):,} dates allow {most_paths:,} paths",
        )
    if terms.wrong_way.hazard_sensitivity and values > _MOST_WRONG_WAY_VALUES:
        raise InputError(
            "/simulation/paths", f"with hazard_sensitivity, paths x dates is at most {_MOST_WRONG_WAY_VALUES:,}"
        )


def check_memory_of_pricers(plan: RunPlan, portfolio: Portfolio) -> None:
    """Refuse a grid on which the tables of running coupons, or of swaptions, would not fit."""
    for flows in portfolio.flows.values():
        check_cell_memory(flows, plan.timeline)
    is_allocated = isinstance(plan.settings, XvaRequest) and plan.settings.allocate  # which values each option again
    size = 0.0
    for claim in portfolio.claims:
        if (work := claim.workload).exercise_dates:
            live_rows, rows = np.searchsorted(plan.timeline.days, [work.last_exercise_day, claim.last_day])
            if plan.terms.simm is None:
                size += (1 + is_allocated) * (_OPTION_BYTES_A_ROW * live_rows + _SWAP_BYTES_A_ROW * rows)
            else:  # the option's table, and one for each swap delivered
                size += _OPTION_BYTES_A_ROW_WITH_SIMM * (1 + work.exercise_dates / 2) * rows
    if size > _MOST_OPTION_BYTES:
        raise InputError("/simulation/grid", "is too fine for this many swaptions to fit in memory: use longer steps")
