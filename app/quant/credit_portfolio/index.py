"""The index on a pool, and the adjustment of its names to the index's quote.

An index pays each default's loss, and earns premium on the notional of the surviving names. So it is the sum of its
names' swaps, whatever the copula. It trades at a basis to that sum, which one factor on every hazard rate closes.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from app.quant.arrays import Floats
from app.quant.credit_portfolio.legs import LegPricer, Legs, WriteDowns
from app.quant.credit_portfolio.pool import Pool, scaled_pd
from app.schemas.errors import InputError
from app.schemas.index_tranches import IndexQuote

_CONVENTIONAL_RECOVERY = 0.4
_FACTORS = (1e-4, 1e4)  # the range in which the factor is sought
_HAZARD_RATES = (0.0, 500.0)  # likewise for a quoted spread's flat hazard rate
_USUAL_FACTORS = (2 / 3, 1.5)


def index_legs(pool: Pool, pd: Floats, pricer: LegPricer) -> Legs:
    """Return the legs per unit of surviving notional, given default probabilities of shape (entries, times)."""
    weights = pool.count * pool.notional / pool.total_notional
    loss = (weights * (1 - pool.recovery)) @ pd
    return pricer.legs(WriteDowns(loss=loss, amortisation=weights @ pd - loss))


def par_spread(legs: Legs) -> float:
    """Return the spread at which the index needs no upfront, a decimal per year."""
    return float(legs.protection / legs.annuity)


def adjusted_to_index(pool: Pool, quote: IndexQuote, pricer: LegPricer) -> Pool:
    """Return the pool with the hazard factor at which its index meets a quote."""
    if quote.adjustment is not None:
        return pool.with_hazard_factor(quote.adjustment)
    if quote.upfront is not None:
        at = "/index/upfront"
        spread = quote.coupon
        upfront = quote.upfront
    else:
        assert quote.spread is not None
        at = "/index/spread"
        spread = quote.spread if quote.coupon is None else quote.coupon
        upfront = 0.0 if quote.coupon is None else _upfront_of_quoted_spread(quote, pool.times, pricer)

    def value(factor: float) -> float:
        pd = scaled_pd(pool.risk_neutral_pd, factor / pool.hazard_factor)
        return float(pricer.buyer_value(index_legs(pool, pd, pricer), spread, upfront))

    own_spread = par_spread(index_legs(pool, pool.risk_neutral_pd, pricer))
    cause = f"no multiple of the names' hazard rates gives it; their own index spread is {1e4 * own_spread:.1f} bp"
    return pool.with_hazard_factor(_root(value, _FACTORS, InputError(at, cause)))


def with_index_shifted(pool: Pool, quote: IndexQuote | None, pricer: LegPricer, *, shift: float) -> Pool:
    """Return the pool adjusted to an index spread that is higher by a shift: the quoted one, or else the par spread."""
    if quote is not None and quote.spread is not None:
        return adjusted_to_index(pool, quote.model_copy(update={"spread": quote.spread + shift}), pricer)
    spread = par_spread(index_legs(pool, pool.risk_neutral_pd, pricer))
    try:
        return adjusted_to_index(pool, IndexQuote.model_construct(spread=spread + shift), pricer)
    except InputError:
        raise InputError("/sensitivities", "no multiple of the names' hazard rates moves the index spread") from None


def adjustment_warnings(pool: Pool) -> list[str]:
    """Warn of a basis so wide that a quote or a unit is likely to be wrong."""
    if _USUAL_FACTORS[0] <= pool.hazard_factor <= _USUAL_FACTORS[1]:
        return []
    return [f"the names' hazard rates are multiplied by {pool.hazard_factor:.3g} to meet the index: check both quotes"]


def _upfront_of_quoted_spread(quote: IndexQuote, times: Floats, pricer: LegPricer) -> float:
    """Return the upfront at the coupon, on the flat hazard rate at which the quote is the par spread."""
    recovery = _CONVENTIONAL_RECOVERY if quote.recovery is None else quote.recovery

    def flat_legs(hazard_rate: float) -> Legs:
        pd = -np.expm1(-hazard_rate * times)
        return pricer.legs(WriteDowns(loss=(1 - recovery) * pd, amortisation=recovery * pd))

    def at_par(hazard_rate: float) -> float:
        return float(pricer.buyer_value(flat_legs(hazard_rate), quote.spread))

    hazard_rate = _root(at_par, _HAZARD_RATES, InputError("/index/spread", "no hazard rate gives it"))
    return float(pricer.buyer_value(flat_legs(hazard_rate), quote.coupon)) / pricer.settlement_discount


def _root(rising: Callable[[float], float], bounds: tuple[float, float], refusal: InputError) -> float:
    if not rising(bounds[0]) <= 0 < rising(bounds[1]):
        raise refusal
    return float(brentq(rising, *bounds, xtol=1e-15, rtol=1e-14, maxiter=500))
