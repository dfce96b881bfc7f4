"""SIMM's FX risk class: a single bucket, with a risk factor for each currency (delta) or each pair (vega)."""

from collections.abc import Mapping
from typing import Any

from app.quant.margin.aggregation import (
    VOLATILITY_PER_RISK_WEIGHT,
    Amount,
    OptionMargins,
    concentration_factor,
    curvature_of_factors,
    single_factor,
    uniform,
    within_bucket,
)
from app.quant.margin.net_sensitivities import FxPairFactor, Vega
from app.schemas.simm_parameters import SimmFx

_UNLISTED_CATEGORY = 2  # the last of the three, counted from 0


class FxRiskClass:
    """Delta, vega and curvature margin, for amounts of which `per_usd` make a dollar."""

    def __init__(self, parameters: SimmFx, calculation_currency: str, per_usd: float | None) -> None:
        self._parameters = parameters
        self._calculation_currency = calculation_currency
        self._per_usd = per_usd

    def risk_weight(self, currency: str) -> float:
        """Return the delta risk weight of a currency against the calculation currency, in percent."""
        return self._parameters.risk_weights[self._high_volatility_count(currency, self._calculation_currency)]

    def delta_correlation(self, first: str, second: str) -> float:
        """Return the correlation of two currencies' rates against the calculation currency."""
        if first == second:
            return 1.0
        correlations = self._parameters.correlations
        if self._calculation_currency in self._parameters.high_volatility_currencies:
            correlations = self._parameters.correlations_in_high_volatility_currency
        return correlations[self._high_volatility_count(first, second)]

    def delta_concentration(self, currency: str, delta: Amount) -> Any:
        """Return CR, given a currency's delta for a rise of 1%."""
        thresholds = self._parameters.delta_thresholds
        threshold = thresholds[self._category(currency)] if thresholds else None
        return concentration_factor(delta, threshold, self._per_usd)

    def delta_margin(self, deltas: Mapping[str, Amount]) -> Amount:
        """Return K, with WS = risk weight x delta x CR, given the deltas of the foreign currencies."""
        currencies = list(deltas)
        factors = []
        for currency, delta in deltas.items():
            concentration = self.delta_concentration(currency, delta)
            factors.append(single_factor(delta * (self.risk_weight(currency) * concentration), concentration))

        def correlation(first: int, second: int) -> float:
            return self.delta_correlation(currencies[first], currencies[second])

        return within_bucket(factors, correlation).margin

    def option_margins(self, vegas: Mapping[FxPairFactor, Vega]) -> OptionMargins:
        """Return the vega and curvature margin. With sigma the volatility that a pair's delta risk weight implies:

        vega risk   VR = historical volatility ratio x sigma x vega,  WS = vega risk weight x CR x VR
        curvature   CVR = sigma x sum over expiries of SF x vega
        """
        parameters = self._parameters
        vega_factors = []
        curvature_factors = []
        for pair, vega in vegas.items():
            sigma = parameters.risk_weights[self._high_volatility_count(*pair)] * VOLATILITY_PER_RISK_WEIGHT
            vega_risk = parameters.historical_volatility_ratio * sigma * vega.total
            concentration = concentration_factor(vega_risk, self._vega_threshold(pair), self._per_usd)
            vega_factors.append(single_factor(parameters.vega_risk_weight * concentration * vega_risk, concentration))
            curvature_factors.append(single_factor(sigma * vega.curvature))
        aggregated = within_bucket(curvature_factors, uniform(parameters.vega_correlation**2)).margin
        return OptionMargins(
            vega=within_bucket(vega_factors, uniform(parameters.vega_correlation)).margin,
            curvature=curvature_of_factors(curvature_factors, aggregated),
        )

    def _high_volatility_count(self, first: str, second: str) -> int:
        """Return 0, 1 or 2, which is how the risk weights and correlations are indexed."""
        high_volatility = self._parameters.high_volatility_currencies
        return int(first in high_volatility) + int(second in high_volatility)

    def _category(self, currency: str) -> int:
        """Return a currency's concentration category, which is how the thresholds are indexed."""
        for category, currencies in enumerate(self._parameters.categories):
            if currency in currencies:
                return category
        return _UNLISTED_CATEGORY

    def _vega_threshold(self, pair: FxPairFactor) -> float | None:
        thresholds = self._parameters.vega_thresholds
        return thresholds[self._category(pair.first)][self._category(pair.second)] if thresholds else None
