"""A netting set's trades in SA-CCR's own terms, as a user would otherwise state them. Amounts are in base currency."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.engine.today import ValuedNettingSet
from app.quant.arrays import DAYS_PER_YEAR
from app.quant.capital.options import OptionOnPaths, option_on_paths
from app.quant.capital.sa_ccr import dated_maturity_bucket
from app.quant.capital.units import unit_price_today
from app.quant.products.supervisory import SupervisoryPosition
from app.quant.simulation.block import PathBlock
from app.schemas.sa_ccr import SupervisoryOption, SupervisoryTrade

TradePositions = list[SupervisoryPosition]  # one trade's: a single position, or one for each period of a cap


class _RemainingPosition(NamedTuple):
    """What is left of a position today."""

    notional: float  # in the position's unit
    direction: float
    option: SupervisoryOption | None = None


def positions_by_trade(valued: ValuedNettingSet) -> list[TradePositions]:
    """Return the positions at risk of each live trade. A trade with none keeps one all the same, for its value."""
    by_trade = defaultdict(list)
    for position in valued.pricer.portfolio.supervisory_positions(valued.market):
        by_trade[position.trade].append(position)
    kept = []
    for positions in by_trade.values():
        at_risk = [position for position in positions if position.direction != 0]
        kept.append(at_risk if at_risk else positions[:1])
    return kept


def supervisory_trades(by_trade: Sequence[TradePositions], valued: ValuedNettingSet) -> list[SupervisoryTrade]:
    """Return a supervisory trade for each position. A trade's whole value goes with its first."""
    trades = []
    for positions in by_trade:
        for period, position in enumerate(positions):
            trades.append(_supervisory_trade(position, period, valued))
    return trades


def maturity_buckets(by_trade: Sequence[TradePositions], as_of: int) -> list[int]:
    """Return each position's maturity bucket by the calendar, in the order of `supervisory_trades`."""
    ends = np.array([as_of + position.end for positions in by_trade for position in positions])
    return dated_maturity_bucket(ends, np.array([as_of])).tolist()


def _supervisory_trade(position: SupervisoryPosition, period: int, valued: ValuedNettingSet) -> SupervisoryTrade:
    key = position.hedging_key
    is_equity = key.asset_class == "equity"
    trade_id = valued.pricer.portfolio.trades[position.trade].id
    remaining = _remaining_position(position, valued)
    return SupervisoryTrade.model_construct(
        id=trade_id if position.is_in_gross else f"{trade_id}#{period + 1}",
        asset_class=key.asset_class,
        subclass=key.subclass,
        hedging_set=None if is_equity else key.name,
        entity=key.name if is_equity else None,
        transaction="basis" if key.is_basis else "plain",
        notional=abs(remaining.direction) * remaining.notional * unit_price_today(position.unit, valued.market),
        value=valued.trade_values[position.trade] if period == 0 else 0.0,
        direction="long" if remaining.direction >= 0 else "short",
        maturity_years=position.maturity / DAYS_PER_YEAR,
        start_years=max(position.start, 0) / DAYS_PER_YEAR,
        end_years=max(position.end, 0) / DAYS_PER_YEAR,
        option=remaining.option,
    )


def _remaining_position(position: SupervisoryPosition, valued: ValuedNettingSet) -> _RemainingPosition:
    """An option whose holder has decided today has become its underlying, or nothing."""
    notional = position.mean_notional(np.zeros(1))[0] if position.steps else position.notional
    option = option_on_paths(position, valued.pricer)
    if option is None:
        return _RemainingPosition(notional, position.direction)
    status = option.status(valued.block, rows=1)
    if np.asarray(status.unexercised).item():
        share_at_risk = np.asarray(option.share_at_risk(np.zeros(1, dtype=np.int64))).item()
        terms = _supervisory_option(option, valued.block)
        return _RemainingPosition(notional * share_at_risk, position.direction, terms)
    if not np.asarray(status.exercised).item():
        return _RemainingPosition(notional, direction=0.0)
    return _RemainingPosition(notional, position.direction if option.is_call else -position.direction)


def _supervisory_option(option: OptionOnPaths, block: PathBlock) -> SupervisoryOption:
    forward, strike = option.forward_and_strike(block, rows=1)
    return SupervisoryOption.model_construct(
        type="call" if option.is_call else "put",
        forward=np.asarray(forward).item(),
        strike=np.asarray(strike).item(),
        expiry_years=option.expiry / DAYS_PER_YEAR,
    )
