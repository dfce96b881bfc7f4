"""The standardised approach to CVA capital: Basel MAR50.51 to 50.53.

With WS a weighted sensitivity net of hedges, H that of the hedges alone, k and l risk factors, and b and c buckets:

    within a bucket   K_b = sqrt(sum_kl rho_kl WS_k WS_l + R sum_k H_k^2)
                      S_b = sum_k WS_k, kept between -K_b and K_b
    across buckets    K = m sqrt(sum_b K_b^2 + sum_(b != c) gamma_bc S_b S_c)
    capital           the sum of K over the risk classes, delta and vega apart
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import cast, get_args

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital import sa_cva_parameters as rules
from app.quant.capital.irb import RWA_PER_CAPITAL
from app.quant.capital.sa_cva_rows import Factor, Weighted, weighted_rows
from app.quant.margin.currencies import currency_warnings
from app.schemas.sa_cva import (
    INDEX_SECTOR,
    RiskClass,
    SaCvaBucket,
    SaCvaClass,
    SaCvaRequest,
    SaCvaResult,
    SaCvaRow,
    SpreadFactor,
)

_TENOR_CORRELATION = rules.OTHER_TENOR + (1 - rules.OTHER_TENOR) * np.eye(len(rules.SPREAD_TENORS))


class SaCvaCharge:
    """The charge of a book's sensitivities, which are refused if they are outside the rules."""

    def __init__(self, request: SaCvaRequest) -> None:
        self._request = request
        self._weighted = weighted_rows(request)
        self._buckets = {
            risk_class: {name: _bucket(risk_class, name, factors=own, request=request) for name, own in buckets.items()}
            for risk_class, buckets in self._weighted.items()
        }

    def by_class(self, added: Sequence[SaCvaRow] = ()) -> dict[RiskClass, float]:
        """Return K of each risk class, with some more rows in the book. Only their buckets are aggregated again."""
        request = self._request
        buckets = {risk_class: dict(own) for risk_class, own in self._buckets.items()}
        more = weighted_rows(request.model_copy(update={"rows": added, "related_names": ()}))
        for risk_class, by_bucket in more.items():
            for name, own in by_bucket.items():
                factors = dict(self._weighted.get(risk_class, {}).get(name, {}))
                factors |= {factor: weighted.plus(factors.get(factor, Weighted())) for factor, weighted in own.items()}
                buckets.setdefault(risk_class, {})[name] = _bucket(risk_class, name, factors=factors, request=request)
        return {
            risk_class: request.multiplier * _across_buckets(risk_class, list(buckets[risk_class].values()))
            for risk_class in get_args(RiskClass)
            if risk_class in buckets
        }

    def capital(self, added: Sequence[SaCvaRow] = ()) -> float:
        """Return the sum of `by_class`."""
        return sum(self.by_class(added).values(), 0.0)

    def report(self) -> SaCvaResult:
        """Return the charge by risk class and bucket."""
        request = self._request
        classes = []
        for risk_class, capital in self.by_class().items():
            buckets = sorted(self._buckets[risk_class].values(), key=lambda each: (len(each.bucket), each.bucket))
            classes.append(SaCvaClass.model_validate({"class": risk_class, "capital": capital, "buckets": buckets}))

        capital = sum(each.capital for each in classes)
        currencies = {bucket for name, own in self._buckets.items() if name[:2] in ("ir", "fx") for bucket in own}
        warnings = currency_warnings({request.reporting_currency, *currencies})
        if request.partial:
            warnings.append("the book's sensitivities leave out a netting set that has failed")
        return SaCvaResult(
            as_of=request.as_of,
            currency=request.reporting_currency,
            capital=capital,
            rwa=RWA_PER_CAPITAL * capital,
            classes=classes,
            warnings=warnings,
        )


def _bucket(
    risk_class: RiskClass, name: str, *, factors: Mapping[Factor, Weighted], request: SaCvaRequest
) -> SaCvaBucket:
    if risk_class == "counterparty_spread_delta":
        square = _square_of_spreads(cast(Mapping[SpreadFactor, Weighted], factors), name, request)
    elif risk_class == "ir_vega":
        square = _square(factors, list(rules.RATE_VEGA_WEIGHTS), rules.WITH_INFLATION)
    elif risk_class == "ir_delta" and rules.has_rate_tenors(name, request.reporting_currency):
        square = _square(factors, list(rules.RATE_WEIGHTS), rules.RATE_CORRELATION)
    elif risk_class == "ir_delta":
        square = _square(factors, list(rules.OTHER_RATE_WEIGHTS), rules.WITH_INFLATION)
    else:  # which has one factor
        square = sum(each.net for each in factors.values()) ** 2
    square += rules.HEDGE_DISALLOWANCE * sum(each.hedge**2 for each in factors.values())
    capital = math.sqrt(max(square, 0.0))
    total = sum(each.net for each in factors.values())
    return SaCvaBucket(bucket=name, capital=capital, weighted_sum=min(max(total, -capital), capital))


def _square(factors: Mapping[Factor, Weighted], order: Sequence[str], correlation: Floats) -> float:
    weighted = np.array([factors.get(factor, Weighted()).net for factor in order])
    return float(weighted @ correlation @ weighted)


def _square_of_spreads(factors: Mapping[SpreadFactor, Weighted], bucket: str, request: SaCvaRequest) -> float:
    """Return sum_kl rho_kl WS_k WS_l without a matrix, since a bucket may hold thousands of names.

    Every pair of names is first counted as unrelated and of different quality. Pairs of one quality, related pairs
    and each name with itself then add their differences.
    """
    by_name: dict[str, Floats] = defaultdict(lambda: np.zeros(len(rules.SPREAD_TENORS)))
    by_quality: dict[str, Floats] = defaultdict(lambda: np.zeros(len(rules.SPREAD_TENORS)))
    for factor, weighted in factors.items():
        tenor = rules.SPREAD_TENORS.index(factor.tenor)
        by_name[factor.name][tenor] += weighted.net
        by_quality[request.names[factor.name].quality][tenor] += weighted.net

    def product(first: Floats, second: Floats) -> float:
        return float(first @ _TENOR_CORRELATION @ second)

    unrelated = rules.OTHER_INDEX if bucket == INDEX_SECTOR else rules.OTHER_NAME
    total = np.sum(list(by_quality.values()), axis=0)
    square = unrelated * rules.OTHER_QUALITY * product(total, total)
    square += unrelated * (1 - rules.OTHER_QUALITY) * sum(product(each, each) for each in by_quality.values())
    square += (1 - unrelated) * sum(product(each, each) for each in by_name.values())
    groups = (sorted(by_name.keys() & set(group)) for group in request.related_names)
    for first, second in sorted({pair for group in groups for pair in itertools.combinations(group, 2)}):
        quality = 1.0 if request.names[first].quality == request.names[second].quality else rules.OTHER_QUALITY
        square += 2 * (rules.RELATED_NAME - unrelated) * quality * product(by_name[first], by_name[second])
    return square


def _across_buckets(risk_class: RiskClass, buckets: Sequence[SaCvaBucket]) -> float:
    square = sum(bucket.capital**2 for bucket in buckets)
    for first, second in itertools.combinations(buckets, 2):
        square += 2 * _gamma(risk_class, first.bucket, second.bucket) * first.weighted_sum * second.weighted_sum
    return math.sqrt(max(square, 0.0))


def _gamma(risk_class: RiskClass, first: str, second: str) -> float:
    if risk_class == "counterparty_spread_delta":
        return rules.across_sectors(first, second)
    if risk_class in ("equity_delta", "equity_vega"):
        return rules.across_equities(first, second)
    return rules.ACROSS_RATES if risk_class in ("ir_delta", "ir_vega") else rules.ACROSS_FX
