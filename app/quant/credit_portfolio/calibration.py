"""The multiplier's law from tranche quotes. Each is linear in the probabilities, so this is linear programming."""

import numpy as np
from scipy.optimize import linprog

from app.quant.arrays import Floats
from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.tranches import Cdo

_GRID_POINTS = 97
# How much worse than the best a smoother fit may be.
_SLACK = 1e-3
_SLACK_BP = 1e-4


def multiplier_limit(cdo: Cdo) -> float:
    """Return the multiplier at which every name that can default has done so by maturity."""
    at_maturity = cdo.pool.risk_neutral_pd[:, -1]
    return float(min(1 / at_maturity[at_maturity > 0].min(initial=1.0), 1e4))


def default_grid(cdo: Cdo) -> Floats:
    return np.concatenate([[0.0], np.geomspace(0.05, max(multiplier_limit(cdo), 2.0), _GRID_POINTS)])


def fit(cdo: Cdo, grid: Floats, spreads: Floats, upfronts: Floats) -> Floats:
    """Return probabilities on a rising grid, with mean 1: the least worst error, and then the least roughness."""
    protection, annuity = cdo.legs(
        cdo.outstanding_shares(cdo.base_outstanding(CopulaScenarios(grid, np.ones(len(grid))))), 1.0
    )
    values = (protection - spreads * annuity - upfronts).T
    count = len(grid)
    by_spread = np.array([tranche.running_spread is None for tranche in cdo.tranches])
    moments = np.stack([np.ones(count), grid])

    # A spread's error is its value's over the annuity, which is taken from the round before.
    scale = np.where(by_spread, annuity.max(axis=0), 1.0)
    for _ in range(6):
        errors = 1e4 * values / scale[:, None]
        best = _solve(errors, np.ones((len(errors), 1)), moments)
        scale = np.where(by_spread, best[:count] @ annuity, 1.0)
    errors = 1e4 * values / scale[:, None]
    allowed = np.abs(errors @ best[:count]).max() * (1 + _SLACK) + _SLACK_BP

    # Roughness is the total change of slope. The two ends stand for whole tails, and are left free.
    bends = np.diff(np.eye(count)[1:-1], 2, axis=0) if count > 4 else np.zeros((0, count))
    slack = np.vstack([np.eye(len(bends)), np.zeros((len(errors), len(bends)))])
    limits = np.concatenate([np.zeros(len(bends)), np.full(len(errors), allowed)])
    probabilities = np.maximum(
        _solve(np.vstack([bends, errors]), slack=slack, moments=moments, limits=limits, fallback=best)[:count], 0.0
    )
    return probabilities / probabilities.sum()


def _solve(
    rows: Floats, slack: Floats, moments: Floats, limits: Floats | None = None, fallback: Floats | None = None
) -> Floats:
    """Minimise the sum of s, where |rows @ p| <= slack @ s + limits and both moments of p are 1. Return p, then s."""
    limits = np.zeros(len(rows)) if limits is None else limits
    solution = linprog(
        np.concatenate([np.zeros(rows.shape[1]), np.ones(slack.shape[1])]),
        A_ub=np.block([[rows, -slack], [-rows, -slack]]),
        b_ub=np.concatenate([limits, limits]),
        A_eq=np.hstack([moments, np.zeros((2, slack.shape[1]))]),
        b_eq=np.ones(2),
        options={"primal_feasibility_tolerance": 1e-10},
    )
    if solution.success:
        return solution.x
    if fallback is None:
        raise ArithmeticError(f"the calibration's linear programme failed: {solution.message}")
    return fallback
