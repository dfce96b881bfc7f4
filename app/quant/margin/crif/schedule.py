"""Initial margin by the regulators' schedule, from CRIF's Notional and PV rows (Basel MGN20).

margin = (0.4 + 0.6 NGR) x sum(notional x the schedule's rate),  NGR = max(sum PV, 0) / sum max(PV, 0)
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import numpy as np

from app.quant.capital.net_to_gross import net_to_gross_factor
from app.quant.capital.schedule_rates import SCHEDULE_RATES, schedule_band
from app.quant.dates.days import to_day
from app.quant.margin.crif.rows import SCHEDULE_CLASSES, CheckedRow, ScheduleNotional, ScheduleValue
from app.quant.margin.sides import CollectAndPost


def schedule_margins(rows: Sequence[CheckedRow], as_of: date | None) -> CollectAndPost[dict[str, float]]:
    """Return each side's margin by product class. For the margin to post, every value changes sign.

    A trade's rows are added up first, so that splitting one changes nothing.
    """
    notionals: dict[ScheduleNotional, list[float]] = defaultdict(list)
    values: dict[str, list[float]] = defaultdict(list)
    for row in rows:
        if isinstance(row, ScheduleNotional):
            notionals[row._replace(amount=0.0)].append(row.amount)
        elif isinstance(row, ScheduleValue):
            values[row.trade].append(row.amount)

    before_netting: dict[str, float] = defaultdict(float)
    gross_notional = 0.0
    for trade, amounts in notionals.items():
        notional = abs(math.fsum(amounts))
        before_netting[trade.product_class] += notional * _rate(trade, as_of)
        gross_notional += notional

    def one_side(trade_values: Sequence[float]) -> dict[str, float]:
        gross = math.fsum(max(value, 0.0) for value in trade_values)
        factor = float(net_to_gross_factor(math.fsum(trade_values), gross, gross_notional))
        return {product_class: factor * margin for product_class, margin in before_netting.items()}

    trade_values = [math.fsum(amounts) for amounts in values.values()]
    return CollectAndPost(collect=one_side(trade_values), post=one_side([-value for value in trade_values]))


def _rate(trade: ScheduleNotional, as_of: date | None) -> float:
    rates = SCHEDULE_RATES[SCHEDULE_CLASSES[trade.product_class]]
    if trade.end_date is None or as_of is None:  # accepted only where all bands have one rate
        return rates[0]
    return rates[schedule_band(np.array([to_day(as_of)]), to_day(trade.end_date))[0]]
