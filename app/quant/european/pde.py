"""Eq. (3.30), in which the discount rate follows the sign of the value, by Crank-Nicolson.

In undiscounted values u and y = log forward - variance / 2 it is a heat equation with a sink, k_c u+ - k_b u-.
The unknown is the adjustment, u less the Black-Scholes value. It starts at zero, so the payoff's kink needs no damping.
The sink's two parts, diffused alike, are CVA and DVA.
"""

import math

import numpy as np
from scipy.linalg import solve_banded

from app.quant.arrays import Floats
from app.quant.european.closed_form import expected_payoff
from app.schemas.european import Payoff

_DEVIATIONS = 6.0


def solve(payoff: Payoff, rate: float, years: float, theirs: float, ours: float, steps: int) -> tuple[float, float]:
    """Return CVA and DVA, given each party's loss intensity, on `steps` steps in price and half as many in time."""
    variance = payoff.volatility**2
    width = max(_DEVIATIONS * math.sqrt(variance * years) + variance * years, 1e-6)
    y = math.log(payoff.spot) + (rate - variance / 2) * years + np.linspace(-width, width, steps + 1)
    # Steps are short near maturity, where the value changes fastest.
    times = years * np.linspace(0, 1, steps // 2 + 1) ** 2
    diffusion = np.full(steps + 1, variance / 2 / (y[1] - y[0]) ** 2)
    diffusion[[0, -1]] = 0.0  # far out, the value keeps its sign and only decays

    def explicit(values: Floats, half: float) -> Floats:
        return values + half * diffusion * np.pad(np.diff(values, 2), 1)

    def implicit(values: Floats, half: float, sink: Floats | float) -> Floats:
        side = -half * diffusion
        return solve_banded((1, 1), [np.roll(side, 1), 1 - 2 * side + half * sink, np.roll(side, -1)], values)

    change = np.zeros(steps + 1)
    cva = np.zeros(steps + 1)
    value = expected_payoff(payoff, np.exp(y), 0.0)
    for time, half in zip(times[1:], np.diff(times) / 2, strict=True):
        free = expected_payoff(payoff, np.exp(y + variance * time / 2), time)
        sink = np.where(value > 0, theirs, ours)
        known = explicit(change, half) - half * sink * value
        for _ in range(20):  # policy iteration on the sign
            change = implicit(known - half * sink * free, half, sink)
            assumed = sink
            sink = np.where(free + change > 0, theirs, ours)
            if np.array_equal(sink, assumed):
                break
        exposure = np.maximum(value, 0.0) + np.maximum(value := free + change, 0.0)
        cva = implicit(explicit(cva, half) + half * theirs * exposure, half, 0.0)
    discount = math.exp(-rate * years)
    middle = steps // 2
    return float(discount * cva[middle]), float(discount * (change + cva)[middle])
