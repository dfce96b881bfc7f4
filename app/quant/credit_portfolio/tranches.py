"""A CDO's schedule and legs: section 3.3."""

import itertools
from collections.abc import Sequence

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.credit_portfolio.copulas import IDIOSYNCRATIC_NODES, CopulaScenarios, model_pd
from app.quant.credit_portfolio.losses import LossLattice
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.rates import ShortRate
from app.quant.credit_portfolio.shared_factor import SharedFactor, gauss_hermite
from app.schemas.credit_portfolio import PoolQuotes, PremiumDayCount, Tranche, TrancheRequest
from app.schemas.credit_portfolio_result import TranchePrice
from app.schemas.errors import InputError

_MOST_NAMES = 5000
_ACCRUAL_OF_A_YEAR = {"ACT/360": DAYS_PER_YEAR / 360, "ACT/365F": 1.0}
_NUMBERS_AT_A_TIME = 2_000_000


def periods_in(years: float, per_year: int, at: str) -> int:
    if abs(years * per_year - (count := round(years * per_year))) > 1e-6 or count == 0:
        raise InputError(at, f"must be a payment date: a multiple of 1/{per_year}")
    return count


def _day_count(request: TrancheRequest, pool: Pool) -> tuple[PremiumDayCount, list[str]]:
    """Return the premiums' day count, and a warning if the pool leaves it in doubt.

    An index is the sum of its names' swaps, so it and its tranches accrue as the names' CDS quotes do.
    """
    if request.day_count is not None:
        return request.day_count, []
    if not pool.has_cds_quotes.any():
        return "ACT/365F", []
    if pool.has_cds_quotes.all():
        return "ACT/360", []
    return "ACT/360", [
        "only some names have cds_spreads; all premiums accrue ACT/360 as those do, which gives spreads 1.4% below "
        "ACT/365F: set day_count to choose"
    ]


class Cdo:
    """The pool, and tranches cut from its loss at `cuts`, in currency."""

    def __init__(self, request: TrancheRequest) -> None:
        self.period = 1 / request.payments_per_year
        self.tranches = request.tranches
        self.times = self.period * np.arange(
            1, periods_in(request.maturity_years, request.payments_per_year, "/maturity_years") + 1
        )
        self.short_rate = ShortRate(request.rates, request.as_of)
        self.pool = Pool.of(request, entries=request.pool, short_rate=self.short_rate, times=self.times)
        if self.pool.count.sum() > _MOST_NAMES:
            raise InputError("/pool", f"has more than {_MOST_NAMES:,} names")
        self.day_count, self.warnings = _day_count(request, self.pool)
        self.accrual = self.period * _ACCRUAL_OF_A_YEAR[self.day_count]  # a period's premium per unit of spread
        edges = self.pool.total_notional * np.array([(each.attachment, each.detachment) for each in request.tranches])
        self.strikes, which = np.unique(edges, return_inverse=True)
        self.lower, self.upper = which.reshape(-1, 2).T
        self.sizes = np.diff(edges)[:, 0]
        self.lattice = LossLattice.of(self.pool, self.strikes)
        self._factor = SharedFactor(self.pool)

    def cost(self, scenarios: CopulaScenarios) -> float:
        """Return the work of one pricing, in the units of an XVA job's cost."""
        pool = self.pool
        distributions = sum(len(gauss_hermite(order).nodes) for order in self._factor.pricing_orders(scenarios))
        work = (
            self.lattice.recursion_cost(pool.count) if self.lattice.is_exact else pool.count.sum() * self.lattice.points
        )
        if pool.has_random_intensities:
            work += len(pool.intensities.first_entry) * (5 if scenarios.loadings is None else 2 * IDIOSYNCRATIC_NODES)
        return float(distributions * len(self.times) * work)

    def shortfalls(self, scenarios: CopulaScenarios) -> Floats:
        """Return E[(cut - loss)+] in currency, shape (scenarios, cuts, times).

        The noise that the intensities share is one more factor, which is integrated out here.
        """
        pool = self.pool
        out = np.empty((len(scenarios.values), len(self.strikes), len(self.times)))
        first = 0
        for order, alike in itertools.groupby(self._factor.pricing_orders(scenarios)):
            factor = gauss_hermite(order)
            end = first + len(list(alike))
            step = max(_NUMBERS_AT_A_TIME // (len(factor.nodes) * pool.risk_neutral_pd.size), 1)
            for start in range(first, end, step):
                block = slice(start, min(start + step, end))
                chances = self._default_probabilities(scenarios, block, factor.nodes)
                found = self.lattice.base_outstanding(
                    pool.count, np.moveaxis(chances, 2, 0).reshape(len(pool.count), -1)
                )
                by_node = found.reshape(len(self.strikes), len(chances), len(factor.nodes), -1)
                out[block] = np.einsum("kszt,z->skt", by_node, factor.weights)
            first = end
        return out

    def _default_probabilities(self, scenarios: CopulaScenarios, block: slice, nodes: Floats) -> Floats:
        """Return shape (scenarios, nodes, entries, times), given each scenario and node of the shared factor."""
        pool = self.pool
        if not pool.has_random_intensities:
            return scenarios.conditional_pd(pool.risk_neutral_pd[None], block)
        mean = pool.risk_neutral_hazard_mean + nodes[:, None, None] * pool.hazard_noise.shared
        by_group = scenarios.expected_conditional_pd(
            mean, pool.hazard_noise.idiosyncratic, scenario=block, entries=pool.intensities.first_entry
        )
        return by_group[:, :, pool.intensities.group_of_entry]

    def legs(self, outstanding: Floats, opening: Floats | float) -> tuple[Floats, Floats]:
        """Return the protection leg and the annuity, given the expected outstanding notional with times last."""
        start = np.broadcast_to(np.asarray(opening)[..., None], (*outstanding.shape[:-1], 1))
        protection = -np.diff(outstanding, prepend=start) @ self.short_rate.discount(self.times - self.period / 2)
        return protection, self.accrual * (outstanding @ self.short_rate.discount(self.times) + protection / 2)

    def outstanding(self, shortfalls: Floats) -> Floats:
        """Return each tranche's expected outstanding share of its notional, from shortfalls (..., cuts, times)."""
        return np.clip(
            (shortfalls[..., self.upper, :] - shortfalls[..., self.lower, :]) / self.sizes[:, None], 0.0, 1.0
        )

    def index_spread(self, scenarios: CopulaScenarios) -> float:
        """The index pays premium on the surviving names, and each default's loss."""
        pool = self.pool
        total = pool.total_notional
        curves = model_pd(scenarios, pool)
        protection, _ = self.legs(total - pool.count * pool.loss_given_default @ curves, total)
        _, annuity = self.legs(total - pool.count * pool.notional @ curves, total)
        return float(protection / annuity)

    def prices(self, scenarios: CopulaScenarios) -> tuple[list[TranchePrice], float]:
        """Return each tranche's price, and the index spread. Legs are averaged over scenarios before dividing."""
        shortfalls = np.tensordot(scenarios.weights, self.shortfalls(scenarios), 1)
        outstanding = self.outstanding(shortfalls)
        rows = zip(self.tranches, *self.legs(outstanding, 1.0), 1 - outstanding[:, -1], strict=True)
        return [_price(*row) for row in rows], self.index_spread(scenarios)


def _price(tranche: Tranche, protection: float, annuity: float, loss: float) -> TranchePrice:
    protection = max(protection, 0.0)
    return TranchePrice(
        attachment=tranche.attachment,
        detachment=tranche.detachment,
        fair_spread=protection / annuity,
        upfront=None if tranche.running_spread is None else protection - tranche.running_spread * annuity,
        annuity=annuity,
        protection_leg=protection,
        expected_loss=loss,
    )


def quoted_terms(tranches: Sequence[Tranche], quotes: PoolQuotes) -> tuple[Floats, Floats]:
    """Return the spread and the upfront at which the market trades each tranche."""
    if len(quotes.tranches) != len(tranches):
        raise InputError("/quotes/tranches", f"has {len(quotes.tranches)} quotes for {len(tranches)} tranches")
    for number, (tranche, quote) in enumerate(zip(tranches, quotes.tranches, strict=True)):
        if (quote.upfront is None) != (tranche.running_spread is None):
            raise InputError(
                f"/quotes/tranches/{number}",
                "a tranche with a running_spread is quoted by upfront, and any other by fair_spread",
            )
    spreads = [
        quote.fair_spread if tranche.running_spread is None else tranche.running_spread
        for tranche, quote in zip(tranches, quotes.tranches, strict=True)
    ]
    return np.array(spreads), np.array([quote.upfront or 0.0 for quote in quotes.tranches])
