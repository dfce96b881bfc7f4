"""One calculation's CRIF sensitivities, netted by risk factor."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.quant.arrays import Floats
from app.quant.margin.aggregation import CURVATURE_SCALING, Bucket
from app.quant.margin.crif.risk_factors import RiskFactor, currencies_in
from app.quant.margin.crif.rows import CheckedRow, SensitivityRow
from app.quant.margin.net_sensitivities import (
    CreditFactor,
    CurrencyKey,
    EquityFactor,
    FxPairFactor,
    NetSensitivities,
    Vega,
)
from app.quant.margin.simm import Simm
from app.schemas.simm_parameters import TENORS


@dataclass
class _RateDeltas:
    """The deltas that make up one currency's interest rate bucket, per basis point."""

    sub_curves: list[Floats] = field(default_factory=list)  # each of shape (tenors,)
    inflation: float = 0.0
    cross_currency_basis: float = 0.0


def net_rows(rows: Sequence[CheckedRow], simm: Simm) -> dict[str, NetSensitivities]:
    """Return each product class's sensitivities in US dollars.

    Sums are exact, so that splitting or reordering rows changes nothing.
    """
    amounts: dict[RiskFactor, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if isinstance(row, SensitivityRow):
            amounts[row.factor][row.tenor].append(row.amount)

    by_product_class: dict[str, NetSensitivities] = defaultdict(NetSensitivities)
    rate_deltas: dict[CurrencyKey, _RateDeltas] = defaultdict(_RateDeltas)
    for factor in sorted(amounts):
        net = by_product_class[factor.product_class]
        qualifier = factor.qualifier
        by_tenor = np.array([math.fsum(amounts[factor].get(tenor, ())) for tenor in range(len(TENORS))])
        match factor.risk_type:
            case "Risk_IRCurve":
                rate_deltas[CurrencyKey(factor.product_class, qualifier)].sub_curves.append(by_tenor)
            case "Risk_Inflation":
                rate_deltas[CurrencyKey(factor.product_class, qualifier)].inflation = float(by_tenor.sum())
            case "Risk_XCcyBasis":
                rate_deltas[CurrencyKey(factor.product_class, qualifier)].cross_currency_basis = float(by_tenor.sum())
            case "Risk_IRVol":
                net.rate_vega[qualifier] = simm.interest_rate.vega_sums(by_tenor)
            case "Risk_InflationVol":
                net.inflation_vega[qualifier] = _vega(by_tenor)
            case "Risk_FX":
                net.fx_delta[qualifier] = by_tenor[0]
            case "Risk_FXVol":
                net.fx_vega[FxPairFactor(*currencies_in(qualifier))] = _vega(by_tenor)
            case "Risk_Equity":
                net.equity_delta[EquityFactor(factor.bucket, qualifier)] = by_tenor[0]
            case "Risk_EquityVol":
                net.equity_vega[EquityFactor(factor.bucket, qualifier)] = _vega(by_tenor)
            case "Risk_Commodity":
                net.commodity_delta[EquityFactor(factor.bucket, qualifier)] = by_tenor[0]
            case "Risk_CommodityVol":
                net.commodity_vega[EquityFactor(factor.bucket, qualifier)] = _vega(by_tenor)
            case "Risk_CreditQ":
                net.credit_qualifying.delta.update(_credit_factors(factor, by_tenor))
            case "Risk_CreditVol":
                net.credit_qualifying.vega.update(_credit_factors(factor, by_tenor))
            case "Risk_CreditNonQ":
                net.credit_non_qualifying.delta.update(_credit_factors(factor, by_tenor))
            case "Risk_CreditVolNonQ":
                net.credit_non_qualifying.vega.update(_credit_factors(factor, by_tenor))
            case "Risk_BaseCorr":
                net.base_correlation[qualifier] = by_tenor[0]
    for key, deltas in rate_deltas.items():
        by_product_class[key.product_class].rate_delta[key.currency] = _rate_bucket(key.currency, deltas, simm)
    return by_product_class


def _vega(by_expiry: Floats) -> Vega:
    return Vega(total=by_expiry.sum(), curvature=by_expiry @ CURVATURE_SCALING)


def _credit_factors(factor: RiskFactor, by_tenor: Floats) -> dict[CreditFactor, float]:
    return {
        CreditFactor(bucket=factor.bucket, qualifier=factor.qualifier, tenor=tenor, label=factor.label2): amount
        for tenor, amount in enumerate(by_tenor.tolist())
        if amount
    }


def _rate_bucket(currency: str, deltas: _RateDeltas, simm: Simm) -> Bucket:
    sub_curves = deltas.sub_curves or [np.zeros(len(TENORS))]
    return simm.interest_rate.delta_bucket(
        currency,
        sub_curves,
        concentration=simm.interest_rate.delta_concentration(currency, np.sum(sub_curves) + deltas.inflation),
        inflation=deltas.inflation,
        cross_currency_basis=deltas.cross_currency_basis,
    )
