"""The adjoint of `valuation/linked`. Each term is an exponential, and so is its own derivative by its exponent."""

import numpy as np

from app.quant.adjoint.block import BlockAdjoint
from app.quant.adjoint.gradient import Gradient
from app.quant.adjoint.linked_pairs import PairsAdjoint
from app.quant.adjoint.sums import add_lines
from app.quant.adjoint.unfixed import add_row_moments
from app.quant.arrays import Floats, Ints, kernel
from app.quant.valuation.linked.group import LinkedGroup
from app.quant.valuation.linked.unfixed import powers_needed
from app.quant.valuation.series import UNROLLED

_DEVIATIONS = 3.0  # of x and y. Only sums over paths are wanted, in which the few paths further out count for little.
_TRUNCATION = 1e-6  # of a term's value, that far out


class LinkedAdjoint:
    """`add` takes in blocks. What they leave to do does not grow with the paths, and `finish` does it once for all."""

    def __init__(self, group: LinkedGroup) -> None:
        self._group = group
        self._terms = group.terms
        self._own_powers, self._foreign_powers = _powers_by_row(group)
        self._offsets = np.cumsum([0, *(self._own_powers * self._foreign_powers)])  # of each row's moments
        self._moments: Floats | None = None  # by row, power of x and power of y, end to end: (those, columns)
        self._series = group.series.cut(self._own_powers, self._foreign_powers)
        self._slope_series = {group.terms.foreign: self._series.by_y()}
        if group.terms.currency != group.terms.foreign:
            self._slope_series[group.terms.currency] = self._series.by_x()
        self._running = None if group.running_pricer is None else PairsAdjoint(group)

    def add(self, adjoint: BlockAdjoint) -> None:
        self._add_unfixed(adjoint)
        if self._running is not None:
            self._running.add(adjoint)

    def finish(self, gradient: Gradient) -> None:
        """A term is proportional to P(0, pay), to its forward growth, and to its FX forward."""
        terms = self._terms
        by_term = self._finish_unfixed(gradient)
        gradient.add_log_discount(terms.currency, terms.pay, by_term)
        # The series is in the foreign currency, whose conversion has the spots' derivative.
        by_forward = by_term.copy()
        if self._running is not None:
            of_running = self._running.finish(gradient)
            by_term += of_running
            of_running *= terms.has_open_fx[:, None]
            by_forward += of_running
            for currency, sign in ((terms.foreign, 1), (terms.currency, -1)):
                if terms.foreign != terms.currency and currency != gradient.model.dynamics.base_currency:
                    gradient.add_log_spot(f"fx:{currency}", sign * of_running.sum(axis=0))
        gradient.add_log_discount(terms.foreign, terms.value_day, by_forward)
        gradient.add_log_discount(terms.currency, terms.value_day, -by_forward)
        gradient.add_log_growth(terms.flows.select(terms.flow[terms.is_floating]), by_term[terms.is_floating])

    def _add_unfixed(self, adjoint: BlockAdjoint) -> None:
        terms = self._terms
        block = adjoint.block
        x = block.x(terms.currency)
        y = block.x(terms.foreign)
        adjoint.add_conversion(terms.foreign, self._series.values(x, y))
        for currency, slopes in self._slope_series.items():
            adjoint.add_slope(f"rates:{currency}", block.in_base(terms.foreign, slopes.values(x, y)))

        if self._moments is None:
            self._moments = np.zeros((self._offsets[-1], adjoint.gradient.columns))
        weights = adjoint.local_weights(terms.foreign)
        _add_moments(weights, x=x, y=y, offsets=self._offsets, foreign_powers=self._foreign_powers, out=self._moments)

    def _finish_unfixed(self, gradient: Gradient) -> Floats:
        """Add the derivatives by what the terms of a row share, and return each term's weighted sum."""
        unfixed = self._group.unfixed
        by_term = np.zeros((len(self._terms.pay), gradient.columns))
        by_timing = np.zeros_like(by_term)
        by_row = np.zeros((3, unfixed.rows, gradient.columns))
        assert self._moments is not None
        for row in range(unfixed.rows):
            terms = unfixed.on_row(row)
            coefficients = _unit_coefficients(
                terms.own_slope,
                terms.foreign_slope,
                own_powers=self._own_powers[row],
                foreign_powers=self._foreign_powers[row],
            )
            unit_sums = coefficients.T @ self._moments[self._offsets[row] : self._offsets[row + 1]]
            by_row[:, row] = np.array([terms.value, terms.by_own_variance, terms.by_foreign_variance]) @ unit_sums
            add_lines(terms.term, scale=terms.value, lines=unit_sums, out=by_term)
            if self._group.is_convexity:
                add_lines(terms.term, scale=terms.by_timing, lines=unit_sums, out=by_timing)

        days = unfixed.own.days[: unfixed.rows]
        gradient.add_log_discount(self._terms.foreign, days, -by_row[0])
        gradient.add_variance(unfixed.own.factor.name, days, by_row[1])
        gradient.add_variance(unfixed.foreign.factor.name, days, by_row[2])
        if self._group.is_convexity:
            gradient.add_variance(
                unfixed.own.factor.name, self._terms.fixing, unfixed.timing_loading[:, None] * by_timing
            )
        return by_term


def _powers_by_row(group: LinkedGroup) -> tuple[Ints, Ints]:
    """Return how many powers of x each row's terms need, and how many of y, which is a multiple of UNROLLED."""
    unfixed = group.unfixed
    days = unfixed.own.days[: unfixed.rows]
    reaches = np.array([rates.x_bound(days, _DEVIATIONS) for rates in (unfixed.own, unfixed.foreign)])
    exponents = group.series.steepest * reaches
    own, foreign = np.vectorize(powers_needed, otypes=[np.int64])(exponents, _TRUNCATION)
    return own, -(-foreign // UNROLLED) * UNROLLED


@kernel
def _add_moments(weights: Floats, x: Floats, y: Floats, offsets: Ints, foreign_powers: Ints, out: Floats) -> None:
    """Add sum(weight * x^n * y^m) over each column's paths, for each row and its n and m."""
    power_of_x = np.empty(x.shape[1])
    for row, count in enumerate(foreign_powers):
        power_of_x[:] = 1.0
        for first in range(offsets[row], offsets[row + 1], count):
            add_row_moments(weights, row=row, state=y[row], held=power_of_x, out=out[first : first + count])
            for p in range(len(power_of_x)):
                power_of_x[p] *= x[row, p]


@kernel
def _unit_coefficients(own_slope: Floats, foreign_slope: Floats, own_powers: int, foreign_powers: int) -> Floats:
    """Return each term's Taylor coefficients per unit of its value, in the order of a row's moments: (those, terms)."""
    out = np.ones((own_powers * foreign_powers, len(own_slope)))
    for at in range(1, len(out)):
        n, m = divmod(at, foreign_powers)
        slope = foreign_slope if m else own_slope
        before = out[at - 1] if m else out[at - foreign_powers]
        one_over_power = 1 / (m or n)
        for i in range(len(slope)):
            out[at, i] = before[i] * slope[i] * one_over_power
    return out
