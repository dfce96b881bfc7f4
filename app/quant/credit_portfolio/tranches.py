"""A synthetic CDO, and its tranches' prices today: section 3.3."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.credit_portfolio.base_tranches import BaseTranches
from app.quant.credit_portfolio.copula_warnings import copula_warnings
from app.quant.credit_portfolio.copulas import CopulaScenarios, model_pd
from app.quant.credit_portfolio.index import adjusted_to_index, adjustment_warnings, index_legs, par_spread
from app.quant.credit_portfolio.legs import LegPricer, WriteDowns
from app.quant.credit_portfolio.name_curves import has_cds_quotes
from app.quant.credit_portfolio.pool import Pool, credit_quality
from app.quant.credit_portfolio.rates import ShortRate
from app.quant.credit_portfolio.schedule import SAME_TIME, premium_schedule, schedule_warnings
from app.quant.credit_portfolio.strikes import Strikes
from app.schemas.credit_portfolio import PoolQuotes, PremiumDayCount, Tranche, TrancheRequest
from app.schemas.credit_portfolio_result import TranchePrice
from app.schemas.errors import InputError

INDEX_TOLERANCE_BP = 0.1
_MOST_NAMES = 5000


class Premiums(NamedTuple):
    """What the protection buyer pays for each tranche: arrays of shape (tranches,)."""

    spreads: Floats  # running, a decimal per year
    upfronts: Floats  # a share of the tranche's outstanding notional, before accrued


class Horizon(NamedTuple):
    """A time up to maturity at which the pool's state is needed."""

    years: float
    at: str  # the field that gives it


class Cdo:
    """A pool, a schedule, and the tranches on the pool's loss.

    Each tranche is the difference of two base tranches, which run from 0 to its detachment and to its attachment.
    """

    def __init__(self, request: TrancheRequest, horizon: Horizon | None = None) -> None:
        self.request = request
        self.tranches = request.tranches
        self.day_count, self.warnings = _day_count(request)
        self.schedule = premium_schedule(request, self.day_count)
        if horizon is not None:
            if horizon.years > self.schedule.times[-1] + SAME_TIME:
                raise InputError(horizon.at, "is past maturity")
            self.schedule = self.schedule.with_time(horizon.years)
        self.short_rate = ShortRate(request.rates, request.as_of)
        self.pricer = LegPricer(self.schedule, self.short_rate)

        self.pool = Pool.of(request, entries=request.pool, short_rate=self.short_rate, times=self.schedule.times)
        if self.pool.count.sum() > _MOST_NAMES:
            raise InputError("/pool", f"has more than {_MOST_NAMES:,} names")
        if request.index is not None:
            self.pool = adjusted_to_index(self.pool, request.index, self.pricer)
        self.strikes = Strikes.of(request, self.pool.total_notional)
        self.base_tranches = self.base_tranches_on(self.pool)
        self.warnings += schedule_warnings(self.schedule) + adjustment_warnings(self.pool)

    def base_tranches_on(self, pool: Pool, strikes: Any = slice(None)) -> BaseTranches:
        """Return the base tranches on this pool or a shifted one: all, or those at some places among the strikes."""
        amortise = self.strikes.recoveries_amortise
        return BaseTranches(pool, self.strikes.amounts[strikes], recoveries_amortise=amortise)

    def write_downs(self, scenarios: CopulaScenarios) -> WriteDowns:
        """Return the tranches' expected write-downs under one copula, as shares of them: shape (tranches, times)."""
        return self.strikes.tranche_write_downs(self.base_tranches.expected(scenarios))

    def prices(self, expected: WriteDowns, *, is_one_copula: bool = True) -> list[TranchePrice]:
        """Return each tranche's price, given its expected write-downs. So legs are averaged before they are divided.

        Args:
            is_one_copula: if so, a loss outside 0 to 1 is only rounding. Base correlations can truly imply one.
        """
        if is_one_copula:
            expected = expected._replace(loss=np.clip(expected.loss, 0.0, 1.0))
        legs = self.pricer.legs(expected)
        outstanding = self.strikes.notionals / self.strikes.original_notionals if self.request.defaulted else None
        prices = []
        for number, tranche in enumerate(self.tranches):
            protection = max(legs.protection[number], 0.0) if is_one_copula else legs.protection[number]
            annuity = legs.annuity[number]
            fair_spread = protection / annuity
            coupon = tranche.running_spread
            price = TranchePrice(
                attachment=tranche.attachment,
                detachment=tranche.detachment,
                fair_spread=fair_spread,
                upfront=None if coupon is None else (protection - coupon * annuity) / self.pricer.settlement_discount,
                annuity=annuity,
                protection_leg=protection,
                expected_loss=expected.loss[number, -1],
                outstanding=1.0 if outstanding is None else round(outstanding[number], 14),
                accrued=self.schedule.accrued * (fair_spread if coupon is None else coupon),
            )
            prices.append(price)
        return prices

    def index_spread(self, scenarios: CopulaScenarios | None = None) -> float:
        """Return the index's par spread, a decimal per year: under a copula, or on the names' own curves."""
        pd = self.pool.risk_neutral_pd if scenarios is None else model_pd(scenarios, self.pool)
        return par_spread(index_legs(self.pool, pd, self.pricer))

    def copula_warnings(self, scenarios: CopulaScenarios) -> list[str]:
        """Return what a reader should know of a copula on this pool, such as that it misses the index's quote."""
        warnings = copula_warnings(scenarios, self.pool)
        if self.request.index is not None:
            miss = 1e4 * (self.index_spread(scenarios) - self.index_spread())
            if abs(miss) > INDEX_TOLERANCE_BP:
                warnings.append(f"the names' curves meet index, but under this copula they miss it by {miss:+.2f} bp")
        return warnings

    def contract_fields(self) -> dict[str, Any]:
        """Return the fields of `OnContract`, which every result about the tranches has."""
        return {
            "as_of": self.request.as_of,
            "day_count": self.day_count,
            "dates": self.schedule.dates,
            "index_adjustment": None if self.request.index is None else self.pool.hazard_factor,
        }


def quoted_premiums(tranches: Sequence[Tranche], quotes: PoolQuotes) -> Premiums:
    """Return the spread and the upfront at which the market trades each tranche."""
    if len(quotes.tranches) != len(tranches):
        raise InputError("/quotes/tranches", f"has {len(quotes.tranches)} quotes for {len(tranches)} tranches")
    spreads = []
    upfronts = []
    for number, (tranche, quote) in enumerate(zip(tranches, quotes.tranches, strict=True)):
        if (quote.upfront is None) != (tranche.running_spread is None):
            raise InputError(
                f"/quotes/tranches/{number}",
                "a tranche with a running_spread is quoted by upfront, and any other by fair_spread",
            )
        spreads.append(quote.fair_spread if tranche.running_spread is None else tranche.running_spread)
        upfronts.append(0.0 if quote.upfront is None else quote.upfront)
    return Premiums(spreads=np.array(spreads), upfronts=np.array(upfronts))


def fair_premiums(tranches: Sequence[Tranche], prices: Sequence[TranchePrice]) -> Premiums:
    """Return the spread and the upfront at which each tranche is worth nothing today."""
    spreads = []
    upfronts = []
    for tranche, price in zip(tranches, prices, strict=True):
        spreads.append(price.fair_spread if tranche.running_spread is None else tranche.running_spread)
        upfronts.append(0.0 if price.upfront is None else price.upfront)
    return Premiums(spreads=np.array(spreads), upfronts=np.array(upfronts))


def _day_count(request: TrancheRequest) -> tuple[PremiumDayCount, list[str]]:
    """Return the premiums' day count, and any warning about it.

    An index is the sum of its names' swaps, so it accrues as their CDS quotes do.
    """
    if request.day_count is not None:
        return request.day_count, []
    is_quoted = [has_cds_quotes(credit_quality(request, entry, number)) for number, entry in enumerate(request.pool)]
    if request.maturity is not None or all(is_quoted):
        return "ACT/360", []
    if not any(is_quoted):
        return "ACT/365F", []
    return "ACT/360", [
        "only some names have cds_spreads; all premiums accrue ACT/360 as those do, which gives spreads 1.4% below "
        "ACT/365F: set day_count to choose"
    ]
