"""ISDA SIMM's aggregation. An amount is a number, or an array over dates and paths: the code is the same."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from app.quant.arrays import Floats
from app.quant.margin.currencies import simm_currency
from app.quant.margin.parameters import TENOR_DAYS
from app.schemas.simm_parameters import RESIDUAL, SimmParameters

CURVATURE_SCALING = 0.5 * np.minimum(1, 14 / TENOR_DAYS)
_VOLATILITY_PER_WEIGHT = math.sqrt(365 / 14) / ndtri(0.99)
_CURVATURE_QUANTILE = ndtri(0.995) ** 2 - 1


class Bucket(NamedTuple):
    """SIMM's K, S and CR of one bucket."""

    margin: Any
    total: Any
    concentration: Any = 1.0


class Vega(NamedTuple):
    """One factor's vega summed over expiries, plainly and with the curvature scaling."""

    plain: Any
    scaled: Any


@dataclass
class Risk:
    """The netted sensitivities of one product class."""

    rate_delta: dict[str, Bucket] = field(default_factory=dict)
    rate_vega: dict[str, Floats] = field(default_factory=dict)  # by expiry tenor, first axis
    inflation_vega: dict[str, Vega] = field(default_factory=dict)
    fx_delta: dict[str, Any] = field(default_factory=dict)
    fx_vega: dict[tuple[str, ...], Vega] = field(default_factory=dict)  # by sorted pair
    equity_delta: dict[tuple[str, ...], Any] = field(default_factory=dict)  # by (bucket, name)
    equity_vega: dict[tuple[str, ...], Vega] = field(default_factory=dict)


class Simm:
    """One version, for amounts of which `per_usd` make a dollar; None switches concentration off."""

    def __init__(self, parameters: SimmParameters, calculation_currency: str, per_usd: float | None) -> None:
        self.parameters = parameters
        self.currency = simm_currency(calculation_currency)
        self._per_usd = per_usd
        self._tenors = np.array(parameters.rates.tenor_correlation)

    def margins(self, risks: Mapping[str, Risk]) -> tuple[Any, Any]:
        """Return the margin to collect and the margin to post, given each product class's risk."""
        sides = [self.parts(risk) for risk in risks.values()]
        collect = sum(self.combine(ours) for ours, _ in sides)
        if all(theirs is ours for ours, theirs in sides):
            return collect, collect
        return collect, sum(self.combine(theirs) for _, theirs in sides)

    def parts(self, risk: Risk) -> tuple[dict[tuple[str, str], Any], dict[tuple[str, str], Any]]:
        """Return each side's margins by risk class and type. Reversing every sign changes only curvature."""
        collect = {}
        post = {}
        if risk.rate_delta:
            collect["InterestRate", "Delta"] = self._across_currencies(list(risk.rate_delta.values()))
        if fx_delta := {currency: s for currency, s in risk.fx_delta.items() if currency != self.currency}:
            collect["FX", "Delta"] = self._fx_delta(fx_delta)
        if risk.equity_delta:
            collect["Equity", "Delta"] = self._equity(risk.equity_delta, "risk_weight", "delta_threshold")
        for name, has_vega, compute in (
            ("InterestRate", risk.rate_vega or risk.inflation_vega, self._rate_options),
            ("FX", risk.fx_vega, self._fx_options),
            ("Equity", risk.equity_vega, self._equity_options),
        ):
            if has_vega:
                collect[name, "Vega"], (collect[name, "Curvature"], post[name, "Curvature"]) = compute(risk)
        return collect, collect | post if post else collect

    def combine(self, parts: Mapping[tuple[str, str], Any]) -> Any:
        """Return a product class's margin."""
        by_class: dict[str, Any] = {}
        for (name, _), margin in parts.items():
            by_class[name] = by_class[name] + margin if name in by_class else margin
        names = list(by_class)
        p = self.parameters
        psi = {
            "Equity": p.rates_fx_correlation,
            "FX": p.rates_equity_correlation,
            "InterestRate": p.fx_equity_correlation,
        }

        def correlation(a: int, b: int) -> float:
            return next(value for absent, value in psi.items() if absent not in (names[a], names[b]))

        return _across([Bucket(margin, margin) for margin in by_class.values()], correlation)

    def rate_concentration(self, currency: str, net: Any) -> Any:
        return self._concentration(net, _for_currency(self.parameters.rates.delta_thresholds, currency))

    def rate_group(self, currency: str) -> str:
        groups = self.parameters.rates.currency_groups
        return next((name for name, members in groups.items() if currency in members), "high")

    def rate_bucket(
        self,
        currency: str,
        curves: Sequence[Floats],
        concentration: Any = 1.0,
        inflation: float = 0.0,
        basis: float = 0.0,
    ) -> Bucket:
        """Return one currency's bucket, from each sub-curve's sensitivities, which have tenors on their first axis."""
        p = self.parameters.rates
        weights = np.array(p.risk_weights[self.rate_group(currency)])
        matrix = weights[:, None] * self._tenors * weights
        summed = sum(curves[1:], curves[0])
        square = _quadratic(matrix, summed)
        if len(curves) > 1:
            square = p.sub_curve_correlation * square + (1 - p.sub_curve_correlation) * sum(
                _quadratic(matrix, s) for s in curves
            )
        square, total = _with_factor(
            square,
            total=np.tensordot(weights, summed, 1),
            weighted=p.inflation_risk_weight * inflation,
            correlation=p.inflation_correlation,
        )
        square = square * concentration**2
        total = total * concentration
        square, total = _with_factor(
            square, total=total, weighted=(p.basis_risk_weight or 0.0) * basis, correlation=p.basis_correlation or 0.0
        )
        return _bucket(square, total, concentration)

    def _concentration(self, amount: Any, threshold_millions: float | None) -> Any:
        if threshold_millions is None or self._per_usd is None:
            return 1.0
        threshold = threshold_millions * 1e6 * self._per_usd
        if max(np.max(amount), -np.min(amount)) <= threshold:  # the usual case; a plain 1 keeps later steps cheap
            return 1.0
        return np.sqrt(np.maximum(np.abs(amount) / threshold, 1.0))

    def _across_currencies(self, buckets: list[Bucket]) -> Any:
        return _across(
            buckets, lambda a, b: self.parameters.rates.currency_correlation * _likeness(buckets[a], buckets[b])
        )

    def _rate_options(self, risk: Risk) -> tuple[Any, tuple[Any, Any]]:
        p = self.parameters.rates
        vegas = []
        curvatures = []
        net = 0.0
        gross = 0.0
        for currency in sorted({*risk.rate_vega, *risk.inflation_vega}):
            vega = risk.rate_vega.get(currency, np.zeros(len(TENOR_DAYS)))
            inflation = risk.inflation_vega.get(currency, Vega(0.0, 0.0))
            square, total = _with_factor(
                _quadratic(self._tenors, vega),
                total=vega.sum(axis=0),
                weighted=inflation.plain,
                correlation=p.inflation_correlation,
            )
            concentration = self._concentration(total, _for_currency(p.vega_thresholds, currency))
            weight = p.vega_risk_weight * concentration
            vegas.append(_bucket(square * weight**2, total * weight, concentration))

            scaled = (vega.T * CURVATURE_SCALING).T
            square, total = _with_factor(
                _quadratic(self._tenors**2, scaled),
                total=scaled.sum(axis=0),
                weighted=inflation.scaled,
                correlation=p.inflation_correlation**2,
            )
            curvatures.append(_bucket(square, total))
            net = net + total
            gross = gross + np.abs(scaled).sum(axis=0) + abs(inflation.scaled)
        collect, post = _curvature(net, gross, _across(curvatures, lambda *_: p.currency_correlation**2))
        return self._across_currencies(vegas), (p.curvature_scale * collect, p.curvature_scale * post)

    def _volatile(self, *currencies: str) -> int:
        return sum(currency in self.parameters.fx.high_volatility_currencies for currency in currencies)

    def _category(self, currency: str) -> int:
        return next((i for i, members in enumerate(self.parameters.fx.categories) if currency in members), 2)

    def fx_concentration(self, currency: str, amount: Any) -> Any:
        thresholds = self.parameters.fx.delta_thresholds
        return self._concentration(amount, thresholds[self._category(currency)] if thresholds else None)

    def fx_weight(self, currency: str) -> float:
        return self.parameters.fx.risk_weights[self._volatile(currency, self.currency)]

    def fx_correlation(self, first: str, second: str) -> float:
        p = self.parameters.fx
        table = p.correlations_in_high_volatility_currency if self._volatile(self.currency) else p.correlations
        return 1.0 if first == second else table[self._volatile(first, second)]

    def _fx_delta(self, sensitivities: Mapping[str, Any]) -> Any:
        names = list(sensitivities)
        factors = []
        for currency, amount in sensitivities.items():
            concentration = self.fx_concentration(currency, amount)
            factors.append(_factor(amount * (self.fx_weight(currency) * concentration), concentration))
        return _within(factors, lambda a, b: self.fx_correlation(names[a], names[b])).margin

    def _fx_options(self, risk: Risk) -> tuple[Any, tuple[Any, Any]]:
        p = self.parameters.fx
        vegas = []
        curvatures = []
        for pair, vega in risk.fx_vega.items():
            volatility = p.risk_weights[self._volatile(*pair)] * _VOLATILITY_PER_WEIGHT
            amount = p.historical_volatility_ratio * volatility * vega.plain
            first, second = map(self._category, pair)
            concentration = self._concentration(amount, p.vega_thresholds[first][second] if p.vega_thresholds else None)
            vegas.append(_factor(p.vega_risk_weight * concentration * amount, concentration))
            curvatures.append(_factor(volatility * vega.scaled))
        spread = _within(curvatures, lambda *_: p.vega_correlation**2).margin
        return _within(vegas, lambda *_: p.vega_correlation).margin, _curvature(*_net_and_gross(curvatures), spread)

    def _equity(self, amounts: Mapping[tuple[str, ...], Any], weight: str, threshold: str) -> Any:
        factors = defaultdict(list)
        for (bucket, _), amount in amounts.items():
            terms = self.parameters.equity.buckets[bucket]
            concentration = self._concentration(amount, getattr(terms, threshold))
            factors[bucket].append(_factor(amount * (getattr(terms, weight) * concentration), concentration))
        return sum(self._equity_buckets(part, 1) for part in _residual_apart(factors))

    def _equity_buckets(self, factors: Mapping[str, list[Bucket]], power: int) -> Any:
        p = self.parameters.equity
        names = list(factors)
        buckets = [_within(factors[name], lambda *_, name=name: p.buckets[name].correlation ** power) for name in names]
        return _across(buckets, lambda a, b: p.bucket_correlation[int(names[a]) - 1][int(names[b]) - 1] ** power)

    def _equity_options(self, risk: Risk) -> tuple[Any, tuple[Any, Any]]:
        p = self.parameters.equity
        amounts = {}
        curvatures = defaultdict(list)
        for key, vega in risk.equity_vega.items():
            volatility = p.buckets[key[0]].risk_weight * _VOLATILITY_PER_WEIGHT
            amounts[key] = p.historical_volatility_ratio * volatility * vega.plain
            if p.buckets[key[0]].has_curvature:
                curvatures[key[0]].append(_factor(volatility * vega.scaled))
        sides = [
            _curvature(
                *_net_and_gross([each for bucket in part.values() for each in bucket]), self._equity_buckets(part, 2)
            )
            for part in _residual_apart(curvatures)
        ]
        curvature = sum((side[0] for side in sides), 0.0), sum((side[1] for side in sides), 0.0)
        return self._equity(amounts, "vega_risk_weight", "vega_threshold"), curvature


def _for_currency(thresholds: Mapping[str, float] | None, currency: str) -> float | None:
    return None if thresholds is None else thresholds.get(currency, thresholds["other"])


def _residual_apart(factors: Mapping[str, list[Bucket]]) -> list[dict[str, list[Bucket]]]:
    parts = ({name: each for name, each in factors.items() if (name == RESIDUAL) == side} for side in (False, True))
    return [part for part in parts if part]


def _quadratic(matrix: Floats, vectors: Floats) -> Any:
    return np.einsum("i...,i...->...", np.tensordot(matrix, vectors, 1), vectors)


def _with_factor(square: Any, total: Any, weighted: float, correlation: float) -> tuple[Any, Any]:
    """Add a factor that has one correlation with all that came before."""
    return (square + weighted * (weighted + 2 * correlation * total), total + weighted) if weighted else (square, total)


def _root(square: Any) -> Any:
    return np.sqrt(np.maximum(square, 0.0))


def _bucket(square: Any, total: Any, concentration: Any = 1.0) -> Bucket:
    margin = _root(square)
    return Bucket(margin, np.clip(total, -margin, margin), concentration)


def _factor(weighted: Any, concentration: Any = 1.0) -> Bucket:
    return Bucket(weighted, weighted, concentration)


def _likeness(a: Bucket, b: Bucket) -> Any:
    return np.minimum(a.concentration, b.concentration) / np.maximum(a.concentration, b.concentration)


def _across(buckets: Sequence[Bucket], correlation: Callable[..., Any]) -> Any:
    if len(buckets) <= 1:
        return np.abs(buckets[0].margin) if buckets else 0.0
    square = np.square(buckets[0].margin)
    for bucket in buckets[1:]:
        square = square + np.square(bucket.margin)
    for a, b in itertools.combinations(range(len(buckets)), 2):
        square = square + (2 * correlation(a, b)) * buckets[a].total * buckets[b].total
    return _root(square)


def _within(factors: Sequence[Bucket], correlation: Callable[..., float]) -> Bucket:
    margin = _across(factors, lambda a, b: correlation(a, b) * _likeness(factors[a], factors[b]))
    return Bucket(margin, np.clip(sum(factor.total for factor in factors), -margin, margin))


def _net_and_gross(factors: Sequence[Bucket]) -> tuple[Any, Any]:
    return sum(factor.total for factor in factors), sum(np.abs(factor.total) for factor in factors)


def _curvature(net: Any, gross: Any, spread: Any) -> tuple[Any, Any]:
    def side(net: Any) -> Any:
        theta = np.minimum(net / np.maximum(gross, 1e-300), 0.0)
        return np.maximum(net + (_CURVATURE_QUANTILE * (1 + theta) - theta) * spread, 0.0)

    return side(net), side(-net)
