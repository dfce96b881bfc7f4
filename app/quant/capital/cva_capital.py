"""CVA capital for one counterparty by formula: the 2010 standardised charge (Saito's eq. 16) and BA-CVA (MAR50)."""

from typing import Any

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.dates.days import read_day
from app.schemas.capital import BasicCvaCapital, StandardisedCvaCapital

_BY_RATING = {"AAA": 0.007, "AA": 0.007, "A": 0.008, "BBB": 0.01, "BB": 0.02, "B": 0.03, "CCC": 0.1}
_BY_SECTOR = {  # high yield or unrated, and investment grade
    "sovereign": (0.02, 0.005),
    "local_government": (0.04, 0.01),
    "financial": (0.12, 0.05),
    "basic_materials_energy_industrials": (0.07, 0.03),
    "consumer_transport_admin": (0.085, 0.03),
    "technology_telecom": (0.055, 0.02),
    "health_utilities_professional": (0.05, 0.015),
    "other": (0.12, 0.05),
}
_HEDGE_CORRELATION = {"counterparty": 1.0, "legally_related": 0.8, "same_sector_and_region": 0.5}


def discounted_maturity(years: Any) -> Any:
    """Return M times its supervisory discount factor."""
    return -np.expm1(-0.05 * years) / 0.05


def formula_charge(
    terms: StandardisedCvaCapital | BasicCvaCapital, weighted_ead: Floats, dates: Ints, as_of: int
) -> Floats:
    """Return capital at 8% on each date, given the sum of M x EAD x discount factor. Hedges age with the dates."""
    is_basic = isinstance(terms, BasicCvaCapital)
    if terms.weight is not None:
        weight = terms.weight
    elif isinstance(terms, BasicCvaCapital):
        weight = _BY_SECTOR[str(terms.sector)][bool(terms.investment_grade)]
    else:
        weight = _BY_RATING[str(terms.rating)]
    scale, share = (0.65, 1 / 1.4) if is_basic else (2.33, 1.0)
    is_alone = terms.portfolio == "standalone"
    if not terms.hedges:
        return weighted_ead * (scale * weight * share * (1.0 if is_alone else 0.5))

    exposure = weight * share * weighted_ead
    single: Any = 0.0
    index: Any = 0.0
    mismatch: Any = 0.0
    for number, hedge in enumerate(terms.hedges):
        left = np.maximum(
            read_day(hedge.maturity, as_of, f"/capital/cva_capital/hedges/{number}/maturity") - as_of - dates, 0
        )
        amount = (
            (weight if hedge.weight is None else hedge.weight)
            * hedge.notional
            * discounted_maturity(left[:, None] / DAYS_PER_YEAR)
        )
        if hedge.reference == "index":
            index = index + amount * (0.7 if is_basic else 1.0)
        else:
            correlation = _HEDGE_CORRELATION[hedge.reference]
            single = single + correlation * amount
            mismatch = mismatch + (1 - correlation**2) * amount**2
    systematic = 0.5 * (exposure - single) - index
    hedged = np.sqrt(systematic**2 + 0.75 * (exposure - single) ** 2 + mismatch) if is_alone else systematic
    return scale * (0.25 * exposure * (1.0 if is_alone else 0.5) + 0.75 * hedged if is_basic else hedged)
