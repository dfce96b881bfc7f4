"""A portfolio of risky bonds, today and at a horizon: section 3.2.

A bond is a sum of zero-coupon bonds, each of which pays its recovery R on its own date if the issuer has defaulted.
With v the risk-free discount factor, a payment of 1 is worth v * (1 - (1 - R) * PD): eq. (3.25).
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats, Ints, kernel
from app.quant.credit_portfolio.copulas import RISK_FACTOR_STEP, CopulaScenarios, model_pd
from app.quant.credit_portfolio.defaults import DefaultSampler, FixedIntensityDefaults, RandomIntensityDefaults
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.rates import ShortRate
from app.schemas.credit_portfolio import BondEntry, BondRiskRequest
from app.schemas.errors import InputError
from app.schemas.wording import some_of

_MOST_CASH_FLOWS = 5_000_000
_MOST_NAMES = 200_000
_TIME_DECIMALS = 10  # times are rounded, so that the same date in two schedules is the same number


class BondValues(NamedTuple):
    """The portfolio at the horizon, in currency."""

    by_rating: Floats  # the value, with what has been paid by then: shape (ratings, paths)
    default_losses: Floats  # the face value lost to defaults by then, net of recovery: shape (paths,)


class BondPortfolio:
    """The bonds of a request, each of its own issuer, on one grid of times.

    Attributes:
        times: every payment time and the horizon, rising, in years.
        cash_flows: what one bond of each entry promises, in currency: shape (entries, times).
        ratings: the distinct ratings, sorted. Names with their own credit are "unrated".
    """

    def __init__(self, request: BondRiskRequest) -> None:
        schedules = [_payment_times(entry, request.maturity_years) for entry in request.pool]
        maturities = [schedule[-1] for schedule in schedules]
        self.horizon = round(request.horizon_years, _TIME_DECIMALS)
        if self.horizon > max(maturities):
            raise InputError("/horizon_years", "is past maturity")
        self.times = np.unique(np.concatenate([*schedules, [self.horizon]]))
        _check_size(request.pool, len(self.times))
        self.cash_flows = _cash_flows(request.pool, schedules, self.times)
        self._maturity_index = np.searchsorted(self.times, maturities)
        self._horizon_index = int(np.searchsorted(self.times, self.horizon))

        entry_ratings = ["unrated" if entry.rating is None else entry.rating for entry in request.pool]
        self.ratings, self._rating_of_entry = np.unique(entry_ratings, return_inverse=True)
        self.short_rate = ShortRate(request.rates, request.as_of)
        self.pool = Pool.of(request, entries=request.pool, short_rate=self.short_rate, times=self.times)
        self.scenarios = CopulaScenarios.of(request.copula, self.pool, RISK_FACTOR_STEP)
        self._sampler = DefaultSampler(
            pool=self.pool,
            scenarios=self.scenarios,
            horizon_index=self._horizon_index,
            conditional_correlation=request.conditional_correlation,
        )

    def warnings(self) -> list[str]:
        """Warn of spreads so wide that they price a payment below its recovery, which no default probability can."""
        entries = np.arange(len(self._maturity_index))
        pd_at_maturity = self.pool.risk_neutral_pd[entries, self._maturity_index]
        certain = np.flatnonzero(pd_at_maturity == 1)
        if not len(certain):
            return []
        places = some_of([f"/pool/{number}" for number in certain])
        return [f"default by maturity is certain, so the last flows are worth their recovery and no less, in {places}"]

    def present_value(self) -> float:
        """Return the portfolio's value today, in currency."""
        pool = self.pool
        expected_loss_rate = (1 - pool.recovery[:, None]) * model_pd(self.scenarios, pool)
        expected_flows = pool.count @ (self.cash_flows * (1 - expected_loss_rate))
        return float(expected_flows @ self.short_rate.discount(self.times))

    def simulation_cost(self, paths: int) -> float:
        """Return the work of `simulate`, in the units of an XVA job's cost."""
        pool = self.pool
        times = len(self.times)
        cost_per_name = times if pool.has_random_intensities else 5
        names_cost = pool.count.sum() * cost_per_name if self._sampler.draws_every_name else 0
        defaults_per_path = 1 + pool.count @ pool.physical_pd[:, -1] / 4  # roughly
        defaults_cost = (times + 5) * defaults_per_path
        return float(paths * (names_cost + defaults_cost)) + self._sampler.intensity_cost(paths)

    def simulate(self, paths: int, seed: int, progress: Callable[[float], None]) -> BondValues:
        """Simulate defaults and rates to the horizon, and value the bonds there. `progress` is told the share done."""
        by_rating = np.empty((len(self.ratings), paths))
        default_losses = np.empty(paths)
        for batch in self._sampler.batches(paths, seed):
            defaults = self._sampler.sample(batch)
            horizon_factors = self.short_rate.horizon_factors(
                self.times, horizon=self.horizon, generator=batch.generator, paths=batch.size
            )
            if isinstance(defaults, FixedIntensityDefaults):
                batch_values = self._value_with_fixed_intensities(defaults, horizon_factors)
            else:
                batch_values = self._value_with_random_intensities(defaults, horizon_factors)
            by_rating[:, batch.paths] = batch_values.by_rating
            default_losses[batch.paths] = batch_values.default_losses
            progress(batch.paths.stop / paths)
        return BondValues(by_rating, default_losses)

    def _value_with_fixed_intensities(self, defaults: FixedIntensityDefaults, horizon_factors: Floats) -> BondValues:
        """Value the portfolio as if every name survived to the horizon, then subtract what each default costs."""
        pool = self.pool
        recovery = pool.recovery[:, None]
        # What each name would forgo by defaulting before the horizon, beyond what its price there already allows for.
        at_risk = self.cash_flows * (1 - recovery)
        at_risk[:, self._horizon_index + 1 :] *= 1 - defaults.forward_pd
        names_by_rating = self._has_rating(self._rating_of_entry) * pool.count
        survivors_flows = names_by_rating @ (at_risk + self.cash_flows * recovery)
        by_rating = survivors_flows @ horizon_factors

        is_outstanding = np.arange(len(self.times)) <= self._maturity_index[:, None]
        default_losses = np.zeros(defaults.events.paths)
        _subtract_defaults(
            offsets=defaults.events.offsets,
            default_entry=defaults.events.entry,
            default_period=defaults.events.period,
            at_risk=at_risk,
            horizon_factors=horizon_factors,
            rating_of_entry=self._rating_of_entry,
            face_loss=np.where(is_outstanding, pool.loss_given_default[:, None], 0.0),
            by_rating=by_rating,
            default_losses=default_losses,
        )
        return BondValues(by_rating, default_losses)

    def _value_with_random_intensities(self, defaults: RandomIntensityDefaults, horizon_factors: Floats) -> BondValues:
        """Value each name on each path. Its PD is 0 or 1 up to the horizon, and its forward probability after it."""
        pool = self.pool
        entry = pool.entry_of_name
        pd = np.concatenate([defaults.in_default, defaults.forward_pd[:, :, 0]], axis=2)
        cash_flows = self.cash_flows[entry]
        at_risk = cash_flows * (1 - pool.recovery[entry, None])
        expected_loss = np.einsum("pnt,nt,tp->np", pd, at_risk, horizon_factors)  # path p, name n, time t
        by_name = cash_flows @ horizon_factors - expected_loss
        by_rating = self._has_rating(self._rating_of_entry[entry]) @ by_name

        last_index = np.minimum(self._maturity_index[entry], self._horizon_index)  # a repaid bond loses nothing
        has_defaulted = defaults.in_default[:, np.arange(len(entry)), last_index]
        return BondValues(by_rating, default_losses=has_defaulted @ pool.loss_given_default[entry])

    def _has_rating(self, rating_of_bond: Ints) -> Bools:
        """Return the matrix that sums bonds by rating: shape (ratings, bonds)."""
        return rating_of_bond == np.arange(len(self.ratings))[:, None]


def _payment_times(entry: BondEntry, request_maturity: float) -> Floats:
    """Return a bond's payment times in years, rising. Coupon dates run back from maturity."""
    maturity = request_maturity if entry.maturity_years is None else entry.maturity_years
    payments = math.ceil(maturity * entry.coupons_per_year - 1e-9) if entry.coupon else 1
    years_before_maturity = np.arange(payments)[::-1] / entry.coupons_per_year
    return np.round(maturity - years_before_maturity, _TIME_DECIMALS)


def _check_size(entries: Sequence[BondEntry], times: int) -> None:
    names = sum(entry.count for entry in entries)
    if times * len(entries) > _MOST_CASH_FLOWS or names > _MOST_NAMES:
        message = f"has more than {_MOST_NAMES:,} names, or {_MOST_CASH_FLOWS:,} entries x distinct payment dates"
        raise InputError("/pool", message)


def _cash_flows(entries: Sequence[BondEntry], schedules: Sequence[Floats], times: Floats) -> Floats:
    """Return the coupons and the principal of one bond of each entry: shape (entries, times)."""
    cash_flows = np.zeros((len(entries), len(times)))
    for row, entry, schedule in zip(cash_flows, entries, schedules, strict=True):
        columns = np.searchsorted(times, schedule)
        row[columns] = entry.notional * entry.coupon / entry.coupons_per_year
        row[columns[-1]] += entry.notional
    return cash_flows


@kernel
def _subtract_defaults(
    offsets: Ints,
    default_entry: Ints,
    default_period: Ints,
    at_risk: Floats,
    horizon_factors: Floats,
    rating_of_entry: Ints,
    face_loss: Floats,
    by_rating: Floats,
    default_losses: Floats,
) -> None:
    """Take what each default forgoes, from its period on, off `by_rating`, and add its face loss to `default_losses`.

    `at_risk` and `face_loss` have shape (entries, times), and `horizon_factors` has shape (times, paths).
    """
    for path in range(len(default_losses)):
        for default in range(offsets[path], offsets[path + 1]):
            entry = default_entry[default]
            forgone = 0.0
            for time in range(default_period[default], len(horizon_factors)):
                forgone += at_risk[entry, time] * horizon_factors[time, path]
            by_rating[rating_of_entry[entry], path] -= forgone
            default_losses[path] += face_loss[entry, default_period[default]]
