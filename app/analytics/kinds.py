"""The kinds of job."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from app.analytics import (
    batch,
    bond_risk,
    cdo_prices,
    cdo_risk,
    collateral_study,
    copula_calibration,
    european,
    loss_rate_study,
    margin,
    prices,
    quote,
    sa_ccr,
    sensitivities,
    xva,
)
from app.analytics.context import Context
from app.schemas import studies
from app.schemas.base import Result, Schema
from app.schemas.credit_portfolio import BondRiskRequest, CalibrationRequest, CdoRequest, CdoRiskRequest
from app.schemas.credit_portfolio_result import BondRiskResult, CalibrationResult, CdoResult, CdoRiskResult
from app.schemas.european import EuropeanRequest, EuropeanResult
from app.schemas.loss_rate_study import LossRateStudyRequest, LossRateStudyResult
from app.schemas.margin import SimmRequest, SimmResult
from app.schemas.prices import PriceRequest, PriceResult
from app.schemas.quotes import QuoteRequest, QuoteResult
from app.schemas.sa_ccr import SaCcrRequest, SaCcrResult
from app.schemas.xva import XvaRequest
from app.schemas.xva_result import XvaResult


@dataclass(frozen=True)
class Kind:
    name: str
    request: type[Schema]
    result: type[Result]
    check: Callable[[Any], float]  # refuses bad input without simulating, and returns the estimated cost
    run: Callable[[Any, Context], Result]


KINDS = {
    kind.name: kind
    for kind in (
        Kind("xva", XvaRequest, XvaResult, xva.check, xva.run),
        Kind("xva-batch", studies.BatchRequest, studies.BatchResult, batch.check, batch.run),
        Kind(
            "xva-sensitivities",
            studies.SensitivitiesRequest,
            studies.SensitivitiesResult,
            sensitivities.check,
            sensitivities.run,
        ),
        Kind(
            "collateral-study",
            studies.CollateralStudyRequest,
            studies.CollateralStudyResult,
            collateral_study.check,
            collateral_study.run,
        ),
        Kind("loss-rate-study", LossRateStudyRequest, LossRateStudyResult, loss_rate_study.check, loss_rate_study.run),
        Kind(
            "copula-calibration",
            CalibrationRequest,
            CalibrationResult,
            copula_calibration.check,
            copula_calibration.run,
        ),
        Kind("cdo-risk", CdoRiskRequest, CdoRiskResult, cdo_risk.check, cdo_risk.run),
        Kind("bond-risk", BondRiskRequest, BondRiskResult, bond_risk.check, bond_risk.run),
    )
}


def _immediate(name: str, request: type[Schema], result: type[Result], run: Callable[[Any, Context], Result]) -> Kind:
    return Kind(name, request, result, lambda _: 0.0, run)  # each checks its own cost as it runs


# The questions that the gateway answers at once. They are listed for `xvadesk run`.
IMMEDIATE = {
    kind.name: kind
    for kind in (
        _immediate("prices", PriceRequest, PriceResult, prices.price),
        _immediate("european-xva", EuropeanRequest, EuropeanResult, lambda each, _: european.price_european(each)),
        _immediate("simm", SimmRequest, SimmResult, margin.margin),
        _immediate("sa-ccr", SaCcrRequest, SaCcrResult, sa_ccr.sa_ccr),
        _immediate("cdo", CdoRequest, CdoResult, cdo_prices.price_cdo),
        _immediate("quote", QuoteRequest, QuoteResult, quote.quote),
    )
}
