"""The 2010 advanced charge for CVA risk on each exposure date: a multiple of regulatory CVA's VaR and stressed VaR."""

from typing import NamedTuple

from app.quant.arrays import Floats
from app.quant.capital.regulatory_cva import SpreadVar
from app.quant.curves.credit import CreditCurve
from app.quant.curves.market_view import MarketView
from app.quant.xva.profiles import ExposureProfiles
from app.quant.xva.terms import XvaTerms
from app.schemas.capital import AdvancedCvaCapital

_AT = "/capital/cva_capital"


class AdvancedCharge(NamedTuple):
    """Undiscounted sums over each replicate's paths, shape (dates, replicates)."""

    held: Floats  # the capital, at the capital ratio
    var: Floats
    stressed_var: Floats


def spread_vars(method: AdvancedCvaCapital, credit: CreditCurve, as_of: int) -> tuple[SpreadVar, SpreadVar]:
    """Read the current scenarios and the stressed ones, or refuse them."""
    current = SpreadVar(method.spread_scenarios, credit=credit, as_of=as_of, at=f"{_AT}/spread_scenarios")
    stressed = SpreadVar(
        method.stressed_spread_scenarios, credit=credit, as_of=as_of, at=f"{_AT}/stressed_spread_scenarios"
    )
    return current, stressed


def advanced_cva_capital(profiles: ExposureProfiles, terms: XvaTerms, market: MarketView) -> AdvancedCharge:
    """VaR is all but linear in exposure, so its expectation on a later date is taken on today's expected exposure."""
    assert terms.capital is not None and profiles.undiscounted is not None
    method = terms.capital.cva_capital
    assert isinstance(method, AdvancedCvaCapital)
    discount = market.discount(market.base_currency)(profiles.dates)
    exposure = profiles.undiscounted.positive
    stressed_exposure = exposure if profiles.stressed_positive is None else profiles.stressed_positive

    current, stressed = spread_vars(method, terms.counterparty, market.as_of)
    var = current.by_date(profiles.dates, exposure, discount)
    stressed_var = stressed.by_date(profiles.dates, stressed_exposure, discount)
    held = 12.5 * terms.capital.capital_ratio * method.multiplier * (var + stressed_var)
    return AdvancedCharge(held, var, stressed_var)
