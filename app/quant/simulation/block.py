"""Discount factors, FX rates and share prices on a block of paths."""

from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.products.claims import Asset
from app.quant.simulation.bridge import bridge_noise, locate, state_weights
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.paths import Paths


@lru_cache(maxsize=8)
def _ones(rows: int, paths: int) -> Floats:
    return np.ones((rows, paths))


class PathBlock:
    """Market quantities on some paths, each of shape (rows, paths) and computed when first asked for."""

    def __init__(self, model: SimulationModel, paths: Paths, fx_scale: Mapping[str, Floats] | None = None) -> None:
        """`fx_scale` multiplies currencies' prices row by row, for a jump at default."""
        self.model = model
        self.paths = paths
        self._fx_scale = fx_scale or {}
        self.shape: tuple[int, int] = paths.state.shape[1:]
        self._fx: dict[str, Floats] = {}
        self._highest_fx: dict[str, float] = {}

    @property
    def ones(self) -> Floats:
        return _ones(*self.shape)

    def head(self, model: SimulationModel) -> "PathBlock":
        """Return the first rows, those of a model cut short, sharing what has been computed."""
        rows = len(model.timeline.days)
        dates = len(model.timeline.exposure_rows)
        block = PathBlock(model, Paths(self.paths.seed, self.paths.first, self.paths.state[:, :rows]))
        block.discount = self.discount[:dates]
        block._fx = {currency: fx[:rows] for currency in model.rates if (fx := self.fx(currency)) is not None}
        block._highest_fx = {currency: self.highest_fx(currency) for currency in model.rates}
        block.paths.exponentials.update({variable: each[:rows] for variable, each in self.paths.exponentials.items()})
        return block

    def variable(self, name: str) -> Floats:
        return self.paths.state[self.model.dynamics.variables[name]]

    def x(self, currency: str) -> Floats:
        return self.variable(f"rates:{currency}")

    def integral(self, currency: str) -> Floats:
        return self.variable(f"integral:{currency}")

    def growth(self, currency: str) -> Floats:
        """Return the bank account over its forward value."""
        return self.paths.exponential(self.model.dynamics.variables[f"integral:{currency}"])

    @cached_property
    def discount(self) -> Floats:
        """The base currency's discount factor along each path, on the exposure dates alone."""
        base = self.model.dynamics.base_currency
        on_dates = self.model.timeline.on_dates
        return on_dates(self.model.rates[base].discount)[:, None] / on_dates(self.growth(base))

    def fx(self, currency: str) -> Floats | None:
        """Return the price of a currency in the base currency, or None for the base currency itself."""
        base = self.model.dynamics.base_currency
        rates = self.model.rates
        if currency != base and currency not in self._fx:
            price = self.integral(base) - self.integral(currency)
            price += self.variable(f"fx:{currency}")
            np.exp(price, out=price)
            forward = self.model.market.fx_spot(currency) * rates[currency].discount / rates[base].discount
            price *= (forward * self._fx_scale.get(currency, 1.0))[:, None]
            self._fx[currency] = price
        return self._fx.get(currency)

    def highest_fx(self, currency: str) -> float:
        if currency not in self._highest_fx:
            self._highest_fx[currency] = 1.0 if (fx := self.fx(currency)) is None else float(fx.max())
        return self._highest_fx[currency]

    def in_base(self, currency: str, amounts: Floats) -> Floats:
        """Convert amounts on the first so many rows."""
        fx = self.fx(currency)
        return amounts if fx is None else amounts * fx[: len(amounts)]

    def forward_value(self, asset: Asset, day: int, rows: int) -> Floats:
        """Return the value on the first rows, in its own currency, of an asset delivered on `day` (or overdue)."""
        rates = self.model.rates[asset.currency]
        days = rates.days[:rows, None]
        due = np.maximum(rates.days[:rows, None], day)
        if asset.equity is None:
            loading = rates.factor.loading(due - days)
            forward = rates.curve.log(due) - rates.curve.log(days) - loading**2 * rates.variance[:rows, None] / 2
            return asset.units * np.exp(forward - loading * self.x(asset.currency)[:rows])
        equity = self.model.market.source.equities[asset.equity]
        carry = -equity.dividend_yield * due / DAYS_PER_YEAR - rates.curve.log(days)
        noise = self.integral(asset.currency)[:rows] + self.variable(f"equities:{asset.equity}")[:rows]
        return asset.units * equity.spot * np.exp(carry + noise)

    def x_on(self, currency: str, day: int) -> Floats:
        """Return x on a day up to the last row: from its row, or drawn from the bridge between two."""
        rates = self.model.rates[currency]
        x = self.x(currency)
        row, length, share = (each[0] for each in locate(rates.days, np.array([day])))
        if share == 1:
            return x[row]
        before, after, change = state_weights(share, length)
        mean = (
            before * x[row - 1]
            + after * x[row]
            + change * np.diff(self.integral(currency)[row - 1 : row + 1], axis=0)[0]
        )
        variance = length * share * (1 - share) * (1 - 3 * share * (1 - share))
        noise = bridge_noise(
            self.paths, label=rates.factor.name, start=int(rates.days[row - 1]), end=int(rates.days[row]), day=day
        )
        return mean + rates.factor.volatility(day) * np.sqrt(variance) * noise

    def variable_on(self, name: str, day: int) -> Floats:
        """Return a rate's integral or a price's Z on a day up to the last row, likewise."""
        days = self.model.timeline.days
        values = self.variable(name)
        row, length, share = (each[0] for each in locate(days, np.array([day])))
        if share == 1:
            return values[row]
        kind, key = name.split(":", 1)
        if kind == "integral":
            x = self.x(key)
            rest = 1 - share
            bend = length * share * rest * (rest * x[row - 1] - share * x[row])
            return values[row - 1] + share**2 * (3 - 2 * share) * (values[row] - values[row - 1]) + bend
        start, middle, end = self.model.dynamics.factor(name).variance([days[row - 1], day, days[row]])
        share = (middle - start) / (end - start) if end > start else share
        noise = bridge_noise(self.paths, label=name, start=int(days[row - 1]), end=int(days[row]), day=day)
        return values[row - 1] + share * (values[row] - values[row - 1]) + np.sqrt(share * (end - middle)) * noise

    def share_price_on(self, name: str, day: int) -> Floats:
        equity = self.model.market.source.equities[name]
        carry = -equity.dividend_yield * day / DAYS_PER_YEAR - self.model.rates[equity.currency].curve.log(day)
        noise = self.variable_on(f"integral:{equity.currency}", day) + self.variable_on(f"equities:{name}", day)
        return equity.spot * np.exp(carry + noise)
