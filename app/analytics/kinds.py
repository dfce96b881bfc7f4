"""The kinds of job."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from app.analytics import xva
from app.analytics.context import Context
from app.schemas.base import Result, Schema
from app.schemas.xva import XvaRequest
from app.schemas.xva_result import XvaResult


@dataclass(frozen=True)
class Kind:
    name: str
    request: type[Schema]
    result: type[Result]
    check: Callable[[Any], float]  # refuses bad input without simulating, and returns the estimated cost
    run: Callable[[Any, Context], Result]


KINDS = {kind.name: kind for kind in (Kind("xva", XvaRequest, XvaResult, xva.check, xva.run),)}
