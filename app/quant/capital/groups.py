"""Supervisory positions, grouped so that their notionals are summed once and not on every path."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.capital import sa_ccr
from app.quant.capital.options import OptionOnPaths, option_on_paths
from app.quant.capital.schedule_rates import SCHEDULE_RATES, schedule_band
from app.quant.capital.units import unit_price
from app.quant.dates.days import years_later
from app.quant.products.margin_terms import Exemption
from app.quant.products.supervisory import HedgingKey, NotionalUnit, SupervisoryPosition
from app.quant.simulation.block import PathBlock
from app.quant.valuation.portfolio import PortfolioPricer

# The first axis of `notional_measures`. They share one array so that a whole group is summed at once.
UNMARGINED = slice(0, 3)  # SA-CCR's effective notional, by maturity bucket
MARGINED = slice(3, 6)  # the same without the maturity factor, which the CSA gives
CEM = 6  # notional times CEM's rate
SCHEDULE = 7  # notional times the margin schedule's rate, with principal exempt
SCHEDULE_WITH_PRINCIPAL = 8
NOTIONAL = 9  # outstanding
NOTIONAL_YEARS = 10  # notional times the years to maturity
_MEASURES = 11

# By asset class, and within that by band of remaining life.
_CEM_RATES = {"interest_rate": (0.0, 0.005, 0.015), "fx": (0.01, 0.05, 0.075), "equity": (0.06, 0.08, 0.1)}
POSITIONS_AT_A_TIME = 1000  # bounds the size of `notional_measures`


class PositionGroup(NamedTuple):
    """Positions whose notionals differ from path to path by the same multiple. Each option is a group of its own."""

    hedging_key: HedgingKey
    unit: NotionalUnit
    option: OptionOnPaths | None

    @property
    def parameters(self) -> sa_ccr.SupervisoryParameters:
        """SA-CCR's, with the factor halved for a basis hedging set."""
        key = self.hedging_key
        parameters = sa_ccr.SUPERVISORY_PARAMETERS[key.asset_class][key.subclass]
        scale = sa_ccr.TRANSACTION_SCALE["basis" if key.is_basis else "plain"]
        return parameters._replace(factor=parameters.factor * scale)

    def multiple(self, block: PathBlock, rows: int) -> Any:
        """Return the unit's price times the supervisory delta of a bought option: shape (rows, paths), or 1."""
        price = unit_price(self.unit, block, rows)
        option = self.option
        if option is None:
            return price
        days = block.model.timeline.days[:rows, None]
        forward, strike = option.forward_and_strike(block, rows)
        shift = sa_ccr.rate_shift(forward, strike) if self.hedging_key.asset_class == "interest_rate" else 0.0
        delta = sa_ccr.bought_delta(
            option.is_call,
            forward=forward + shift,
            strike=strike + shift,
            years=(option.expiry - days) / DAYS_PER_YEAR,
            volatility=self.parameters.volatility,
        )
        delta = delta * option.share_at_risk(days)
        status = option.status(block, rows)
        underlying_delta = 1.0 if option.is_call else -1.0
        return price * (status.unexercised * delta + status.exercised * underlying_delta)


PositionGroups = dict[PositionGroup, list[SupervisoryPosition]]


def position_groups(pricer: PortfolioPricer) -> PositionGroups:
    """Return the supervisory positions of a portfolio's live trades, by group."""
    groups = defaultdict(list)
    for position in pricer.portfolio.supervisory_positions(pricer.model.market):
        group = PositionGroup(position.hedging_key, position.unit, option_on_paths(position, pricer))
        groups[group].append(position)
    return dict(groups)


def notional_measures(positions: Sequence[SupervisoryPosition], days: Ints, as_of: int) -> Floats:
    """Return the measures of some positions of one group, in its unit: shape (measures, positions, days).

    SA-CCR takes an amortising notional's mean over the remaining life, and the gross measures the one outstanding.
    """
    key = positions[0].hedging_key
    table = np.array(
        [(each.notional, each.direction, each.start, each.end, each.maturity, each.is_in_gross) for each in positions]
    )
    notional, direction, start, end, maturity, is_in_gross = table.T[:, :, None]  # each (positions, 1)
    is_alive = days < maturity
    mean_notional = notional * is_alive
    outstanding = mean_notional * is_in_gross
    for number, position in enumerate(positions):
        if position.steps:
            mean_notional[number] = position.mean_notional(days) * is_alive[number]
            outstanding[number] = position.outstanding_notional(days) * is_alive[number] * position.is_in_gross

    def years_to(day: Floats) -> Floats:
        return np.maximum(day - days, 0) / DAYS_PER_YEAR

    out = np.zeros((_MEASURES, *mean_notional.shape))
    today = as_of + days
    if key.asset_class == "interest_rate":
        is_in_bucket = sa_ccr.dated_maturity_bucket(as_of + end, today) == np.arange(3)[:, None, None]
        duration = sa_ccr.supervisory_duration(years_to(start), years_to(end))
        out[MARGINED] = direction * mean_notional * duration * is_in_bucket
    else:
        out[MARGINED][0] = direction * mean_notional
    life = years_to(maturity)
    out[UNMARGINED] = out[MARGINED] * sa_ccr.unmargined_maturity_factor(life)
    out[NOTIONAL] = outstanding
    out[NOTIONAL_YEARS] = np.minimum(outstanding, mean_notional) * life  # each amortisation has its own maturity

    # Bands go by the calendar and the contract's own date, so that a leap day or a payment lag moves no trade.
    last_day = as_of + np.minimum(end, maturity)
    five_years = years_later(today, 5)
    if not key.is_basis:
        cem_band = 1 * (last_day > years_later(today, 1)) + (last_day > five_years)
        out[CEM] = outstanding * np.array(_CEM_RATES[key.asset_class])[cem_band]
    band = schedule_band(today, last_day)
    out[SCHEDULE_WITH_PRINCIPAL] = outstanding * np.array(SCHEDULE_RATES[key.asset_class])[band]
    out[SCHEDULE] = out[SCHEDULE_WITH_PRINCIPAL]
    for number, position in enumerate(positions):
        if position.exemption is Exemption.WHOLE_TRADE:
            out[SCHEDULE, number] = 0.0
        elif position.exemption is Exemption.PRINCIPAL:
            interest_rates = np.array(SCHEDULE_RATES["interest_rate"])[band[number]]
            out[SCHEDULE, number] = outstanding[number] * interest_rates
    return out
