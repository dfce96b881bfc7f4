"""A synthetic CDO's schedule, legs and prices today: section 3.3."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.credit_portfolio.copulas import IDIOSYNCRATIC_NODES, CopulaScenarios, model_pd
from app.quant.credit_portfolio.losses import LossLattice
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.rates import ShortRate
from app.quant.credit_portfolio.shared_factor import Quadrature, SharedFactor, gauss_hermite
from app.schemas.credit_portfolio import PoolQuotes, PremiumDayCount, Tranche, TrancheRequest
from app.schemas.credit_portfolio_result import TranchePrice
from app.schemas.errors import InputError

_MOST_NAMES = 5000
_ACCRUAL_OF_A_YEAR = {"ACT/360": DAYS_PER_YEAR / 360, "ACT/365F": 1.0}
_NUMBERS_AT_A_TIME = 2_000_000


class Legs(NamedTuple):
    """Present values, in the unit of the notional that they were computed from."""

    protection: Floats
    annuity: Floats  # the risky annuity: the premium leg per unit of spread, accrual on default included


class Premiums(NamedTuple):
    """What the protection buyer pays for each tranche: arrays of shape (tranches,)."""

    spreads: Floats  # running, a decimal per year
    upfronts: Floats  # a share of the tranche's notional


class CdoPrices(NamedTuple):
    """The tranches and the index today."""

    tranches: list[TranchePrice]
    index_spread: float  # a decimal per year


class Cdo:
    """A pool, a schedule of equal periods, and the tranches on the pool's loss.

    Each tranche is the difference of two base tranches, which run from 0 to its detachment and to its attachment.

    Attributes:
        period: the years between payments.
        times: the payment times in years, shape (times,).
        accrual: a period's premium per unit of spread and notional.
        strikes: the distinct attachments and detachments, rising, in currency: shape (strikes,).
        attachment_index, detachment_index: each tranche's places in `strikes`, shape (tranches,).
        notionals: each tranche's, in currency.
    """

    def __init__(self, request: TrancheRequest) -> None:
        periods = periods_in(request.maturity_years, request.payments_per_year, "/maturity_years")
        self.period = 1 / request.payments_per_year
        self.times = self.period * np.arange(1, periods + 1)
        self.short_rate = ShortRate(request.rates, request.as_of)
        self.pool = Pool.of(request, entries=request.pool, short_rate=self.short_rate, times=self.times)
        if self.pool.count.sum() > _MOST_NAMES:
            raise InputError("/pool", f"has more than {_MOST_NAMES:,} names")
        self.day_count = _day_count(request, self.pool)
        self.warnings = _day_count_warnings(request, self.pool)
        self.accrual = self.period * _ACCRUAL_OF_A_YEAR[self.day_count]

        self.tranches = request.tranches
        attachments = self.pool.total_notional * np.array([tranche.attachment for tranche in self.tranches])
        detachments = self.pool.total_notional * np.array([tranche.detachment for tranche in self.tranches])
        self.strikes = np.union1d(attachments, detachments)
        self.attachment_index = np.searchsorted(self.strikes, attachments)
        self.detachment_index = np.searchsorted(self.strikes, detachments)
        self.notionals = detachments - attachments
        self.lattice = LossLattice.of(self.pool, self.strikes)
        self._shared_factor = SharedFactor(self.pool)

    def prices(self, scenarios: CopulaScenarios) -> CdoPrices:
        """Return each tranche's price, and the index spread. Legs are averaged over the scenarios before dividing."""
        outstanding = self.outstanding_shares(self.mean_base_outstanding(scenarios))
        legs = self.legs(outstanding, initial=1.0)
        prices = [
            _tranche_price(
                tranche,
                protection=legs.protection[number],
                annuity=legs.annuity[number],
                expected_loss=1 - outstanding[number, -1],
            )
            for number, tranche in enumerate(self.tranches)
        ]
        return CdoPrices(tranches=prices, index_spread=self.index_spread(scenarios))

    def index_spread(self, scenarios: CopulaScenarios) -> float:
        """Return the index's par spread, a decimal per year.

        The index pays each default's loss, and earns premium on the notional of the surviving names.
        """
        pool = self.pool
        total = pool.total_notional
        pd = model_pd(scenarios, pool)
        expected_loss = (pool.count * pool.loss_given_default) @ pd
        defaulted_notional = (pool.count * pool.notional) @ pd
        protection = self.legs(total - expected_loss, initial=total).protection
        annuity = self.legs(total - defaulted_notional, initial=total).annuity
        return float(protection / annuity)

    def legs(self, outstanding: Floats, initial: Floats | float) -> Legs:
        """Return both legs, of shape (...). A default settles in the middle of its period, with half a premium.

        With A the expected outstanding notional and v the discount factor, as in section 3.3:

            protection = sum_i (A[i-1] - A[i]) * v(t[i] - period / 2)
            annuity = accrual * (sum_i A[i] * v(t[i]) + protection / 2)

        Args:
            outstanding: A at each payment time, shape (..., times).
            initial: A today, which broadcasts to shape (...).
        """
        today = np.broadcast_to(np.asarray(initial)[..., None], (*outstanding.shape[:-1], 1))
        period_losses = -np.diff(outstanding, prepend=today)
        protection = period_losses @ self.short_rate.discount(self.times - self.period / 2)
        discounted_outstanding = outstanding @ self.short_rate.discount(self.times)
        return Legs(protection=protection, annuity=self.accrual * (discounted_outstanding + protection / 2))

    def outstanding_shares(self, base_outstanding: Floats) -> Floats:
        """Return the share of each tranche's notional that is expected to be outstanding: (..., tranches, times).

        Args:
            base_outstanding: in currency, shape (..., strikes, times).
        """
        to_detachment = base_outstanding[..., self.detachment_index, :]
        to_attachment = base_outstanding[..., self.attachment_index, :]
        return np.clip((to_detachment - to_attachment) / self.notionals[:, None], 0.0, 1.0)

    def mean_base_outstanding(self, scenarios: CopulaScenarios) -> Floats:
        """Return `base_outstanding` averaged over the scenarios: shape (strikes, times)."""
        return np.tensordot(scenarios.weights, self.base_outstanding(scenarios), 1)

    def base_outstanding(self, scenarios: CopulaScenarios) -> Floats:
        """Return E[(strike - pool's loss)+] in each scenario, in currency: shape (scenarios, strikes, times).

        Neighbouring scenarios that have the same quadrature are computed together, in blocks that fit in memory.
        """
        out = np.empty((len(scenarios.values), len(self.strikes), len(self.times)))
        first = 0
        for order, neighbours in itertools.groupby(self._shared_factor.pricing_orders(scenarios)):
            quadrature = gauss_hermite(order)
            end = first + len(list(neighbours))
            numbers_per_scenario = len(quadrature.nodes) * self.pool.risk_neutral_pd.size
            block_size = max(_NUMBERS_AT_A_TIME // numbers_per_scenario, 1)
            for start in range(first, end, block_size):
                block = slice(start, min(start + block_size, end))
                out[block] = self._integrate_shared_factor(scenarios, block, quadrature)
            first = end
        return out

    def pricing_cost(self, scenarios: CopulaScenarios) -> float:
        """Return the work of one pricing, in the units of an XVA job's cost."""
        pool = self.pool
        nodes = sum(len(gauss_hermite(order).nodes) for order in self._shared_factor.pricing_orders(scenarios))
        if self.lattice.is_exact:
            per_distribution = self.lattice.recursion_cost(pool.count)
        else:
            per_distribution = pool.count.sum() * self.lattice.points
        if pool.has_random_intensities:
            per_group = 5 if scenarios.is_implied else 2 * IDIOSYNCRATIC_NODES
            per_distribution += len(pool.intensities.first_entry) * per_group
        return float(nodes * len(self.times) * per_distribution)

    def _integrate_shared_factor(self, scenarios: CopulaScenarios, block: slice, quadrature: Quadrature) -> Floats:
        """Return `base_outstanding` for a block of scenarios, from a loss distribution for each node and time."""
        pd = self._conditional_pd(scenarios, block, quadrature.nodes)
        block_size, nodes, entries, times = pd.shape
        pd_by_entry = np.moveaxis(pd, 2, 0).reshape(entries, -1)
        outstanding = self.lattice.base_outstanding(self.pool.count, pd_by_entry)
        by_node = outstanding.reshape(len(self.strikes), block_size, nodes, times)
        return np.einsum("kszt,z->skt", by_node, quadrature.weights)  # strike k, scenario s, node z, time t

    def _conditional_pd(self, scenarios: CopulaScenarios, block: slice, nodes: Floats) -> Floats:
        """Return default probabilities given each scenario and node: shape (scenarios, nodes, entries, times)."""
        pool = self.pool
        if not pool.has_random_intensities:
            return scenarios.conditional_pd(pool.risk_neutral_pd[None], block)
        by_group = scenarios.expected_conditional_pd(
            mean=pool.risk_neutral_hazard_mean + nodes[:, None, None] * pool.hazard_noise.shared,
            deviation=pool.hazard_noise.idiosyncratic,
            scenario=block,
            entries=pool.intensities.first_entry,
        )
        return by_group[:, :, pool.intensities.group_of_entry]


def periods_in(years: float, per_year: int, at: str) -> int:
    """Return the number of payment periods in so many years, or refuse the field `at` if that is not a whole number."""
    periods = round(years * per_year)
    if periods == 0 or abs(years * per_year - periods) > 1e-6:
        raise InputError(at, f"must be a payment date: a multiple of 1/{per_year}")
    return periods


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


def _tranche_price(tranche: Tranche, *, protection: float, annuity: float, expected_loss: float) -> TranchePrice:
    """Return the price from the legs and the loss, each per unit of the tranche's notional."""
    protection = max(protection, 0.0)
    return TranchePrice(
        attachment=tranche.attachment,
        detachment=tranche.detachment,
        fair_spread=protection / annuity,
        upfront=None if tranche.running_spread is None else protection - tranche.running_spread * annuity,
        annuity=annuity,
        protection_leg=protection,
        expected_loss=expected_loss,
    )


def _day_count(request: TrancheRequest, pool: Pool) -> PremiumDayCount:
    """Return the premiums' day count. An index is the sum of its names' swaps, so it accrues as their CDS quotes do."""
    if request.day_count is not None:
        return request.day_count
    return "ACT/360" if pool.has_cds_quotes.any() else "ACT/365F"


def _day_count_warnings(request: TrancheRequest, pool: Pool) -> list[str]:
    is_mixed = pool.has_cds_quotes.any() and not pool.has_cds_quotes.all()
    if request.day_count is None and is_mixed:
        return [
            "only some names have cds_spreads; all premiums accrue ACT/360 as those do, which gives spreads 1.4% below "
            "ACT/365F: set day_count to choose"
        ]
    return []
