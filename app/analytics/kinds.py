"""The kinds of job."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from app.analytics import (
    batch,
    bond_risk,
    book_explain,
    cdo_prices,
    cdo_risk,
    collateral_study,
    comparison,
    copula_calibration,
    cva_capital,
    cva_sensitivities,
    end_of_day,
    european,
    explain,
    loss_rate_study,
    margin,
    prices,
    quote,
    sa_ccr,
    sa_cva,
    sensitivities,
    xva,
)
from app.analytics.context import Context
from app.analytics.parts import Split
from app.schemas import studies
from app.schemas.base import Result, Schema
from app.schemas.comparison import ComparisonRequest, ComparisonResult
from app.schemas.credit_portfolio import BondRiskRequest, CalibrationRequest, CdoRequest, CdoRiskRequest
from app.schemas.credit_portfolio_result import BondRiskResult, CalibrationResult, CdoResult, CdoRiskResult
from app.schemas.cva_capital import CvaCapitalRequest, CvaCapitalResult, CvaSensitivitiesRequest, CvaSensitivitiesResult
from app.schemas.end_of_day import EndOfDayRequest, EndOfDayResult
from app.schemas.european import EuropeanRequest, EuropeanResult
from app.schemas.explain import ExplainRequest, ExplainResult
from app.schemas.loss_rate_study import LossRateStudyRequest, LossRateStudyResult
from app.schemas.margin import SimmRequest, SimmResult
from app.schemas.prices import PriceRequest, PriceResult
from app.schemas.quotes import QuoteRequest, QuoteResult
from app.schemas.sa_ccr import SaCcrRequest, SaCcrResult
from app.schemas.sa_cva import SaCvaRequest, SaCvaResult
from app.schemas.xva import XvaRequest
from app.schemas.xva_result import XvaResult


@dataclass(frozen=True)
class Kind:
    name: str
    request: type[Schema]
    result: type[Result]
    check: Callable[[Any], float]  # refuses bad input without simulating, and returns the estimated cost
    run: Callable[[Any, Context], Result]
    prepare: Callable[[Any], Callable[[Context], Result]] | None = None  # resolves, and returns the rest of `run`
    split: Callable[[Any], Split | None] = lambda _: None  # into parts for the workers, if the request has any

    def ready_to_run(self, request: Schema) -> Callable[[Context], Result]:
        return partial(self.run, request) if self.prepare is None else self.prepare(request)


KINDS = {
    kind.name: kind
    for kind in (
        Kind(name="xva", request=XvaRequest, result=XvaResult, check=xva.check, run=xva.run, prepare=xva.prepare),
        Kind(
            name="xva-batch",
            request=studies.BatchRequest,
            result=studies.BatchResult,
            check=batch.check,
            run=batch.run,
            split=batch.split,
        ),
        Kind(
            name="xva-sensitivities",
            request=studies.SensitivitiesRequest,
            result=studies.SensitivitiesResult,
            check=sensitivities.check,
            run=sensitivities.run,
        ),
        Kind(
            name="end-of-day",
            request=EndOfDayRequest,
            result=EndOfDayResult,
            check=end_of_day.check,
            run=end_of_day.run,
            split=end_of_day.split,
        ),
        Kind(
            name="xva-explain",
            request=ExplainRequest,
            result=ExplainResult,
            check=explain.check,
            run=explain.run,
            split=book_explain.split,
        ),
        Kind(
            name="cva-capital",
            request=CvaCapitalRequest,
            result=CvaCapitalResult,
            check=cva_capital.check,
            run=cva_capital.run,
            split=cva_capital.split,
        ),
        Kind(
            name="cva-sensitivities",
            request=CvaSensitivitiesRequest,
            result=CvaSensitivitiesResult,
            check=cva_sensitivities.check,
            run=cva_sensitivities.run,
        ),
        Kind(
            name="collateral-study",
            request=studies.CollateralStudyRequest,
            result=studies.CollateralStudyResult,
            check=collateral_study.check,
            run=collateral_study.run,
        ),
        Kind(
            name="loss-rate-study",
            request=LossRateStudyRequest,
            result=LossRateStudyResult,
            check=loss_rate_study.check,
            run=loss_rate_study.run,
        ),
        Kind(
            name="copula-calibration",
            request=CalibrationRequest,
            result=CalibrationResult,
            check=copula_calibration.check,
            run=copula_calibration.run,
        ),
        Kind(name="cdo-risk", request=CdoRiskRequest, result=CdoRiskResult, check=cdo_risk.check, run=cdo_risk.run),
        Kind(
            name="bond-risk", request=BondRiskRequest, result=BondRiskResult, check=bond_risk.check, run=bond_risk.run
        ),
    )
}


def _immediate(name: str, request: type[Schema], result: type[Result], run: Callable[[Any, Context], Result]) -> Kind:
    return Kind(
        name=name, request=request, result=result, check=lambda _: 0.0, run=run
    )  # each checks its own cost as it runs


# The questions that the gateway answers at once. They are listed for `xvadesk run`.
IMMEDIATE = {
    kind.name: kind
    for kind in (
        _immediate("prices", request=PriceRequest, result=PriceResult, run=prices.price),
        _immediate(
            "european-xva",
            request=EuropeanRequest,
            result=EuropeanResult,
            run=lambda each, _: european.price_european(each),
        ),
        _immediate("simm", request=SimmRequest, result=SimmResult, run=margin.margin),
        _immediate("sa-ccr", request=SaCcrRequest, result=SaCcrResult, run=sa_ccr.sa_ccr),
        _immediate("sa-cva", request=SaCvaRequest, result=SaCvaResult, run=sa_cva.sa_cva),
        _immediate("cdo", request=CdoRequest, result=CdoResult, run=cdo_prices.price_cdo),
        _immediate("quote", request=QuoteRequest, result=QuoteResult, run=quote.quote),
        _immediate("compare", request=ComparisonRequest, result=ComparisonResult, run=comparison.compare),
    )
}
