"""What do default and the collateral rate do to one European payoff?"""

from app.quant.european import pde
from app.quant.european.closed_form import adjustment, default_free_value, loss_intensity, remaining_years
from app.schemas.errors import InputError
from app.schemas.european import EuropeanRequest, EuropeanResult

_MOST_VARIANCE = 16.0
_MOST_LOSS_A_STEP = 0.5


def price_european(request: EuropeanRequest) -> EuropeanResult:
    years = remaining_years(request)
    value = default_free_value(request)
    payoff = request.payoff
    theirs = loss_intensity(request.counterparty, request.rate, "/counterparty")
    ours = loss_intensity(request.bank, request.rate, "/bank")
    if request.method == "pde" and payoff is None:
        raise InputError("/method", "the equation needs a payoff, not only its value")

    error = None
    if payoff is not None and (request.method == "pde" or payoff.type == "forward"):
        if payoff.volatility**2 * years > _MOST_VARIANCE:
            raise InputError(
                "/payoff/volatility", "gives the price a log standard deviation above 4, too wide to solve"
            )
        if max(theirs, ours) * years * 8 / request.grid_steps > _MOST_LOSS_A_STEP:
            raise InputError("/grid_steps", "are too few for these loss intensities")
        (cva, dva), coarse = (
            pde.solve(payoff, rate=request.rate, years=years, theirs=theirs, ours=ours, steps=steps)
            for steps in (request.grid_steps, request.grid_steps // 2)
        )
        error = max(abs(cva - coarse[0]), abs(dva - coarse[1])) / 3
        if theirs == ours and request.method == "auto":  # proposition 3 gives the difference exactly
            excess = (cva - dva - float(adjustment(value, theirs, years))) / 2
            cva = cva - excess
            dva = dva + excess
        cva = max(cva, 0.0) * (theirs > 0)
        dva = max(dva, 0.0) * (ours > 0)
    else:
        cva = float(adjustment(max(value, 0.0), theirs, years))
        dva = float(adjustment(max(-value, 0.0), ours, years))
    cra = float(adjustment(value, request.collateral_spread, years))
    return EuropeanResult(
        default_free_value=value,
        cva=cva,
        dva=dva,
        cra=cra,
        value=value - cva + dva - cra,
        method="closed_form" if error is None else "pde",
        discretisation_error=error,
    )
