"""ISDA SIMM, from net sensitivities to the margin (ISDA SIMM Methodology, section B).

risk class      IM = delta margin + vega margin + curvature margin + base correlation margin
product class   sqrt(sum_r IM_r^2 + sum_(r != s) psi_rs IM_r IM_s), over its risk classes r and s
SIMM            the sum over product classes
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from app.quant.margin.aggregation import Amount, OptionMargins, across_buckets, single_factor
from app.quant.margin.credit import CreditRiskClass, base_correlation_margin
from app.quant.margin.currencies import simm_currency
from app.quant.margin.equity import EquityRiskClass
from app.quant.margin.fx import FxRiskClass
from app.quant.margin.interest_rate import InterestRateRiskClass
from app.quant.margin.net_sensitivities import CreditSensitivities, NetSensitivities
from app.quant.margin.sides import CollectAndPost
from app.schemas.simm_parameters import SimmParameters

RiskClass = Literal["InterestRate", "CreditQualifying", "CreditNonQualifying", "Equity", "Commodity", "FX"]


class MarginComponent(NamedTuple):
    """One risk class's delta, vega, curvature or base correlation margin."""

    risk_class: RiskClass
    margin_type: Literal["Delta", "Vega", "Curvature", "BaseCorr"]
    amount: Amount


class Simm:
    """One version of SIMM. Margins have the currency and the shape of the sensitivities.

    Args:
        calculation_currency: the one currency that carries no FX risk.
        per_usd: how many units of an amount make a US dollar; None switches concentration thresholds off.
    """

    def __init__(self, parameters: SimmParameters, calculation_currency: str, per_usd: float | None) -> None:
        self.parameters = parameters
        self.calculation_currency = simm_currency(calculation_currency)
        self.interest_rate = InterestRateRiskClass(parameters.rates, per_usd)
        self.fx = FxRiskClass(parameters.fx, self.calculation_currency, per_usd)
        self.equity = EquityRiskClass(parameters.equity, per_usd)
        self._per_usd = per_usd

    def margins(self, by_product_class: Mapping[str, NetSensitivities]) -> CollectAndPost[Amount]:
        """Return each side's initial margin, before any threshold."""
        components = [self.components(sensitivities) for sensitivities in by_product_class.values()]
        collect = sum(self.product_class_margin(sides.collect) for sides in components)
        if all(sides.post is sides.collect for sides in components):
            return CollectAndPost(collect, collect)
        post = sum(self.product_class_margin(sides.post) for sides in components)
        return CollectAndPost(collect, post)

    def components(self, sensitivities: NetSensitivities) -> CollectAndPost[list[MarginComponent]]:
        """Return what makes up one product class's margin.

        Reversing every sign changes only curvature, so without options both sides have the very same list.
        """
        deltas = self._delta_margins(sensitivities)
        options = self._option_margins(sensitivities)
        if not options:
            return CollectAndPost(deltas, deltas)
        collect = list(deltas)
        post = list(deltas)
        for risk_class, margins in options.items():
            vega = MarginComponent(risk_class, "Vega", margins.vega)
            collect += [vega, MarginComponent(risk_class, "Curvature", margins.curvature.collect)]
            post += [vega, MarginComponent(risk_class, "Curvature", margins.curvature.post)]
        return CollectAndPost(collect, post)

    def product_class_margin(self, components: Sequence[MarginComponent]) -> Amount:
        """Add up each risk class's components, and aggregate the risk classes with the correlations psi."""
        by_risk_class: dict[RiskClass, Amount] = {}
        for risk_class, _, amount in components:
            by_risk_class[risk_class] = by_risk_class[risk_class] + amount if risk_class in by_risk_class else amount
        risk_classes = list(by_risk_class)

        def psi(first: int, second: int) -> float:
            return self.parameters.psi(risk_classes[first], risk_classes[second])

        return across_buckets([single_factor(margin) for margin in by_risk_class.values()], psi)

    def _delta_margins(self, sensitivities: NetSensitivities) -> list[MarginComponent]:
        components = []
        if sensitivities.rate_delta:
            margin = self.interest_rate.across_currencies(list(sensitivities.rate_delta.values()))
            components.append(MarginComponent("InterestRate", "Delta", margin))
        foreign_deltas = dict(sensitivities.fx_delta)
        foreign_deltas.pop(self.calculation_currency, None)
        if foreign_deltas:
            components.append(MarginComponent("FX", "Delta", self.fx.delta_margin(foreign_deltas)))
        if sensitivities.equity_delta:
            components.append(MarginComponent("Equity", "Delta", self.equity.delta_margin(sensitivities.equity_delta)))
        if sensitivities.commodity_delta:
            margin = self._commodity().delta_margin(sensitivities.commodity_delta)
            components.append(MarginComponent("Commodity", "Delta", margin))
        for name, credit, own in self._credit_classes(sensitivities):
            if own.delta:
                components.append(MarginComponent(name, "Delta", credit.delta_margin(own.delta)))
        if sensitivities.base_correlation:
            assert self.parameters.base_correlation is not None
            margin = base_correlation_margin(self.parameters.base_correlation, sensitivities.base_correlation.values())
            components.append(MarginComponent("CreditQualifying", "BaseCorr", margin))
        return components

    def _option_margins(self, sensitivities: NetSensitivities) -> dict[RiskClass, OptionMargins]:
        margins: dict[RiskClass, OptionMargins] = {}
        rate_vega = sensitivities.rate_vega
        inflation_vega = sensitivities.inflation_vega
        if rate_vega or inflation_vega:
            margins["InterestRate"] = self.interest_rate.option_margins(rate_vega, inflation_vega)
        if sensitivities.fx_vega:
            margins["FX"] = self.fx.option_margins(sensitivities.fx_vega)
        if sensitivities.equity_vega:
            margins["Equity"] = self.equity.option_margins(sensitivities.equity_vega)
        if sensitivities.commodity_vega:
            margins["Commodity"] = self._commodity().option_margins(sensitivities.commodity_vega)
        for name, credit, own in self._credit_classes(sensitivities):
            if own.vega:
                margins[name] = credit.option_margins(own.vega)
        return margins

    def _commodity(self) -> EquityRiskClass:
        assert self.parameters.commodity is not None  # or its rows were refused
        return EquityRiskClass(self.parameters.commodity, self._per_usd)

    def _credit_classes(
        self, sensitivities: NetSensitivities
    ) -> Iterator[tuple[RiskClass, CreditRiskClass, CreditSensitivities]]:
        """Yield each credit class that the version has, with its sensitivities. The rows of another were refused."""
        if self.parameters.credit_qualifying is not None:
            credit = CreditRiskClass(self.parameters.credit_qualifying, self._per_usd, is_qualifying=True)
            yield "CreditQualifying", credit, sensitivities.credit_qualifying
        if self.parameters.credit_non_qualifying is not None:
            credit = CreditRiskClass(self.parameters.credit_non_qualifying, self._per_usd, is_qualifying=False)
            yield "CreditNonQualifying", credit, sensitivities.credit_non_qualifying
