"""CVA capital for one counterparty by formula: the 2010 standardised charge (Saito's eq. 16) and BA-CVA (MAR50).

With X the counterparty's risk weight x M x EAD x DF, and the same of each hedge with its notional in place of EAD:

    K = sqrt((0.5 (X - single-name hedges) - index hedges)^2 + 0.75 (X - single-name hedges)^2 + mismatch)

    2010     capital = 2.33 K
    BA-CVA   capital = 0.65 (0.25 K without hedges + 0.75 K), where X is divided by alpha

That is the charge on the counterparty alone. In a large diversified portfolio it adds only the systematic part, the
first bracket under the root.
"""

from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.capital.sa_ccr import ALPHA
from app.quant.dates.days import read_day
from app.schemas.capital import BasicCvaCapital, StandardisedCvaCapital


class _SectorWeights(NamedTuple):
    high_yield: float  # or unrated
    investment_grade: float


class _Formula(NamedTuple):
    """The constants in which the two charges differ."""

    multiplier: float
    ead_scale: float
    index_scale: float  # of an index hedge's risk weight


class _Hedges(NamedTuple):
    """Sums over the hedges, with H = risk weight x notional x M x DF. Each has shape (dates, 1), or is 0."""

    single_name: Any  # r H, where r is the hedge's correlation with the counterparty
    indices: Any  # H
    mismatch: Any  # (1 - r^2) H^2, of the single names


_STANDARDISED = _Formula(multiplier=2.33, ead_scale=1.0, index_scale=1.0)
BASIC = _Formula(multiplier=0.65, ead_scale=1 / ALPHA, index_scale=0.7)
SYSTEMATIC_CORRELATION = 0.5
IDIOSYNCRATIC_SHARE = 1 - SYSTEMATIC_CORRELATION**2
UNHEDGED_SHARE = 0.25  # of BA-CVA, which no hedge lowers
_WEIGHT_BY_RATING = {"AAA": 0.007, "AA": 0.007, "A": 0.008, "BBB": 0.01, "BB": 0.02, "B": 0.03, "CCC": 0.1}
_WEIGHTS_BY_SECTOR = {
    "sovereign": _SectorWeights(0.02, 0.005),
    "local_government": _SectorWeights(0.04, 0.01),
    "financial": _SectorWeights(0.12, 0.05),
    "basic_materials_energy_industrials": _SectorWeights(0.07, 0.03),
    "consumer_transport_admin": _SectorWeights(0.085, 0.03),
    "technology_telecom": _SectorWeights(0.055, 0.02),
    "health_utilities_professional": _SectorWeights(0.05, 0.015),
    "other": _SectorWeights(0.12, 0.05),
}
HEDGE_CORRELATION = {"counterparty": 1.0, "legally_related": 0.8, "same_sector_and_region": 0.5}


def discounted_maturity(years: Any) -> Any:
    """Return M x DF = (1 - exp(-0.05 M)) / 0.05: a maturity in years, times its supervisory discount factor."""
    return -np.expm1(-0.05 * years) / 0.05


def sector_weight(sector: str, *, is_investment_grade: bool) -> float:
    """Return a single name's risk weight under BA-CVA, a decimal."""
    weights = _WEIGHTS_BY_SECTOR[sector]
    return weights.investment_grade if is_investment_grade else weights.high_yield


def formula_charge(
    terms: StandardisedCvaCapital | BasicCvaCapital, *, weighted_ead: Floats, dates: Ints, as_of: int
) -> Floats:
    """Return the capital at a ratio of 8%, shape (dates, paths). Hedges run off as the dates advance.

    Args:
        weighted_ead: M x EAD x DF, summed over the counterparty's netting sets, shape (dates, paths).
        dates: days from `as_of`, which is itself in days since 1970.
    """
    formula = BASIC if isinstance(terms, BasicCvaCapital) else _STANDARDISED
    risk_weight = _risk_weight(terms)
    is_standalone = terms.portfolio == "standalone"
    portfolio_share = 1.0 if is_standalone else SYSTEMATIC_CORRELATION  # K over X, without hedges
    if not terms.hedges:
        return weighted_ead * (formula.multiplier * risk_weight * formula.ead_scale * portfolio_share)

    hedges = _sum_hedges(terms, formula, risk_weight=risk_weight, dates=dates, as_of=as_of)
    exposure = risk_weight * formula.ead_scale * weighted_ead  # X
    hedged_charge = _hedged_charge(exposure, hedges, is_standalone=is_standalone)
    if formula is _STANDARDISED:
        return formula.multiplier * hedged_charge
    return formula.multiplier * (UNHEDGED_SHARE * exposure * portfolio_share + (1 - UNHEDGED_SHARE) * hedged_charge)


def _hedged_charge(exposure: Floats, hedges: _Hedges, *, is_standalone: bool) -> Floats:
    """Return K, given X."""
    systematic = SYSTEMATIC_CORRELATION * (exposure - hedges.single_name) - hedges.indices
    if not is_standalone:
        return systematic
    variance = systematic**2 + IDIOSYNCRATIC_SHARE * (exposure - hedges.single_name) ** 2 + hedges.mismatch
    return np.sqrt(variance)


def _risk_weight(terms: StandardisedCvaCapital | BasicCvaCapital) -> float:
    if terms.weight is not None:
        return terms.weight
    if isinstance(terms, StandardisedCvaCapital):
        return _WEIGHT_BY_RATING[str(terms.rating)]
    return sector_weight(str(terms.sector), is_investment_grade=bool(terms.investment_grade))


def _sum_hedges(
    terms: StandardisedCvaCapital | BasicCvaCapital, formula: _Formula, *, risk_weight: float, dates: Ints, as_of: int
) -> _Hedges:
    """A hedge that states no risk weight takes the counterparty's."""
    single_name: Any = 0.0
    indices: Any = 0.0
    mismatch: Any = 0.0
    for number, hedge in enumerate(terms.hedges):
        maturity_day = read_day(hedge.maturity, as_of, f"/capital/cva_capital/hedges/{number}/maturity") - as_of
        years_left = np.maximum(maturity_day - dates, 0)[:, None] / DAYS_PER_YEAR
        hedge_weight = risk_weight if hedge.weight is None else hedge.weight
        amount = hedge_weight * hedge.notional * discounted_maturity(years_left)
        if hedge.reference == "index":
            indices = indices + amount * formula.index_scale
        else:
            correlation = HEDGE_CORRELATION[hedge.reference]
            single_name = single_name + correlation * amount
            mismatch = mismatch + (1 - correlation**2) * amount**2
    return _Hedges(single_name, indices, mismatch)
