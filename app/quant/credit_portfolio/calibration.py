"""The implied copula's calibration: the multiplier's distribution on a fixed grid, from tranche quotes.

A tranche's value is linear in the multipliers' probabilities, so the fit is by linear programming.
"""

import numpy as np
from scipy.optimize import linprog

from app.quant.arrays import Floats
from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.tranches import Cdo, Premiums

_GRID_POINTS = 97
_LOWEST_POSITIVE_MULTIPLIER = 0.05
_HIGHEST_MULTIPLIER = 1e4
_ANNUITY_ROUNDS = 6
# How much worse than the best a smoother fit may be: a share of the best error, plus basis points.
_SLACK = 1e-3
_SLACK_BP = 1e-4


def multiplier_limit(cdo: Cdo) -> float:
    """Return the multiplier at which every name that can default has done so by maturity, up to 10,000."""
    pd_at_maturity = cdo.pool.risk_neutral_pd[:, -1]
    lowest_pd = pd_at_maturity[pd_at_maturity > 0].min(initial=1.0)
    return float(min(1 / lowest_pd, _HIGHEST_MULTIPLIER))


def multiplier_grid(cdo: Cdo) -> Floats:
    """Return the grid for a request that gives none: 0, then geometric steps up to `multiplier_limit`, or to 2."""
    highest = max(multiplier_limit(cdo), 2.0)
    return np.concatenate([[0.0], np.geomspace(_LOWEST_POSITIVE_MULTIPLIER, highest, _GRID_POINTS)])


def fit_probabilities(cdo: Cdo, grid: Floats, premiums: Premiums) -> Floats:
    """Return the probability of each multiplier on a rising grid, such that their mean is 1: shape (multipliers,).

    The fit first minimises the largest error over the tranches, in basis points of spread or of upfront. Among the
    distributions that are nearly as good, it then takes the smoothest.
    """
    scenarios = CopulaScenarios(values=grid, weights=np.ones(len(grid)))
    expected = cdo.strikes.tranche_write_downs(cdo.base_tranches.by_scenario(scenarios))
    legs = cdo.pricer.legs(expected._replace(loss=np.clip(expected.loss, 0.0, 1.0)))  # (multipliers, tranches)
    buyer_values = cdo.pricer.buyer_value(legs, premiums.spreads, premiums.upfronts).T
    is_quoted_by_spread = np.array([tranche.running_spread is None for tranche in cdo.tranches])

    def errors_bp(annuities: Floats) -> Floats:
        """Return the matrix that turns probabilities into each tranche's error: shape (tranches, multipliers)."""
        value_of_unit_quote = np.where(is_quoted_by_spread, annuities, cdo.pricer.settlement_discount)
        return 1e4 * buyer_values / value_of_unit_quote[:, None]

    # A spread's error is the value over the annuity, which is not linear. So the annuity is that of the round before.
    annuities = legs.annuity.max(axis=0)
    for _ in range(_ANNUITY_ROUNDS):
        closest = _minimise_worst_error(grid, errors_bp(annuities))
        annuities = closest @ legs.annuity

    smoothest = _minimise_roughness(grid, errors_bp(annuities), closest)
    probabilities = np.maximum(smoothest, 0.0)
    return probabilities / probabilities.sum()


def _minimise_worst_error(grid: Floats, errors: Floats) -> Floats:
    """Return the probabilities p with the least max |errors @ p|: one slack variable bounds every tranche's error."""
    tranches = len(errors)
    return _solve_programme(grid, rows=errors, slack=np.ones((tranches, 1)), limits=np.zeros(tranches))


def _minimise_roughness(grid: Floats, errors: Floats, closest: Floats) -> Floats:
    """Return the smoothest probabilities whose errors are nearly as small as those of `closest`.

    Roughness is the sum of the absolute second differences, each of which has a slack variable. The grid's two ends
    stand for whole tails, and are left free. If the programme fails, `closest` serves.
    """
    allowed_error = np.abs(errors @ closest).max() * (1 + _SLACK) + _SLACK_BP
    inner_points = np.eye(len(grid))[1:-1]
    second_differences = np.diff(inner_points, 2, axis=0)  # no rows, on a grid of 4 points or fewer
    differences = len(second_differences)
    tranches = len(errors)
    try:
        return _solve_programme(
            grid,
            rows=np.vstack([second_differences, errors]),
            slack=np.vstack([np.eye(differences), np.zeros((tranches, differences))]),
            limits=np.concatenate([np.zeros(differences), np.full(tranches, allowed_error)]),
        )
    except ArithmeticError:
        return closest


def _solve_programme(grid: Floats, *, rows: Floats, slack: Floats, limits: Floats) -> Floats:
    """Return the probabilities p that minimise the sum of the slack variables s, subject to

    |rows @ p| <= slack @ s + limits,    sum(p) = 1,    grid @ p = 1,    p >= 0,    s >= 0.
    """
    multipliers = len(grid)
    slack_variables = slack.shape[1]
    mass_and_mean = np.stack([np.ones(multipliers), grid])
    solution = linprog(
        c=np.concatenate([np.zeros(multipliers), np.ones(slack_variables)]),
        A_ub=np.block([[rows, -slack], [-rows, -slack]]),
        b_ub=np.concatenate([limits, limits]),
        A_eq=np.hstack([mass_and_mean, np.zeros((2, slack_variables))]),
        b_eq=np.ones(2),
        options={"primal_feasibility_tolerance": 1e-10},
    )
    if not solution.success:
        raise ArithmeticError(f"the calibration's linear programme failed: {solution.message}")
    return solution.x[:multipliers]
