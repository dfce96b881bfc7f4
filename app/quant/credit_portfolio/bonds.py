"""A portfolio of risky bonds, each a sum of zeros that pay the recovery at their own date after default: eq. (3.25)."""

import math
from collections.abc import Callable

import numpy as np

from app.quant.arrays import Floats, Ints, kernel
from app.quant.credit_portfolio.copulas import CopulaScenarios, model_pd
from app.quant.credit_portfolio.defaults import DefaultSampler, FixedIntensityDefaults, RandomIntensityDefaults
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.rates import ShortRate
from app.schemas.credit_portfolio import BondRiskRequest
from app.schemas.errors import InputError
from app.schemas.wording import some_of

_MOST_CELLS = 5_000_000
_MOST_NAMES = 200_000


class Bonds:
    def __init__(self, request: BondRiskRequest) -> None:
        schedules = []
        for entry in request.pool:
            maturity = entry.maturity_years or request.maturity_years
            per_year = entry.coupons_per_year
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
        self._maturity = np.searchsorted(self.times, [schedule[-1] for schedule in schedules])
        self.short_rate = ShortRate(request.rates, request.as_of)
        self.pool = Pool.of(request, entries=request.pool, short_rate=self.short_rate, times=self.times)
        self.scenarios = CopulaScenarios.of(request.copula, self.pool, widest_step=0.03)
        self.ratings, self._rating = np.unique(
            [entry.rating or "unrated" for entry in request.pool], return_inverse=True
        )
        self._elapsed = int(np.searchsorted(self.times, self.horizon)) + 1
        self.sampler = DefaultSampler(
            self.pool,
            self.scenarios,
            self._elapsed - 1,
            conditional_correlation=request.conditional_correlation,
        )

    def warnings(self) -> list[str]:
        """A spread that prices a zero below its recovery is more than any default probability can give."""
        certain = np.flatnonzero(self.pool.risk_neutral_pd[np.arange(len(self._maturity)), self._maturity] == 1)
        if not len(certain):
            return []
        entries = some_of([f"/pool/{number}" for number in certain])
        return [f"default by maturity is certain, so the last flows are worth their recovery and no less, in {entries}"]

    def present_value(self) -> float:
        pool = self.pool
        chance = model_pd(self.scenarios, pool)
        return float(
            pool.count
            @ (self.flows * (1 - (1 - pool.recovery[:, None]) * chance))
            @ self.short_rate.discount(self.times)
        )

    def run(self, paths: int, seed: int, progress: Callable[[float], None]) -> tuple[Floats, Floats]:
        """Return each rating's value at the horizon, shape (ratings, paths), and the face value lost to defaults."""
        values = np.empty((len(self.ratings), paths))
        lost = np.empty(paths)
        for batch in self.sampler.batches(paths, seed):
            outcome = self.sampler.sample(batch)
            worth = self.short_rate.horizon_factors(
                self.times, horizon=self.horizon, generator=batch.generator, paths=batch.size
            )
            found = (
                self._by_default(outcome, worth)
                if isinstance(outcome, FixedIntensityDefaults)
                else self._by_name(outcome, worth)
            )
            values[:, batch.paths], lost[batch.paths] = found
            progress(batch.paths.stop / paths)
        return values, lost

    def _by_default(self, outcome: FixedIntensityDefaults, worth: Floats) -> tuple[Floats, Floats]:
        pool = self.pool
        recovery = pool.recovery[:, None]
        # What each name would forgo by defaulting before the horizon, beyond what its price there already allows for.
        at_risk = self.flows * (1 - recovery)
        at_risk[:, self._elapsed :] *= 1 - outcome.forward_pd
        by_rating = (self._rating == np.arange(len(self.ratings))[:, None]) * pool.count
        values = by_rating @ (at_risk + self.flows * recovery) @ worth
        lost = np.zeros(worth.shape[1])
        is_outstanding = np.arange(len(self.times)) <= self._maturity[:, None]
        _take_defaults(
            offsets=outcome.events.offsets,
            entry=outcome.events.entry,
            period=outcome.events.period,
            at_risk=at_risk,
            worth=worth,
            rating=self._rating,
            face_loss=pool.loss_given_default[:, None] * is_outstanding,
            values=values,
            lost=lost,
        )
        return values, lost

    def _by_name(self, outcome: RandomIntensityDefaults, worth: Floats) -> tuple[Floats, Floats]:
        pool = self.pool
        entry = pool.entry_of_name
        in_default = np.concatenate([outcome.in_default, outcome.forward_pd[:, :, 0]], axis=2)
        flows = self.flows[entry]
        forgone = np.einsum("pnt,nt,tp->np", in_default, flows * (1 - pool.recovery[entry, None]), worth)
        by_rating = self._rating[entry] == np.arange(len(self.ratings))[:, None]
        last_seen = np.minimum(self._maturity[entry], self._elapsed - 1)
        lost = outcome.in_default[:, np.arange(len(entry)), last_seen] @ pool.loss_given_default[entry]
        return by_rating @ (flows @ worth - forgone), lost


@kernel
def _take_defaults(
    offsets: Ints,
    entry: Ints,
    period: Ints,
    at_risk: Floats,
    worth: Floats,
    rating: Ints,
    face_loss: Floats,
    values: Floats,
    lost: Floats,
) -> None:
    for path in range(len(lost)):
        for default in range(offsets[path], offsets[path + 1]):
            name = entry[default]
            forgone = 0.0
            for time in range(period[default], len(worth)):
                forgone += at_risk[name, time] * worth[time, path]
            values[rating[name], path] -= forgone
            lost[path] += face_loss[name, period[default]]
