"""What supervisory deltas need of each kind of option, on the first so many rows of a block."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.capital.sa_ccr import duration
from app.quant.simulation.block import PathBlock
from app.quant.valuation import tables
from app.quant.valuation.assets import ExchangeOptionPricer
from app.quant.valuation.caplets import CapletPricer
from app.quant.valuation.formulas import term_values
from app.quant.valuation.series import SeriesTerms
from app.quant.valuation.swaptions import SwaptionPricer


class Option(Protocol):
    @property
    def is_call(self) -> bool: ...

    @property
    def expiry(self) -> int: ...

    def forward_and_strike(self, block: PathBlock, rows: int) -> tuple[Any, Any]: ...

    def status(self, block: PathBlock, rows: int) -> tuple[Any, Any]:
        """Return 1 where it is still an option, and 1 where it has become its underlying."""

    def share_at_risk(self, days: Ints) -> Any:
        """Return how much of the underlying's adjusted notional it is still an option on, on each day."""


@dataclass(frozen=True, eq=False)
class OnAssets:
    """An FX or equity option, seen as a call or a put on the asset that its hedging set is long of."""

    pricer: ExchangeOptionPricer
    is_call: bool

    @property
    def expiry(self) -> int:
        return self.pricer.claim.last_day

    def forward_and_strike(self, block: PathBlock, rows: int) -> tuple[Any, Any]:
        receive, give = (each[:rows] for each in self.pricer.forwards(block))
        return (receive, give) if self.is_call else (give, receive)

    def status(self, block: PathBlock, rows: int) -> tuple[Any, Any]:
        return 1.0, 0.0

    def share_at_risk(self, days: Ints) -> Any:
        return 1.0


@dataclass(frozen=True, eq=False)
class OnPeriod:
    """One caplet or floorlet."""

    pricer: CapletPricer
    number: int
    strike: float
    years: float  # of its period

    @property
    def is_call(self) -> bool:
        return bool(self.pricer.flows.scale[self.number] > 0)

    @property
    def expiry(self) -> int:
        flows = self.pricer.flows
        return int((flows.end if flows.overnight[self.number] else flows.fixing)[self.number])

    def forward_and_strike(self, block: PathBlock, rows: int) -> tuple[Any, Any]:
        flows = self.pricer.flows
        rates = self.pricer.rates
        i = self.number
        start, end = (rates.factor.loading(days[i] - rates.days[:rows, None]) for days in (flows.start, flows.end))
        exponent = (end - start) * block.x(self.pricer.claim.currency)[:rows] + (end**2 - start**2) * rates.variance[
            :rows, None
        ] / 2
        payoff = self.pricer.forward[i] * np.exp(exponent) + flows.known[i] / flows.scale[i]
        return self.strike + payoff / self.years, self.strike

    def status(self, block: PathBlock, rows: int) -> tuple[Any, Any]:
        return 1.0, 0.0

    def share_at_risk(self, days: Ints) -> Any:
        """Once its rate has fixed it is a known payment. A rate that fixes today may not be known yet."""
        return 1.0 * (days < max(self.expiry, 1))


@dataclass(frozen=True, eq=False)
class OnSwap:
    """A swaption. Its forward is the par rate of the swap that the next exercise date would deliver."""

    pricer: SwaptionPricer
    is_call: bool
    strike: float
    start: int  # of the swap that the first exercise date delivers
    end: int

    @property
    def expiry(self) -> int:
        return int(self.pricer.claim.exercise_days[-1])

    def forward_and_strike(self, block: PathBlock, rows: int) -> tuple[Any, Any]:
        forward = np.full((rows, block.shape[1]), self.strike)
        live = min(rows, self.pricer.live_rows)
        forward[:live] = self._par_rates(block.x(self.pricer.claim.currency))[:live]
        return forward, self.strike

    def status(self, block: PathBlock, rows: int) -> tuple[Any, Any]:
        unexercised = np.ones((rows, block.shape[1]))
        exercised = np.zeros((rows, block.shape[1]))
        for _, row, _, _, alive in self.pricer.decisions(block):
            unexercised[row:] = alive
            exercised[row:] = ~alive & self.pricer.claim.physical
        unexercised[self.pricer.live_rows :] = 0.0
        return unexercised, exercised

    def share_at_risk(self, days: Ints) -> Any:
        """As exercise dates pass, S moves on to the next one, and the supervisory duration shrinks."""
        exercise_days = self.pricer.claim.exercise_days
        upcoming = exercise_days[np.minimum(np.searchsorted(exercise_days, days, "right"), len(exercise_days) - 1)]
        whole, rest, end = (
            np.maximum(day - days, 0) / DAYS_PER_YEAR
            for day in (self.start, np.maximum(upcoming, self.start), self.end)
        )
        return duration(rest, end) / duration(whole, end)

    @cached_property
    def _par_rates(self) -> tables.Tables:
        pricer = self.pricer
        rates = self.pricer.rates
        flows = self.pricer.claim.flows
        annuity = SeriesTerms.bonds(flows.pay, flows.rate_weight * rates.curve(flows.pay))
        radius = rates.reach(rates.days)
        values: list[Floats] = []
        for row, day in enumerate(rates.days[: pricer.live_rows].tolist()):
            x = np.linspace(-radius[row], radius[row], 33)
            exercise = pricer.exercises[pricer.upcoming[row]].day
            swap = term_values(pricer.terms.select(pricer.term_starts >= exercise), rates=rates, day=day, x=x).sum(
                axis=1
            )
            per_rate = term_values(annuity.select(flows.period_start >= exercise), rates=rates, day=day, x=x).sum(
                axis=1
            )
            values.append(self.strike - np.divide(swap, per_rate, out=np.zeros_like(swap), where=per_rate != 0))
        return tables.Tables.of(radius, values)
