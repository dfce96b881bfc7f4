"""The adjustments as functions of the value cube, and their derivatives by it: `xva/exposure.py` run backwards.

Without initial margin, capital or wrong-way risk, each adjustment on a path is the sum over dates of

    rate * integration weight * discount factor * integrand

where the integrand is max(V - C, 0), max(C - V, 0) or the collateral C. Each whose rate is not zero is a set.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.quant.adjoint.collateral import integrand, run_calls_backward
from app.quant.arrays import Floats, Ints, kernel
from app.quant.collateral.variation import call_rules, independent_amount, variation_margin
from app.quant.simulation.normals import REPLICATES
from app.quant.simulation.timeline import Timeline
from app.quant.xva.adjustments import ByAdjustment, XvaSums, signed_total
from app.quant.xva.integration import adjustment_rates
from app.quant.xva.records import fieldwise, present
from app.quant.xva.terms import XvaTerms
from app.quant.xva.weights import integration_weights

_WIDEST_BAND_PATHS = 2048
_SIGNS = ByAdjustment(cva=1.0, dva=-1.0, fca=1.0, fba=-1.0, colva=0.0)  # of V - C in the integrand; 0 for C alone


def has_adjoint(terms: XvaTerms) -> bool:
    """Return whether the adjustments under these terms have the form above."""
    has_wrong_way = bool(terms.wrong_way.hazard_sensitivity) or any(terms.wrong_way.fx_jumps.values())
    return terms.netting and terms.initial_margin is None and terms.capital is None and not has_wrong_way


class Figures:
    """A netting set's adjustments, in the order of `ByAdjustment`. `last_day` is that of its last flow."""

    def __init__(self, terms: XvaTerms, timeline: Timeline, *, last_day: int, paths: int) -> None:
        self.terms = terms
        self.timeline = timeline
        self.last_day = last_day
        self.paths = paths
        # A kernel's band narrows as the paths grow, so that its bias stays below the standard error.
        self.band_scale = min((_WIDEST_BAND_PATHS / paths) ** 0.2, 1.0)
        self._rates = adjustment_rates(terms)
        self._is_set = np.array(present(self._rates)) != 0
        self._is_set[0] = True  # so that there is one
        by_date = integration_weights(timeline.dates, terms).by_adjustment()
        date_weights = fieldwise(lambda rate, weight: rate * weight[:, 0], self._rates, by_date)
        self.date_weights = np.array(present(date_weights))[self._is_set]  # rate * integration weight: (sets, dates)
        self.signs = np.array(present(fieldwise(lambda _, sign: sign, self._rates, _SIGNS)))[self._is_set]
        self.sets = len(self.signs)

    def as_sums(self, by_column: Floats) -> XvaSums:
        """Return one number for each column, each a sum over its replicate's paths, as adjustments."""
        by_adjustment = np.zeros((len(self._is_set), REPLICATES))
        by_adjustment[self._is_set] = by_column.reshape(self.sets, REPLICATES)
        lines = iter(by_adjustment)
        adjustments = fieldwise(lambda _: next(lines), self._rates)
        return XvaSums(self.paths, adjustments, signed_total(adjustments, self.terms))

    def as_columns(self, xva: XvaSums) -> Floats:
        """The reverse of `as_sums`."""
        return np.array(present(xva.adjustments))[self._is_set].ravel()

    def uncovered(self, values: Floats) -> Floats:
        """Return V - C, from shape (rows, paths) to (dates, paths)."""
        csa = self.terms.csa
        on_dates = self.timeline.on_dates(values)
        if csa is None:
            return on_dates
        collateral = variation_margin(values, csa=csa, timeline=self.timeline, last_day=self.last_day)
        if csa.independent_amount or csa.haircut:
            collateral += independent_amount(csa, self.timeline, self.last_day)
            collateral /= 1 - csa.haircut
        return np.subtract(on_dates, collateral, out=collateral)


class FigureSlopes(NamedTuple):
    """Each set's derivatives on a block."""

    by_value: Floats  # W, shape (sets, rows, paths)
    by_log_discount: Floats  # by the logarithm of each path's discount factor, shape (sets, dates, paths)


@dataclass(frozen=True, eq=False)
class BlockFigures:
    """The adjustments on a block of paths."""

    figures: Figures
    values: Floats  # V, shape (rows, paths)
    uncovered: Floats  # V - C, shape (dates, paths)
    discount: Floats  # likewise; zero on a path that only fills up its replicate

    def slopes(self) -> FigureSlopes:
        figures = self.figures
        timeline = figures.timeline
        by_value = np.zeros((figures.sets, *self.values.shape))
        by_log_discount = np.empty((figures.sets, *self.discount.shape))
        _set_close_out_slopes(
            self.values,
            exposure_rows=timeline.exposure_rows,
            uncovered=self.uncovered,
            discount=self.discount,
            date_weights=figures.date_weights,
            signs=figures.signs,
            by_value=by_value,
            by_log_discount=by_log_discount,
        )
        if (csa := figures.terms.csa) is not None:
            run_calls_backward(
                self.values,
                rules=call_rules(float(self.values[0, 0]), csa=csa, timeline=timeline, last_day=figures.last_day),
                opening_follows=csa.collateral_balance is None,
                call_rows=timeline.call_rows,
                last_call=timeline.last_call,
                haircut=float(csa.haircut),
                band_scale=figures.band_scale,
                uncovered=self.uncovered,
                discount=self.discount,
                date_weights=figures.date_weights,
                signs=figures.signs,
                out=by_value,
            )
        return FigureSlopes(by_value, by_log_discount)

    def change(self, paths: Ints, *, first_row: int, added: Floats) -> Floats:
        """Return how much each set changes on some paths if their values do: shape (sets, those paths).

        Args:
            added: to the values, on the rows from `first_row` on, which is not today's: (some rows, those paths).
        """
        figures = self.figures
        exposure_rows = figures.timeline.exposure_rows
        first_date, end_date = np.searchsorted(exposure_rows, [first_row, first_row + len(added)])
        if figures.terms.csa is None:  # then no later date changes
            dates = slice(first_date, end_date)
            after = self.uncovered[dates].take(paths, axis=1) + added[exposure_rows[dates] - first_row]
        else:
            dates = slice(first_date, None)
            values = self.values.take(paths, axis=1)
            values[first_row : first_row + len(added)] += added
            after = figures.uncovered(values)[dates]
        return _changes(
            paths,
            exposure_rows=exposure_rows[dates],
            before=self.uncovered[dates],
            after=after,
            added=added,
            first_row=first_row,
            discount=self.discount[dates],
            date_weights=np.ascontiguousarray(figures.date_weights[:, dates]),
            signs=figures.signs,
        )


@kernel
def _set_close_out_slopes(
    values: Floats,
    exposure_rows: Ints,
    uncovered: Floats,
    discount: Floats,
    date_weights: Floats,
    signs: Floats,
    by_value: Floats,
    by_log_discount: Floats,
) -> None:
    """Fill the fields of `FigureSlopes`, with the collateral held fixed."""
    for date, row in enumerate(exposure_rows):
        for number, sign in enumerate(signs):
            date_weight = date_weights[number, date]
            value_share = 1.0 - abs(sign)  # C is V less what is uncovered
            for p in range(values.shape[1]):
                weight = date_weight * discount[date, p]
                amount = uncovered[date, p]
                by_value[number, row, p] = weight * sign * (sign * amount > 0)
                by_log_discount[number, date, p] = weight * (integrand(amount, sign) + value_share * values[row, p])


@kernel
def _changes(
    paths: Ints,
    exposure_rows: Ints,
    before: Floats,
    after: Floats,
    added: Floats,
    first_row: int,
    discount: Floats,
    date_weights: Floats,
    signs: Floats,
) -> Floats:
    """`before` and `discount` are on all the paths, and `after`, the new V - C, and `added` on the listed ones."""
    out = np.zeros((len(signs), len(paths)))
    old = np.empty(len(paths))
    factor = np.empty(len(paths))
    for date, row in enumerate(exposure_rows):
        for i in range(len(paths)):
            old[i] = before[date, paths[i]]
            factor[i] = discount[date, paths[i]]
        for number, sign in enumerate(signs):
            date_weight = date_weights[number, date]
            for i in range(len(paths)):
                out[number, i] += date_weight * factor[i] * (integrand(after[date, i], sign) - integrand(old[i], sign))
            if sign == 0 and row - first_row < len(added):  # C is V less what is uncovered
                for i in range(len(paths)):
                    out[number, i] += date_weight * factor[i] * added[row - first_row, i]
    return out
