"""A portfolio of risky bonds, each a sum of zeros that pay the recovery at their own date after default: eq. (3.25)."""

import math
from collections.abc import Callable

import numpy as np

from app.quant.arrays import Floats, Ints, kernel
from app.quant.credit_portfolio.copulas import Scenarios, default_curves
from app.quant.credit_portfolio.defaults import DefaultSampler, Outcome
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.rates import ShortRate
from app.schemas.credit_portfolio import BondRiskRequest
from app.schemas.errors import InputError

_MOST_CELLS, _MOST_NAMES = 5_000_000, 200_000


class Bonds:
    def __init__(self, request: BondRiskRequest) -> None:
        schedules = []
        for entry in request.pool:
            maturity, per_year = entry.maturity_years or request.maturity_years, entry.coupons_per_year
            count = math.ceil(maturity * per_year - 1e-9) if entry.coupon else 1
            schedules.append(np.round(maturity - np.arange(count)[::-1] / per_year, 10))
        self.horizon = round(request.horizon_years, 10)
        if self.horizon > max(schedule[-1] for schedule in schedules):
            raise InputError("/horizon_years", "is past maturity")
        self.times = np.unique(np.concatenate([*schedules, [self.horizon]]))
        if len(self.times) * len(schedules) > _MOST_CELLS or sum(entry.count for entry in request.pool) > _MOST_NAMES:
            raise InputError(
                "/pool", f"has more than {_MOST_NAMES:,} names, or {_MOST_CELLS:,} entries x distinct payment dates"
            )

        self.flows = np.zeros((len(schedules), len(self.times)))
        for flows, entry, schedule in zip(self.flows, request.pool, schedules, strict=True):
            dates = np.searchsorted(self.times, schedule)
            flows[dates] = entry.notional * entry.coupon / entry.coupons_per_year
            flows[dates[-1]] += entry.notional
        self.rate = ShortRate(request.rates, request.as_of)
        self.pool = Pool.of(request, request.pool, self.rate, self.times)
        self.scenarios = Scenarios.of(request.copula, self.pool, widest_step=0.03)
        self.ratings, self._rating = np.unique(
            [entry.rating or "unrated" for entry in request.pool], return_inverse=True
        )
        self._elapsed = int(np.searchsorted(self.times, self.horizon)) + 1
        self.sampler = DefaultSampler(
            self.pool,
            self.scenarios,
            self._elapsed - 1,
            bond_flows=self.flows,
            conditional_correlation=request.conditional_correlation,
        )

    def present_value(self) -> float:
        pool = self.pool
        chance = default_curves(self.scenarios, pool)
        return float(
            pool.count @ (self.flows * (1 - (1 - pool.recovery[:, None]) * chance)) @ self.rate.discount(self.times)
        )

    def run(self, paths: int, seed: int, progress: Callable[[float], None]) -> tuple[Floats, Floats, list[str]]:
        """Return each rating's horizon value, shape (ratings, paths), the face value lost to defaults, and warnings."""
        floored_loss = np.zeros(len(self.times) - self._elapsed)
        values, lost = np.empty((len(self.ratings), paths)), np.empty(paths)
        for chunk in self.sampler.chunks(paths, seed):
            outcome = self.sampler.sample(chunk)
            values[:, chunk.paths], lost[chunk.paths] = self._value(outcome, chunk.generator)
            floored_loss += outcome.floored_loss / paths
            progress(chunk.paths.stop / paths)
        return values, lost, self.sampler.floor_warnings(floored_loss)

    def _value(self, outcome: Outcome, generator: np.random.Generator) -> tuple[Floats, Floats]:
        entry = self.sampler.entry_of_unit
        pool = self.pool
        paths, elapsed = len(outcome.offsets) - 1, self._elapsed
        worth = self.rate.to_horizon(self.times, self.horizon, generator, paths)
        flows, recovery = self.flows[entry], pool.recovery[entry, None]
        # What each name would forgo by defaulting before the horizon, beyond what its price there already allows for.
        at_risk = np.repeat((flows * (1 - recovery))[None], len(outcome.outlook), axis=0)
        at_risk[..., elapsed:] *= 1 - outcome.outlook[:, :, 0]
        by_rating = (self._rating[entry] == np.arange(len(self.ratings))[:, None]) * self.sampler.count
        if pool.is_stochastic:
            values = by_rating @ (np.einsum("put,tp->up", at_risk, worth) + (flows * recovery) @ worth)
        else:
            values = by_rating @ (at_risk[0] + flows * recovery) @ worth
        lost, is_outstanding = np.zeros(paths), np.cumsum(flows[:, ::-1], axis=1)[:, ::-1] > 0
        defaults = outcome.offsets, outcome.unit, outcome.period
        _take_defaults(
            *defaults, at_risk, worth, self._rating[entry], pool.loss[entry, None] * is_outstanding, values, lost
        )
        return values, lost


@kernel
def _take_defaults(
    offsets: Ints,
    unit: Ints,
    period: Ints,
    at_risk: Floats,
    worth: Floats,
    rating: Ints,
    face_loss: Floats,
    values: Floats,
    lost: Floats,
) -> None:
    for path in range(len(lost)):
        own = path if len(at_risk) > 1 else 0
        for default in range(offsets[path], offsets[path + 1]):
            name, forgone = unit[default], 0.0
            for time in range(period[default], len(worth)):
                forgone += at_risk[own, name, time] * worth[time, path]
            values[rating[name], path] -= forgone
            lost[path] += face_loss[name, period[default]]
