"""The fixed rate at which a new swap is worth nothing after its adjustments: Yotsuzuka (1997) sections 3 to 5."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from app.engine.deal import Deal, DealRun
from app.engine.quote_cost import QuoteCost
from app.quant.products.catalogue import product_of
from app.quant.products.portfolio import Portfolio
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.derived_cubes import RepricedSwapCube
from app.quant.xva.integration import counterparty_total, integrate
from app.quant.xva.profiles import ExposureProfiles
from app.quant.xva.value_cube import PortfolioCube
from app.schemas.errors import InputError
from app.schemas.quotes import QuoteRequest

_RATE_TOLERANCE = 1e-9
_MOST_STEPS = 30


class BreakEvenRates(NamedTuple):
    """Decimals; None where there is no such rate, or it was not asked for."""

    par: float | None = None  # before adjustments
    bank: float | None = None
    counterparty: float | None = None
    deal_exists: bool | None = None  # whether some rate is worth while to both
    warnings: tuple[str, ...] = ()


def count_searches(request: QuoteRequest, new_trades: Portfolio) -> int:
    """Return how many break-even rates a quote will search for."""
    if _fixed_rate(new_trades) is None:
        return 0
    return 2 if _asks_for_counterparty(request) else 1


@dataclass(frozen=True, eq=False)
class BreakEvenSearch:
    """Secant steps in the fixed rate. Each costs one pass over the paths and no valuation, as value is linear in it."""

    deal: Deal
    run: DealRun  # at the rate that the trade came with
    npv: float  # of the new trades
    cost: QuoteCost

    def rates(self, request: QuoteRequest) -> BreakEvenRates:
        """Return the rates, if the deal is one swap with a fixed leg."""
        trades = self.deal.new_cubes.pricing.portfolio.trades
        par = (
            product_of(trades[0]).par_rate(value=self.npv, annuity=self.deal.annuities[0]) if len(trades) == 1 else None
        )
        if par is None:
            if _asks_for_counterparty(request):
                raise InputError(
                    "/new_trades", "the counterparty's break-even rate needs exactly one new swap with a fixed leg"
                )
            return BreakEvenRates()

        plan = self.deal.plan
        warnings = []
        ours = self._solve(lambda profiles: integrate(profiles, plan.terms, plan.market).total_value)
        theirs = None
        if _asks_for_counterparty(request):
            their_total = partial(
                counterparty_total,
                terms=plan.terms,
                funding_spread=request.counterparty_funding_spread,
                collateral_spread=request.counterparty_collateral_spread,
            )
            theirs = self._solve(lambda profiles: -their_total(profiles))  # its loss is our gain
            if theirs is None:
                warnings.append("no fixed rate breaks even for the counterparty")
        if ours is None:
            warnings.append("no fixed rate breaks even")

        deal_exists = None
        if ours is not None and theirs is not None:
            room = (theirs - ours) * np.sign(
                self.deal.annuities[0]
            )  # the annuity is positive if the bank receives fixed
            deal_exists = bool(room >= -10 * _RATE_TOLERANCE)
        return BreakEvenRates(
            par=par, bank=ours, counterparty=theirs, deal_exists=deal_exists, warnings=tuple(warnings)
        )

    def _solve(self, adjustment: Callable[[ExposureProfiles], float]) -> float | None:
        """Return the rate at which the swap's value plus the change in `adjustment` is zero, if there is one."""
        given_rate = _fixed_rate(self.deal.new_cubes.pricing.portfolio)
        assert given_rate is not None
        annuity = float(self.deal.annuities[0])
        adjustment_before = adjustment(self.run.before.profiles)
        gain = self.npv + adjustment(self.run.profiles_after) - adjustment_before
        slope = annuity
        change = 0.0
        previous_step = 1.0
        for _ in range(_MOST_STEPS):
            step = -gain / slope
            change += step
            if abs(given_rate + change) >= 1:
                return None
            if 10 * abs(step * previous_step) < _RATE_TOLERANCE:  # the secant's error is about the product of its steps
                return given_rate + change
            self.cost.add_step(self.deal.plan)
            repriced = self.deal.new_cubes.join(self._annuity_cubes, partial(RepricedSwapCube, rate_change=change))
            profiles = self.deal.profiles_with(repriced, self.run.before)
            previous_gain = gain
            gain = self.npv + annuity * change + adjustment(profiles) - adjustment_before
            if gain != previous_gain:
                slope = (gain - previous_gain) / step
            previous_step = step
        return None

    @cached_property
    def _annuity_cubes(self) -> ByMeasure[PortfolioCube]:
        return self.deal.exposure.value(self.deal.new_cubes.pricing.portfolio.annuity())


def _fixed_rate(new_trades: Portfolio) -> float | None:
    return product_of(new_trades.trades[0]).fixed_rate if len(new_trades.trades) == 1 else None


def _asks_for_counterparty(request: QuoteRequest) -> bool:
    return request.counterparty_funding_spread is not None or request.counterparty_collateral_spread is not None
