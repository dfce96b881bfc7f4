"""SA-CVA's rows, checked, weighted and added up by risk factor."""

import re
from collections import defaultdict
from typing import NamedTuple

from app.quant.capital import sa_cva_parameters as rules
from app.schemas.errors import MOST_ERRORS, FieldError, InputError, read_each, suggest
from app.schemas.sa_cva import RiskClass, SaCvaRequest, SaCvaRow, SpreadFactor


class Weighted(NamedTuple):
    """One risk factor's sensitivities times its risk weight."""

    net: float = 0.0  # WS: of CVA, less the hedges
    hedge: float = 0.0

    def plus(self, other: "Weighted") -> "Weighted":
        """Return the sum of the two."""
        return Weighted(self.net + other.net, self.hedge + other.hedge)


Factor = str | SpreadFactor
WeightedByBucket = dict[str, dict[Factor, Weighted]]


def weighted_rows(request: SaCvaRequest) -> dict[RiskClass, WeightedByBucket]:
    """Return each risk class's weighted sensitivities, or raise the first error of each bad row."""
    read, errors = read_each(enumerate(request.rows), lambda number, row: _read(row, request, f"/rows/{number}"))
    errors += [
        FieldError(pointer=f"/related_names/{group}/{place}", message=_not_among_names(name, request))
        for group, names in enumerate(request.related_names)
        for place, name in enumerate(names)
        if name not in request.names and len(errors) < MOST_ERRORS
    ][:MOST_ERRORS]
    if errors:
        raise InputError.of(errors)

    by_class: dict[RiskClass, WeightedByBucket] = defaultdict(lambda: defaultdict(dict))
    for row, (bucket, factor, weight) in zip(request.rows, read, strict=True):
        factors = by_class[row.class_][bucket]
        weighted = Weighted(net=weight * (row.s_cva - row.s_hedge), hedge=weight * row.s_hedge)
        factors[factor] = weighted.plus(factors.get(factor, Weighted()))
    return by_class


def _read(row: SaCvaRow, request: SaCvaRequest, at: str) -> tuple[str, Factor, float]:
    """Return a row's bucket, its factor and that factor's risk weight."""
    if row.class_ == "counterparty_spread_delta":
        return _read_spread(row, request, at)
    bucket = row.bucket.strip().upper()
    weights = _weights(row.class_, bucket, reporting_currency=request.reporting_currency, at=f"{at}/bucket")
    factor = row.factor.strip().lower() if isinstance(row.factor, str) else ""
    if factor not in weights:
        raise InputError(f"{at}/factor", f"is no factor of {row.class_} in {bucket}, which has {', '.join(weights)}")
    return bucket, factor, weights[factor]


def _weights(risk_class: RiskClass, bucket: str, *, reporting_currency: str, at: str) -> dict[str, float]:
    """Return the risk weight of each of a bucket's factors, or refuse the bucket."""
    if risk_class in ("equity_delta", "equity_vega"):
        if bucket not in rules.EQUITY_WEIGHTS:
            raise InputError(at, "an equity bucket is a number from 1 to 13")
        if risk_class == "equity_delta":
            return {"spot": rules.EQUITY_WEIGHTS[bucket]}
        return {"volatility": rules.equity_vega_weight(bucket)}

    if not re.fullmatch("[A-Z]{3}", bucket):
        raise InputError(at, "must be a currency")
    if risk_class == "ir_delta":
        return rules.RATE_WEIGHTS if rules.has_rate_tenors(bucket, reporting_currency) else rules.OTHER_RATE_WEIGHTS
    if risk_class == "ir_vega":
        return rules.RATE_VEGA_WEIGHTS
    if bucket == reporting_currency:
        raise InputError(at, "is the reporting currency: FX risk is that of each other currency against it")
    return {"spot": rules.FX_WEIGHT} if risk_class == "fx_delta" else {"volatility": rules.FX_VEGA_WEIGHT}


def _read_spread(row: SaCvaRow, request: SaCvaRequest, at: str) -> tuple[str, Factor, float]:
    factor = row.factor
    if isinstance(factor, str):
        raise InputError(f"{at}/factor", 'a spread\'s factor is its name and tenor, as in {"name": "A", "tenor": 5}')
    if factor.name not in request.names:
        raise InputError(f"{at}/factor/name", _not_among_names(factor.name, request))
    if factor.tenor not in rules.SPREAD_TENORS:
        raise InputError(f"{at}/factor/tenor", "must be 0.5, 1, 3, 5 or 10")
    name = request.names[factor.name]
    bucket = rules.spread_bucket(name)
    if row.bucket.strip().lower() not in (bucket, name.sector):
        raise InputError(f"{at}/bucket", f"is {row.bucket}, but names puts {factor.name} in {bucket}")
    return bucket, factor, rules.spread_weight(name)


def _not_among_names(name: str, request: SaCvaRequest) -> str:
    return f"names has no '{name}'{suggest(name, request.names)}"
