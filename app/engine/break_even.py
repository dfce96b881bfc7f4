"""The fixed rate at which a new swap is worth nothing after its adjustments: Yotsuzuka (1997) sections 3 to 5."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from app.engine.deal import Deal, DealRun
from app.engine.netting_set_state import BaseRun
from app.engine.quote_cost import QuoteCost
from app.quant.products.catalogue import product_of
from app.quant.products.portfolio import Portfolio
from app.quant.xva.integration import counterparty_total, integrate
from app.quant.xva.profiles import ExposureProfiles
from app.schemas.errors import InputError
from app.schemas.quotes import QuoteRequest

_RATE_TOLERANCE = 1e-9
_MOST_STEPS = 30
_PILOT_PATHS = 2048  # a whole number of the widest blocks
_FEWEST_PATHS_FOR_PILOT = 8 * _PILOT_PATHS
_PILOT_GAP = 5e-6  # about the pilot's error in the rate
_NOT_LINEAR = (
    "there is no par or break-even rate, as no coupon to come is in proportion to the fixed rate on a known notional"
)
_Adjustment = Callable[[ExposureProfiles], float]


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
    """Secant steps in the fixed rate. Each costs one pass over the paths and no valuation, as value is linear in it.

    Many paths may not be kept from one pass to the next. So a search on many is first made on a few, as a pilot.
    The pilot's rate and one beside it are measured in the deal's own pass, and one secant step from them is enough.
    """

    deal: Deal
    request: QuoteRequest
    npv: float  # of the new trades
    cost: QuoteCost

    def rate_changes(self, paths: int) -> list[float]:
        """Return the changes in the fixed rate that a search on so many paths will begin with."""
        guesses = [guess for guess in self._guesses(paths) if guess is not None]
        return [change for guess in guesses for change in (guess + _PILOT_GAP, guess)]

    def rates(self, run: DealRun) -> BreakEvenRates:
        """Return the rates, if the deal is one swap with a fixed leg. `run` is at the rate that it came with."""
        portfolio = self.deal.new_cubes.pricing.portfolio
        if self._par_rate is None:
            if _asks_for_counterparty(self.request):
                raise InputError(
                    "/new_trades", "the counterparty's break-even rate needs exactly one new swap with a fixed leg"
                )
            has_fixed_rate = _fixed_rate(portfolio) is not None and portfolio.last_day > 0
            return BreakEvenRates(warnings=(_NOT_LINEAR,) if has_fixed_rate else ())

        def profiles_at(change: float) -> ExposureProfiles:
            if not change:
                return run.profiles_after
            self.cost.add_step(self.deal.plan)
            return run.at_rate_changes.get(change) or self.deal.profiles_at(change, run.before)

        rates = []
        for adjustment, guess in zip(self._adjustments, self._guesses(run.after.paths), strict=True):
            change = self._solve(self._gain(adjustment, run.before, profiles_at), guess)
            rates.append(None if change is None else portfolio.compounded_rate(0, self._given_rate + change))
        ours = rates[0]
        theirs = rates[1] if len(rates) > 1 else None
        warnings = []
        if theirs is None and _asks_for_counterparty(self.request):
            warnings.append("no fixed rate breaks even for the counterparty")
        if ours is None:
            warnings.append("no fixed rate breaks even")

        deal_exists = None
        if ours is not None and theirs is not None:
            room = (theirs - ours) * np.sign(self._annuity)  # which is positive if the bank receives fixed
            deal_exists = bool(room >= -10 * _RATE_TOLERANCE)
        return BreakEvenRates(
            par=portfolio.compounded_rate(0, self._par_rate),
            bank=ours,
            counterparty=theirs,
            deal_exists=deal_exists,
            warnings=tuple(warnings),
        )

    def _guesses(self, paths: int) -> list[float | None]:
        """Return the pilot's change in the rate for each adjustment, or None where there is none."""
        # A measurement of several passes draws its paths again in any case, and may hold much of each.
        if paths < _FEWEST_PATHS_FOR_PILOT or self.deal.plan.takes_several_passes or self._par_rate is None:
            return [None] * len(self._adjustments)
        return self._pilot_changes

    @cached_property
    def _pilot_changes(self) -> list[float | None]:
        before = self.deal.before_on(_PILOT_PATHS)
        profiles_at = cache(partial(self.deal.profiles_at, before=before))
        return [self._solve(self._gain(each, before, profiles_at), guess=None) for each in self._adjustments]

    def _gain(
        self, adjustment: _Adjustment, before: BaseRun, profiles_at: Callable[[float], ExposureProfiles]
    ) -> Callable[[float], float]:
        """Return the swap's value plus the change in an adjustment, as a function of the change in its rate."""
        adjustment_before = adjustment(before.profiles)
        return lambda change: self.npv + self._annuity * change + adjustment(profiles_at(change)) - adjustment_before

    def _solve(self, gain_at: Callable[[float], float], guess: float | None) -> float | None:
        """Return the change in the rate at which the gain is zero, if there is one."""
        change = guess or 0.0
        gain = gain_at(change)
        slope = self._annuity
        previous_step = 1.0
        if guess is not None:
            slope = (gain_at(guess + _PILOT_GAP) - gain) / _PILOT_GAP or slope
            previous_step = _PILOT_GAP
        for _ in range(_MOST_STEPS):
            step = -gain / slope
            change += step
            if abs(self._given_rate + change) >= 1:
                return None
            # The secant's error is about the product of its two points' distances from the root.
            if 10 * abs(step) * max(abs(step), abs(previous_step)) < _RATE_TOLERANCE:
                return change
            previous_gain = gain
            gain = gain_at(change)
            if gain != previous_gain:
                slope = (gain - previous_gain) / step
            previous_step = step
        return None

    @cached_property
    def _adjustments(self) -> list[_Adjustment]:
        """The bank's total, and the counterparty's if it was asked for, each as a gain to the bank."""
        plan = self.deal.plan
        their_total = partial(
            counterparty_total,
            terms=plan.terms,
            funding_spread=self.request.counterparty_funding_spread,
            collateral_spread=self.request.counterparty_collateral_spread,
        )

        def ours(profiles: ExposureProfiles) -> float:
            return integrate(profiles, plan.terms, plan.market).total_value

        def theirs(profiles: ExposureProfiles) -> float:
            return -their_total(profiles)

        return [ours, theirs] if _asks_for_counterparty(self.request) else [ours]

    @cached_property
    def _par_rate(self) -> float | None:
        trades = self.deal.new_cubes.pricing.portfolio.trades
        return product_of(trades[0]).par_rate(value=self.npv, annuity=self._annuity) if len(trades) == 1 else None

    @property
    def _given_rate(self) -> float:
        rate = _fixed_rate(self.deal.new_cubes.pricing.portfolio)
        assert rate is not None
        return rate

    @property
    def _annuity(self) -> float:
        return float(self.deal.annuities[0])


def _fixed_rate(new_trades: Portfolio) -> float | None:
    return product_of(new_trades.trades[0]).fixed_rate if len(new_trades.trades) == 1 else None


def _asks_for_counterparty(request: QuoteRequest) -> bool:
    return request.counterparty_funding_spread is not None or request.counterparty_collateral_spread is not None
