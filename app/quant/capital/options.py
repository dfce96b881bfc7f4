"""What a supervisory delta needs of each kind of claim, on the first so many rows of a block.

Each quantity has shape (rows, paths), or is one number where it is the same on all.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.capital.sa_ccr import supervisory_duration
from app.quant.products.supervisory import SupervisoryPosition
from app.quant.simulation.block import PathBlock
from app.quant.valuation import tables
from app.quant.valuation.assets import ExchangeOptionPricer
from app.quant.valuation.caplets import CapletPricer
from app.quant.valuation.formulas import term_values
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.valuation.series import SeriesTerms
from app.quant.valuation.swaptions import SwaptionPricer

_PAR_RATE_NODES = 33


class ExerciseStatus(NamedTuple):
    unexercised: Any  # 1 where it is still an option
    exercised: Any  # 1 where it has become its underlying


_NEVER_DELIVERED = ExerciseStatus(unexercised=1.0, exercised=0.0)


class OptionOnPaths(Protocol):
    is_call: bool
    expiry: int  # days from `as_of`

    def forward_and_strike(self, block: PathBlock, rows: int) -> tuple[Any, Any]:
        """Return P and K of the supervisory delta, in the same unit."""

    def status(self, block: PathBlock, rows: int) -> ExerciseStatus: ...

    def share_at_risk(self, days: Ints) -> Any:
        """Return how much of the underlying's adjusted notional it is still an option on, on each day."""


class _AssetOption:
    """An FX or equity option, seen as a call or a put on the asset that its hedging set is long of."""

    def __init__(self, pricer: ExchangeOptionPricer, position: SupervisoryPosition) -> None:
        assert position.option is not None
        self._pricer = pricer
        self.is_call = position.option.is_call
        self.expiry = pricer.claim.expiry

    def forward_and_strike(self, block: PathBlock, rows: int) -> tuple[Any, Any]:
        receive, give = self._pricer.forwards(block)
        return (receive[:rows], give[:rows]) if self.is_call else (give[:rows], receive[:rows])

    def status(self, block: PathBlock, rows: int) -> ExerciseStatus:
        return _NEVER_DELIVERED

    def share_at_risk(self, days: Ints) -> Any:
        return 1.0


class _Caplet:
    """One caplet or floorlet. On an overnight rate it expires at the end of its period."""

    def __init__(self, pricer: CapletPricer, position: SupervisoryPosition) -> None:
        assert position.option is not None
        self._pricer = pricer
        self._terms = position.option
        self.is_call = position.option.is_call
        flows = pricer.flows
        number = position.option.caplet
        self.expiry = int(flows.end[number] if flows.overnight[number] else flows.fixing[number])

    def forward_and_strike(self, block: PathBlock, rows: int) -> tuple[Any, Any]:
        """The period's growth is P(t, start) / P(t, end), and the flow pays that less its level at the strike."""
        flows = self._pricer.flows
        rates = self._pricer.rates
        number = self._terms.caplet
        days = rates.days[:rows, None]
        to_start = rates.factor.loading(flows.start[number] - days)
        to_end = rates.factor.loading(flows.end[number] - days)
        x = block.x(self._pricer.claim.currency)[:rows]
        convexity = (to_end**2 - to_start**2) * rates.variance[:rows, None] / 2
        growth = self._pricer.forward[number] * np.exp((to_end - to_start) * x + convexity)
        excess = growth + flows.known[number] / flows.scale[number]
        return self._terms.strike + excess / self._terms.caplet_years, self._terms.strike

    def status(self, block: PathBlock, rows: int) -> ExerciseStatus:
        return _NEVER_DELIVERED

    def share_at_risk(self, days: Ints) -> Any:
        """Once its rate has fixed it is a known payment. A rate that fixes today may not be known yet."""
        return 1.0 * (days < max(self.expiry, 1))


class _Swaption:
    """Its forward is the par rate of the swap that the next exercise date would deliver."""

    def __init__(self, pricer: SwaptionPricer, position: SupervisoryPosition) -> None:
        assert position.option is not None
        self._pricer = pricer
        self._strike = position.option.strike
        self._start = position.start  # of the swap that the first exercise date delivers
        self._end = position.end
        self.is_call = position.option.is_call
        self.expiry = int(pricer.claim.exercise_days[-1])

    def forward_and_strike(self, block: PathBlock, rows: int) -> tuple[Any, Any]:
        forward = np.full((rows, block.shape[1]), self._strike)
        live = min(rows, self._pricer.live_rows)
        forward[:live] = self._par_rates(block.x(self._pricer.claim.currency))[:live]
        return forward, self._strike

    def status(self, block: PathBlock, rows: int) -> ExerciseStatus:
        unexercised = np.ones((rows, block.shape[1]))
        exercised = np.zeros((rows, block.shape[1]))
        for _, row, _, _, alive in self._pricer.decisions(block):
            unexercised[row:] = alive
            exercised[row:] = ~alive & self._pricer.claim.physical
        unexercised[self._pricer.live_rows :] = 0.0
        return ExerciseStatus(unexercised, exercised)

    def share_at_risk(self, days: Ints) -> Any:
        """As exercise dates pass, S moves on to the next one, and the supervisory duration shrinks."""

        def years_to(day: Any) -> Floats:
            return np.maximum(day - days, 0) / DAYS_PER_YEAR

        exercise_days = self._pricer.claim.exercise_days
        upcoming = exercise_days[np.minimum(np.searchsorted(exercise_days, days, "right"), len(exercise_days) - 1)]
        end = years_to(self._end)
        next_start = years_to(np.maximum(upcoming, self._start))
        return supervisory_duration(next_start, end) / supervisory_duration(years_to(self._start), end)

    @cached_property
    def _par_rates(self) -> tables.Tables:
        """The strike less the swap's value over its annuity, as a function of x on each row."""
        pricer = self._pricer
        rates = pricer.rates
        flows = pricer.claim.flows
        annuity_terms = SeriesTerms.bonds(flows.pay, flows.rate_weight * rates.curve(flows.pay))
        radius = rates.x_bound(rates.days)
        par_rates: list[Floats] = []
        for row, day in enumerate(rates.days[: pricer.live_rows].tolist()):
            x = np.linspace(-radius[row], radius[row], _PAR_RATE_NODES)
            exercise_day = pricer.exercises[pricer.upcoming[row]].day
            delivered = pricer.terms.select(pricer.term_starts >= exercise_day)
            delivered_annuity = annuity_terms.select(flows.period_start >= exercise_day)
            swap = term_values(delivered, rates=rates, day=day, x=x).sum(axis=1)
            annuity = term_values(delivered_annuity, rates=rates, day=day, x=x).sum(axis=1)
            par_rates.append(self._strike - np.divide(swap, annuity, out=np.zeros_like(swap), where=annuity != 0))
        return tables.Tables.of(radius, par_rates)


_OPTION_OF: dict[type, Callable[[Any, SupervisoryPosition], OptionOnPaths]] = {
    ExchangeOptionPricer: _AssetOption,
    CapletPricer: _Caplet,
    SwaptionPricer: _Swaption,
}


def option_on_paths(position: SupervisoryPosition, pricer: PortfolioPricer) -> OptionOnPaths | None:
    """Return a position's option, read from the pricer of its claim; None if the position is linear."""
    if position.option is None:
        return None
    claim_pricer = pricer.pricer_of(position.option.claim)
    return _OPTION_OF[type(claim_pricer)](claim_pricer, position)
