"""Black-Scholes values, and propositions 1 to 4."""

import math
from typing import Any

import numpy as np

from app.quant.arrays import Floats
from app.quant.valuation.formulas import exchange_shares
from app.schemas.errors import InputError
from app.schemas.european import EuropeanContract, Issuer, Payoff


def remaining_years(contract: EuropeanContract) -> float:
    if contract.elapsed_years > contract.maturity_years:
        raise InputError("/elapsed_years", "is past maturity_years")
    return contract.maturity_years - contract.elapsed_years


def expected_payoff(payoff: Payoff, forward: Any, years: float) -> Floats:
    """Return the undiscounted value, with this forward price and time to run."""
    sign = 1.0 if payoff.position == "long" else -1.0
    if payoff.type == "forward":
        return sign * np.subtract(forward, payoff.strike)
    receive, give = (forward, payoff.strike) if payoff.type == "call" else (payoff.strike, forward)
    return sign * np.subtract(*exchange_shares(receive, give, payoff.volatility * math.sqrt(years)))


def default_free_value(contract: EuropeanContract) -> float:
    """Eq. (2.12)."""
    if contract.payoff is None:
        return contract.default_free_value or 0.0
    years = remaining_years(contract)
    growth = math.exp(contract.rate * years)
    return float(expected_payoff(contract.payoff, contract.payoff.spot * growth, years)) / growth


def bond_spread(bond_yield: float, rate: float, at: str) -> float:
    if bond_yield < rate:
        raise InputError(f"{at}/bond_yield", "is below the risk-free rate, which implies a negative hazard rate")
    return bond_yield - rate


def loss_intensity(issuer: Issuer | None, rate: float, at: str) -> float:
    """Return r* - r of eq. (3.8) and (3.25): the hazard rate times the derivative's loss rate."""
    if issuer is None:
        return 0.0
    return bond_spread(issuer.bond_yield, rate, at) * issuer.derivative_loss_rate / issuer.bond_loss_rate


def adjustment(value: float, spread: Any, years: float) -> Floats:
    """Return what discounting at an extra spread takes off a value: eq. (3.12), (3.29), (3.35) and (4.7)."""
    return -value * np.expm1(-np.asarray(spread) * years) + 0.0
