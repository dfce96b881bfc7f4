"""Routes that answer at once, without simulating."""

from typing import Annotated

from fastapi import Response

from app.analytics.european import price_european
from app.analytics.prices import price
from app.api.routing import answer, like, new_router
from app.schemas.european import EuropeanRequest, EuropeanResult
from app.schemas.prices import PriceRequest, PriceResult

router = new_router("prices")


@router.post("/prices", response_model=PriceResult)
def price_trades(request: Annotated[PriceRequest, like("prices")]) -> Response:
    """Value trades today, without adjustments: the value and par rate of each and, on request, its cash flows."""
    return answer(price(request))


@router.post("/prices/european-xva", response_model=EuropeanResult)
def price_european_xva(request: Annotated[EuropeanRequest, like("european-xva")]) -> Response:
    """Adjust one European payoff for both parties' default and the collateral rate, as in Ishibashi (2015)."""
    return answer(price_european(request))
