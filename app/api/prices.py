"""Routes that answer at once, without simulating."""

from typing import Annotated

from fastapi import Response

from app.analytics.prices import price
from app.api.routing import answer, like, new_router
from app.schemas.prices import PriceRequest, PriceResult

router = new_router("prices")


@router.post("/prices", response_model=PriceResult)
def price_trades(request: Annotated[PriceRequest, like("prices")]) -> Response:
    """Value trades today, without adjustments: the value and par rate of each and, on request, its cash flows."""
    return answer(price(request))
