"""What a quote reads of a netting set's paths: the deal's currencies, until it ends.

A ten-year swap in one currency needs a small part of the numbers of a 30-year book in three.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.quant.products.portfolio import Portfolio
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.timeline import has_memory
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.value_cube import PortfolioCube

_DATES_TO_FORGET = 4  # under a minimum transfer amount, for the two balances to meet again on every path
_KEPT_DATES_STEP = 16  # what is kept ends on a multiple of this, so that deals of about one length share it


class Reach(NamedTuple):
    """What a quote reads of the paths."""

    dates: int  # the first so many exposure dates
    variables: tuple[str, ...]
    fx_rates: tuple[str, ...]  # by currency

    def to_keep(self, model: SimulationModel) -> "Reach":
        rounded_up = -(-self.dates // _KEPT_DATES_STEP) * _KEPT_DATES_STEP
        return self._replace(dates=min(rounded_up, len(model.timeline.dates)))


def reach_of(deal: Sequence[Portfolio], booked: ByMeasure[PortfolioCube]) -> Reach | None:
    """Return what a deal's trades, new or unwound, can change or depend on; None if the terms need whole paths."""
    terms = booked.pricing.terms
    paths = booked.pricing.paths
    needs_whole_state = terms.uses_imm or booked.physical or booked.stressed or paths.has_jumps
    has_claims = any(each.claims for each in deal)
    is_regulated = terms.simm is not None or terms.capital is not None
    has_options = any(each.has_options for each in (*deal, booked.pricing.portfolio))
    needs_all_rows = is_regulated and has_options  # an option's are found at once
    if needs_whole_state or needs_all_rows or terms.needs_gross_values:
        return None

    timeline = paths.model.timeline
    call_days = timeline.days[timeline.last_call_rows]
    last_day = max(1, *(each.last_day for each in deal))
    dates = int(np.searchsorted(call_days, last_day)) + 1  # until a call after their end is met
    if terms.csa is not None and has_memory(terms.csa):
        dates += _DATES_TO_FORGET
    if terms.wrong_way.hazard_sensitivity:  # a path's survival remembers all its earlier values
        dates = len(timeline.dates)

    dynamics = paths.model.dynamics
    traded = {currency for each in deal for currency in each.currencies}
    seen = set(paths.model.rates) if is_regulated or has_claims else traded  # margin and capital read the whole book's
    accruing = traded | {dynamics.base_currency}  # whose bank account gives the discount factor
    variables = {f"rates:{currency}" for currency in seen} | {f"integral:{currency}" for currency in accruing}
    return Reach(
        dates=min(dates, len(timeline.dates)),
        variables=tuple(dynamics.variables if has_claims else sorted(variables)),
        fx_rates=tuple(sorted(seen - {dynamics.base_currency})),
    )
