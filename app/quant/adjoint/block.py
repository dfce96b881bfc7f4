"""`PathBlock` run backwards: the derivatives by the state on some paths.

A figure changes by the sum over rows and paths of W * (the change in the netting set's value), where W, its weights,
are given. A pricer's adjoint says how its value changes. What passes through the state goes to `BlockAdjoint`, and what
is left at a fixed state goes to its `Gradient`.
"""

import numpy as np

from app.quant.adjoint.figures import BlockFigures
from app.quant.adjoint.gradient import Gradient
from app.quant.adjoint.sums import weighted_sums
from app.quant.arrays import Floats
from app.quant.simulation.block import PathBlock
from app.quant.simulation.bridge import locate, state_weights


class BlockAdjoint:
    """Variables are named as in `Dynamics.variables`. An array on some rows starts at `first_row`."""

    def __init__(
        self, block: PathBlock, weights: Floats, gradient: Gradient, *, figures: BlockFigures | None = None
    ) -> None:
        self.block = block
        self.weights = weights  # W: each set's derivative by the value in the base currency, (sets, rows, paths)
        self.gradient = gradient
        self.figures = figures  # for a value that jumps; None on today's block, where none does
        self._variables = block.model.dynamics.variables
        # The derivative by a variable on a row is state + W * slopes. The second needs no pass over the sets.
        self.state = np.zeros((len(self._variables), *weights.shape))
        self.slopes = np.zeros((len(self._variables), *block.shape))
        self._local_weights: dict[str, Floats] = {}
        self._local_values: dict[str, Floats] = {}

    def local_weights(self, currency: str) -> Floats:
        """Return each set's derivative by a value in this currency, W * the FX rate: shape (sets, rows, paths)."""
        if currency not in self._local_weights:
            fx = self.block.fx(currency)
            self._local_weights[currency] = self.weights if fx is None else self.weights * fx
        return self._local_weights[currency]

    def sums(self, values: Floats, *, currency: str | None = None, first_row: int = 0) -> Floats:
        """Return sum(W * value) over each column's paths: from shape (some rows, paths) to (those rows, columns).

        Args:
            currency: of the values; left out, the base currency.
        """
        weights = self.weights if currency is None else self.local_weights(currency)
        values = np.ascontiguousarray(values)
        return weighted_sums(weights, values=values, first_row=first_row, replicates=self.gradient.replicates)

    def by_column(self, amounts: Floats) -> Floats:
        """Return the sums over each column's paths: from shape (sets, ..., paths) to (..., columns)."""
        replicates = self.gradient.replicates
        by_replicate = amounts.reshape(*amounts.shape[:-1], replicates, amounts.shape[-1] // replicates).sum(axis=-1)
        return np.moveaxis(by_replicate, 0, -2).reshape(*amounts.shape[1:-1], self.gradient.columns)

    def add_conversion(self, currency: str, values: Floats, *, first_row: int = 0) -> None:
        """The adjoint of `PathBlock.in_base` by the FX rate, given the values in that currency that it converts."""
        if currency != self.block.model.dynamics.base_currency:
            self.converted(currency)[first_row : first_row + len(values)] += values

    def converted(self, currency: str) -> Floats:
        """Return the sum of what `add_conversion` has had of a foreign currency, to be added to: (rows, paths)."""
        if currency not in self._local_values:
            self._local_values[currency] = np.zeros(self.block.shape)
        return self._local_values[currency]

    def add_slope(self, variable: str, slope: Floats, *, first_row: int = 0) -> None:
        """Add the derivative of a value in the base currency by a variable on its own row: (some rows, paths)."""
        self.slopes[self._variables[variable], first_row : first_row + len(slope)] += slope

    def state_of(self, variable: str) -> Floats:
        """Return each set's derivative by a variable, to be added to: shape (sets, rows, paths)."""
        return self.state[self._variables[variable]]

    def add_x_on(self, currency: str, day: int, derivative: Floats, *, drawn: Floats | None = None) -> None:
        """The adjoint of `PathBlock.x_on`: add each set's derivative by x on a day, shape (sets, paths).

        Args:
            drawn: that x, if it is at hand.
        """
        block = self.block
        factor = block.model.rates[currency].factor
        place = locate(block.model.timeline.days, day)
        row = place.row
        by_x = self.state_of(factor.name)
        if place.share == 1:
            by_x[:, row] += derivative
            return

        weights = state_weights(place)
        by_integral = self.state_of(f"integral:{currency}")
        by_x[:, row - 1] += weights.x_at_start * derivative
        by_x[:, row] += weights.x_at_end * derivative
        by_integral[:, row - 1] -= weights.step_integral * derivative
        by_integral[:, row] += weights.step_integral * derivative

        # What the bridge adds to the conditional mean is proportional to the day's volatility.
        piece = np.searchsorted(factor.volatility_days[:-1], day)
        if volatility := factor.volatilities[piece]:
            x = block.x(currency)
            integral = block.integral(currency)
            mean = weights.x_at_start * x[row - 1] + weights.x_at_end * x[row]
            mean += weights.step_integral * (integral[row] - integral[row - 1])
            noise = (block.x_on(currency, day) if drawn is None else drawn) - mean
            self.gradient.volatilities[factor.name][piece] += self.by_column(derivative * noise) / volatility

    def add_variable_on(self, name: str, day: int, derivative: Floats) -> None:
        """The adjoint of `PathBlock.variable_on`: add each set's derivative by R or Z on a day, shape (sets, paths)."""
        row, years, share = locate(self.block.model.timeline.days, day)
        by_variable = self.state_of(name)
        kind, key = name.split(":", 1)
        if share == 1:
            by_variable[:, row] += derivative
        elif kind == "integral":
            rest = 1 - share
            of_step = share**2 * (3 - 2 * share)
            by_variable[:, row - 1] += (1 - of_step) * derivative
            by_variable[:, row] += of_step * derivative
            by_x = self.state_of(f"rates:{key}")
            by_x[:, row - 1] += years * share * rest**2 * derivative
            by_x[:, row] -= years * share**2 * rest * derivative
        else:
            self._add_z_between_rows(name, day, derivative)

    def finish_conversions(self) -> None:
        """Take the derivatives by the FX rates back to the spots, the curves and the state. It is called once, last."""
        base = self.block.model.dynamics.base_currency
        days = self.block.model.timeline.days
        for currency, local_values in self._local_values.items():
            values = self.block.in_base(currency, local_values)
            self.add_slope(f"integral:{base}", values)
            self.add_slope(f"integral:{currency}", -values)
            self.add_slope(f"fx:{currency}", values)
            sums = self.sums(values)
            self.gradient.add_log_spot(f"fx:{currency}", sums.sum(axis=0))
            self.gradient.add_log_discount(currency, days, sums)
            self.gradient.add_log_discount(base, days, -sums)

    def _add_z_between_rows(self, name: str, day: int, derivative: Floats) -> None:
        """Z = Z(start) + share * step + sqrt(share * variance after the day) * normal, with the share in variance."""
        block = self.block
        days = block.model.timeline.days
        row, _, share = locate(days, day)
        three_days = np.array([days[row - 1], day, days[row]])
        before, after = np.diff(block.model.dynamics.factor(name).variance(three_days))
        if before + after > 0:
            share = before / (before + after)
        self.state_of(name)[:, row - 1] += (1 - share) * derivative
        self.state_of(name)[:, row] += share * derivative
        if before > 0 and after > 0:
            z = block.variable(name)
            step = z[row] - z[row - 1]
            noise = block.variable_on(name, day) - z[row - 1] - share * step
            by_share = self.by_column(derivative * (step + noise / (2 * share)))
            by_before = by_share * (1 - share) / (before + after)
            by_after = self.by_column(derivative * noise) / (2 * after) - by_share * share / (before + after)
            self.gradient.add_variance(name, three_days, np.array([-by_before, by_before - by_after, by_after]))
