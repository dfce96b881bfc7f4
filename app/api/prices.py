"""Routes that answer at once, without simulating."""

from typing import Annotated

from fastapi import Response

from app.analytics.cdo_prices import price_cdo
from app.analytics.european import price_european
from app.analytics.prices import price
from app.analytics.sa_ccr import sa_ccr
from app.analytics.sa_cva import sa_cva
from app.api.routing import Service, Threads, answer, compute, like, new_router
from app.schemas.credit_portfolio import CdoRequest
from app.schemas.credit_portfolio_result import CdoResult
from app.schemas.european import EuropeanRequest, EuropeanResult
from app.schemas.prices import PriceRequest, PriceResult
from app.schemas.sa_ccr import SaCcrRequest, SaCcrResult
from app.schemas.sa_cva import SaCvaRequest, SaCvaResult

router = new_router("prices")


@router.post("/prices", response_model=PriceResult)
async def price_trades(request: Annotated[PriceRequest, like("prices")], service: Service, pools: Threads) -> Response:
    """Value trades today, without adjustments: the value and par rate of each and, on request, its cash flows."""
    return await compute(price, request, service=service, pools=pools)


@router.post("/prices/european-xva", response_model=EuropeanResult)
async def price_european_xva(request: Annotated[EuropeanRequest, like("european-xva")], pools: Threads) -> Response:
    """Adjust one European payoff for both parties' default and the collateral rate, as in Ishibashi (2015)."""
    return answer(await pools.computations.run(price_european, request))


@router.post("/prices/cdo", response_model=CdoResult)
async def price_tranches(request: Annotated[CdoRequest, like("cdo")], service: Service, pools: Threads) -> Response:
    """Price CDO tranches and positions under a copula or base correlations, and imply correlations from quotes."""
    return await compute(price_cdo, request, service=service, pools=pools)


@router.post("/capital/sa-ccr", response_model=SaCcrResult)
async def compute_sa_ccr(
    request: Annotated[SaCcrRequest, like("sa-ccr")], service: Service, pools: Threads
) -> Response:
    """Compute today's exposure at default by SA-CCR, with every intermediate."""
    return await compute(sa_ccr, request, service=service, pools=pools)


@router.post("/capital/sa-cva", response_model=SaCvaResult)
async def compute_sa_cva(
    request: Annotated[SaCvaRequest, like("sa-cva")], service: Service, pools: Threads
) -> Response:
    """Compute CVA capital by the standardised approach, from a book's sensitivities and those of its hedges."""
    return await compute(sa_cva, request, service=service, pools=pools)
