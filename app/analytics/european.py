"""What do default and the collateral rate do to one European payoff?"""

from typing import NamedTuple

from app.quant.european import pde
from app.quant.european.closed_form import default_free_value, loss_intensity, remaining_years, spread_adjustment
from app.quant.european.pde import LossIntensities
from app.schemas.errors import InputError
from app.schemas.european import EuropeanRequest, EuropeanResult

_MOST_VARIANCE = 16.0
_MOST_LOSS_PER_STEP = 0.5


class _CreditEstimate(NamedTuple):
    """CVA and DVA in currency, with the grid's error if they come from the PDE."""

    cva: float
    dva: float
    discretisation_error: float | None = None


def price_european(request: EuropeanRequest) -> EuropeanResult:
    """Return the default-free value, less CVA, plus DVA, less the collateral rate adjustment (CRA).

    A payoff of one sign has closed forms. A forward changes sign, and needs the PDE.
    """
    years = remaining_years(request)
    value = default_free_value(request)
    intensities = LossIntensities(
        counterparty=loss_intensity(request.counterparty, request.rate, "/counterparty"),
        bank=loss_intensity(request.bank, request.rate, "/bank"),
    )
    is_forward = request.payoff is not None and request.payoff.type == "forward"
    uses_pde = is_forward or request.method == "pde"
    if uses_pde:
        credit = _by_pde(request, value=value, years=years, intensities=intensities)
    else:
        credit = _by_closed_form(value=value, years=years, intensities=intensities)
    cra = float(spread_adjustment(value, request.collateral_spread, years))
    return EuropeanResult(
        default_free_value=value,
        cva=credit.cva,
        dva=credit.dva,
        cra=cra,
        value=value - credit.cva + credit.dva - cra,
        method="pde" if uses_pde else "closed_form",
        discretisation_error=credit.discretisation_error,
    )


def _by_closed_form(*, value: float, years: float, intensities: LossIntensities) -> _CreditEstimate:
    """Propositions 1 and 2: an asset has only CVA, and a liability only DVA."""
    asset = max(value, 0.0)
    liability = max(-value, 0.0)
    return _CreditEstimate(
        cva=float(spread_adjustment(asset, intensities.counterparty, years)),
        dva=float(spread_adjustment(liability, intensities.bank, years)),
    )


def _by_pde(request: EuropeanRequest, *, value: float, years: float, intensities: LossIntensities) -> _CreditEstimate:
    """Solve on two grids. The scheme is of second order, so the finer one's error is a third of their difference."""
    payoff = request.payoff
    steps = request.grid_steps
    if payoff is None:
        raise InputError("/method", "the equation needs a payoff, not only its value")
    if payoff.volatility**2 * years > _MOST_VARIANCE:
        raise InputError("/payoff/volatility", "gives the price a log standard deviation above 4, too wide to solve")
    # The coarse grid's longest time step is about 8 * years / steps.
    loss_per_step = max(intensities.counterparty, intensities.bank) * years * 8 / steps
    if loss_per_step > _MOST_LOSS_PER_STEP:
        raise InputError("/grid_steps", "are too few for these loss intensities")

    fine = pde.solve(payoff, rate=request.rate, years=years, intensities=intensities, steps=steps)
    coarse = pde.solve(payoff, rate=request.rate, years=years, intensities=intensities, steps=steps // 2)
    error = max(abs(fine.cva - coarse.cva), abs(fine.dva - coarse.dva)) / 3

    cva = fine.cva
    dva = fine.dva
    if intensities.counterparty == intensities.bank and request.method == "auto":
        # Proposition 3 gives CVA - DVA exactly, so the grid's error in that difference is taken out, half from each.
        exact_difference = float(spread_adjustment(value, intensities.counterparty, years))
        correction = (cva - dva - exact_difference) / 2
        cva -= correction
        dva += correction
    return _CreditEstimate(
        cva=max(cva, 0.0) if intensities.counterparty > 0 else 0.0,
        dva=max(dva, 0.0) if intensities.bank > 0 else 0.0,
        discretisation_error=error,
    )
