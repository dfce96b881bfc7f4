"""The kinds of job."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from app.analytics import european, loss_rate_study, prices, xva
from app.analytics.context import Context
from app.schemas.base import Result, Schema
from app.schemas.european import EuropeanRequest, EuropeanResult, LossRateStudyRequest, LossRateStudyResult
from app.schemas.prices import PriceRequest, PriceResult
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
        Kind("loss-rate-study", LossRateStudyRequest, LossRateStudyResult, loss_rate_study.check, loss_rate_study.run),
    )
}


def _immediate(name: str, request: type[Schema], result: type[Result], answer: Callable[[Any], Result]) -> Kind:
    return Kind(name, request, result, lambda _: 0.0, lambda each, _: answer(each))


# The questions that the gateway answers at once. They are listed for `xvadesk run`.
IMMEDIATE = {
    kind.name: kind
    for kind in (
        _immediate("prices", PriceRequest, PriceResult, prices.price),
        _immediate("european-xva", EuropeanRequest, EuropeanResult, european.price_european),
    )
}
