"""Black-Scholes values, and the closed forms for CVA, DVA and the collateral rate adjustment: propositions 1 to 4.

Values are the bank's, in currency. Rates are decimals per year, continuously compounded.
"""

import math
from typing import Any

import numpy as np

from app.quant.arrays import Floats
from app.quant.valuation.formulas import replicating_amounts
from app.schemas.errors import InputError
from app.schemas.european import EuropeanContract, Issuer, Payoff


def remaining_years(contract: EuropeanContract) -> float:
    """Return the years left to maturity, or refuse a contract that is past it."""
    if contract.elapsed_years > contract.maturity_years:
        raise InputError("/elapsed_years", "is past maturity_years")
    return contract.maturity_years - contract.elapsed_years


def expected_payoff(payoff: Payoff, forward: Any, years: float) -> Floats:
    """Return the undiscounted Black-Scholes value with so many years to run, in the shape of the forward price F.

    A bought forward gives F - K, a call F Phi(d1) - K Phi(d2), and a put K Phi(-d2) - F Phi(-d1).
    """
    sign = 1.0 if payoff.position == "long" else -1.0
    if payoff.type == "forward":
        return sign * np.subtract(forward, payoff.strike)
    deviation = payoff.volatility * math.sqrt(years)
    if payoff.type == "call":
        received, given = replicating_amounts(forward, payoff.strike, deviation)
    else:
        received, given = replicating_amounts(payoff.strike, forward, deviation)
    return sign * (received - given)


def default_free_value(contract: EuropeanContract) -> float:
    """Return the value that the contract states, or else exp(-r T) E[payoff] with T years left: eq. (2.12)."""
    if contract.payoff is None:
        assert contract.default_free_value is not None
        return contract.default_free_value + 0.0  # turns -0.0 into 0.0
    years = remaining_years(contract)
    growth = math.exp(contract.rate * years)
    forward = contract.payoff.spot * growth
    return float(expected_payoff(contract.payoff, forward, years)) / growth


def bond_spread(bond_yield: float, rate: float, at: str) -> float:
    """Return a bond's yield less the risk-free rate. A negative spread is refused, as an error of the party at `at`."""
    if bond_yield < rate:
        raise InputError(f"{at}/bond_yield", "is below the risk-free rate, which implies a negative hazard rate")
    return bond_yield - rate


def loss_intensity(issuer: Issuer | None, rate: float, at: str) -> float:
    """Return a party's hazard rate times the derivative's loss rate, per year: r* - r in eq. (3.8) and (3.25).

    The hazard rate is the bond's spread over the bond's loss rate. A party that is left out cannot default.
    """
    if issuer is None:
        return 0.0
    return bond_spread(issuer.bond_yield, rate, at) * issuer.derivative_loss_rate / issuer.bond_loss_rate


def spread_adjustment(value: float, spread: Any, years: float) -> Floats:
    """Return value * (1 - exp(-spread * years)), in the shape of `spread`: what an extra discount rate takes off.

    With a loss intensity for the spread it is CVA or DVA, eq. (3.12), (3.29) and (3.35). With the collateral's spread
    it is the collateral rate adjustment, eq. (4.7).
    """
    return -value * np.expm1(-np.asarray(spread) * years) + 0.0  # turns -0.0 into 0.0
