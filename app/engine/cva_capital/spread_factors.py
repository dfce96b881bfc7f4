"""Sensitivities to a name's par CDS spreads at SA-CVA's five tenors, whatever form its curve is given in.

The hazard rate is raised between one tenor and the next, and from the fourth on without end. With J the changes that
this makes in the five par spreads, and c those in a value, the sensitivities s solve J' s = c. For a name that is
quoted at just these tenors, they are those to its quotes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.curves.cds import Cds, plain_schedule, standard_maturity, standard_schedule
from app.quant.curves.curve import LogLinearCurve
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import days_ahead

_TENORS = ("6M", "1Y", "3Y", "5Y", "10Y")
_HAZARD_STEP = 1e-6  # a year


def cds_on(name: str, maturity: str, *, market: MarketView, at: str) -> Cds:
    """Return a CDS of unit notional to a date or a tenor: a standard one if the name is quoted by those."""
    built = market.credit_curves.built(name, f"{at}/name")
    terms = market.source.credit[name]
    at = f"{at}/maturity"
    if market.source.credit[terms.proxy or name].has_standard_cds:
        schedule = standard_schedule(market.as_of, standard_maturity(maturity, market.as_of, at))
    else:
        schedule = plain_schedule(market.as_of, days_ahead(maturity, market.as_of, at))
    return Cds(schedule, market.curve(built.discount_name))


def spread_sensitivities(name: str, market: MarketView, change_under: Callable[[LogLinearCurve], Any]) -> Floats:
    """Return a value's derivatives by the five spreads, given its change under another survival curve of the name.

    If that change is an array, the result has its shape after the axis of the tenors.
    """
    credit = market.credit(name, "")
    contracts = [cds_on(name, tenor, market=market, at="") for tenor in _TENORS]

    def par_spreads(survival: LogLinearCurve) -> Floats:
        legs = np.array([contract.legs(survival) for contract in contracts])
        return (1 - credit.recovery) * legs[:, 0] / legs[:, 1]

    starts = [0, *(contract.schedule.pillar for contract in contracts[:-1])]
    days = np.union1d(credit.survival.days, [*starts, contracts[-1].schedule.pillar])
    raised = [
        LogLinearCurve(
            days, credit.survival.log(days) - _HAZARD_STEP * (np.clip(days, start, end) - start) / DAYS_PER_YEAR
        )
        for start, end in zip(starts, [*starts[1:], np.inf], strict=True)
    ]
    today = par_spreads(credit.survival)
    in_spreads = np.array([par_spreads(survival) - today for survival in raised])
    in_value = np.array([change_under(survival) for survival in raised])
    # Least squares, since a name that is nearly sure to default before a tenor leaves that spread nothing to move.
    return np.linalg.lstsq(in_spreads, in_value, rcond=1e-6)[0]
