"""CVA and DVA of a payoff that changes sign: eq. (3.30), solved by Crank-Nicolson.

The equation is non-linear, as the discount rate follows the sign of the value. Let u be the undiscounted value, t the
time left, s the volatility, and y = log(forward price) - s^2 t / 2. It is then a heat equation with a decay term:

    du/dt = s^2 / 2 * d2u/dy2 - k u

where k is the counterparty's loss intensity if u > 0, and the bank's if not. The unknown is the adjustment, u less the
Black-Scholes value. It starts at zero, so the payoff's kink needs no damping. CVA is the counterparty's part of the
decay term, diffused alike, and DVA is the adjustment plus CVA.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded

from app.quant.arrays import Floats
from app.quant.european.closed_form import expected_payoff
from app.schemas.european import Payoff

_GRID_DEVIATIONS = 6.0
_MOST_POLICY_ITERATIONS = 20


class LossIntensities(NamedTuple):
    """Each party's hazard rate times the derivative's loss rate, a decimal per year."""

    counterparty: float
    bank: float


class CreditAdjustments(NamedTuple):
    """CVA, a cost, and DVA, a benefit: present values in currency."""

    cva: float
    dva: float


def solve(payoff: Payoff, *, rate: float, years: float, intensities: LossIntensities, steps: int) -> CreditAdjustments:
    """Return CVA and DVA with so many years left, on a grid of `steps` steps in price and half as many in time."""
    variance = payoff.volatility**2
    half_width = max(_GRID_DEVIATIONS * math.sqrt(variance * years) + variance * years, 1e-6)
    y_today = math.log(payoff.spot) + (rate - variance / 2) * years
    y = y_today + np.linspace(-half_width, half_width, steps + 1)
    # Steps are short near maturity, where the value changes fastest.
    times = years * np.linspace(0, 1, steps // 2 + 1) ** 2
    diffusion = np.full(steps + 1, variance / 2 / (y[1] - y[0]) ** 2)
    diffusion[[0, -1]] = 0.0  # far out, the value keeps its sign and only decays

    adjustment = np.zeros(steps + 1)
    cva = np.zeros(steps + 1)
    value = expected_payoff(payoff, np.exp(y), 0.0)
    for time, half_step in zip(times[1:], np.diff(times) / 2, strict=True):
        step = _CrankNicolsonStep(diffusion, half_step)
        default_free = expected_payoff(payoff, np.exp(y + variance * time / 2), time)
        adjustment = _next_adjustment(
            step, adjustment=adjustment, value=value, next_default_free=default_free, intensities=intensities
        )
        next_value = default_free + adjustment
        exposure_at_both_ends = np.maximum(value, 0.0) + np.maximum(next_value, 0.0)
        expected_loss = half_step * intensities.counterparty * exposure_at_both_ends
        cva = step.implicit_half(step.explicit_half(cva) + expected_loss, decay=0.0)
        value = next_value

    discount = math.exp(-rate * years)
    today = steps // 2
    return CreditAdjustments(
        cva=float(discount * cva[today]),
        dva=float(discount * (adjustment[today] + cva[today])),
    )


class _CrankNicolsonStep(NamedTuple):
    """One time step as an explicit and an implicit half. Below, h is `half_step`, and D u is the diffusion term."""

    diffusion: Floats  # s^2 / (2 dy^2) at each point
    half_step: float  # in years

    def explicit_half(self, values: Floats) -> Floats:
        """Return (1 + h D) values."""
        second_difference = np.pad(np.diff(values, 2), 1)
        return values + self.half_step * self.diffusion * second_difference

    def implicit_half(self, values: Floats, decay: Floats | float) -> Floats:
        """Return u such that (1 - h D + h decay) u = values."""
        off_diagonal = -self.half_step * self.diffusion
        diagonal = 1 - 2 * off_diagonal + self.half_step * decay
        return solve_banded((1, 1), [np.roll(off_diagonal, 1), diagonal, np.roll(off_diagonal, -1)], values)


def _next_adjustment(
    step: _CrankNicolsonStep,
    *,
    adjustment: Floats,
    value: Floats,
    next_default_free: Floats,
    intensities: LossIntensities,
) -> Floats:
    """Return the adjustment one step further from maturity.

    The implicit half needs the sign of the value that it solves for. Policy iteration assumes the sign, solves, and
    repeats until the sign stays as assumed.
    """
    decay = np.where(value > 0, intensities.counterparty, intensities.bank)
    after_explicit = step.explicit_half(adjustment) - step.half_step * decay * value
    for _ in range(_MOST_POLICY_ITERATIONS):
        adjustment = step.implicit_half(after_explicit - step.half_step * decay * next_default_free, decay)
        assumed_decay = decay
        decay = np.where(next_default_free + adjustment > 0, intensities.counterparty, intensities.bank)
        if np.array_equal(decay, assumed_decay):
            break
    return adjustment
