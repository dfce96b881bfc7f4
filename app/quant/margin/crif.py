"""Sensitivities in ISDA's Common Risk Interchange Format (CRIF), checked and netted by risk factor."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.margin.aggregation import CURVATURE_SCALING, Bucket
from app.quant.margin.currencies import currency_warnings, simm_currency
from app.quant.margin.net_sensitivities import CurrencyKey, EquityFactor, FxPairFactor, NetSensitivities, Vega
from app.quant.margin.simm import Simm
from app.schemas.errors import MOST_ERRORS, FieldError, InputError, suggest
from app.schemas.margin import CrifRow
from app.schemas.simm_parameters import TENORS, SimmParameters

PRODUCT_CLASSES = ("RatesFX", "Credit", "Equity", "Commodity")
SUB_CURVES = ("OIS", "Libor1m", "Libor3m", "Libor6m", "Libor12m", "Prime", "Municipal")


class _RowLayout(NamedTuple):
    """What the rows of one risk type hold."""

    qualifier: Literal["currency", "pair", "equity"]
    has_tenor: bool  # in Label1


_LAYOUTS = {
    "Risk_IRCurve": _RowLayout("currency", has_tenor=True),
    "Risk_Inflation": _RowLayout("currency", has_tenor=False),
    "Risk_XCcyBasis": _RowLayout("currency", has_tenor=False),
    "Risk_IRVol": _RowLayout("currency", has_tenor=True),
    "Risk_InflationVol": _RowLayout("currency", has_tenor=True),
    "Risk_FX": _RowLayout("currency", has_tenor=False),
    "Risk_FXVol": _RowLayout("pair", has_tenor=True),
    "Risk_Equity": _RowLayout("equity", has_tenor=False),
    "Risk_EquityVol": _RowLayout("equity", has_tenor=True),
}
_RISK_TYPES = list(_LAYOUTS)
# By a word that the names of their risk types contain.
_UNSUPPORTED_RISK_CLASSES = {"credit": "credit", "basecorr": "credit", "commodity": "commodity"}
_VOLATILITY_GROUPS = {"1": "regular", "2": "low", "3": "high"}  # by the Bucket of a Risk_IRCurve row
_MOST_QUALIFIERS = 2000


class _RiskFactor(NamedTuple):
    """What rows net on, besides their tenor. A field that the risk type does not use is empty."""

    product_class: str
    risk_type: str
    bucket: str  # of an equity
    qualifier: str  # a currency, a pair in alphabetical order, or an equity's name
    sub_curve: str


_AmountsByTenor = dict[int, list[float]]  # by position in TENORS; a risk type without tenors has all under 0


@dataclass
class _RateDeltas:
    """The deltas that make up one currency's interest rate bucket, per basis point."""

    sub_curves: list[Floats] = field(default_factory=list)  # each of shape (tenors,)
    inflation: float = 0.0
    cross_currency_basis: float = 0.0


def net_rows(rows: Sequence[CrifRow], simm: Simm) -> dict[str, NetSensitivities]:
    """Return each product class's sensitivities in US dollars, or refuse the rows.

    Sums are exact, so that splitting or reordering rows changes nothing.
    """
    amounts = _amounts_by_risk_factor(rows, simm.parameters)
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
                net.fx_vega[FxPairFactor(*_currencies_in(qualifier))] = _vega(by_tenor)
            case "Risk_Equity":
                net.equity_delta[EquityFactor(factor.bucket, qualifier)] = by_tenor[0]
            case "Risk_EquityVol":
                net.equity_vega[EquityFactor(factor.bucket, qualifier)] = _vega(by_tenor)
    for key, deltas in rate_deltas.items():
        by_product_class[key.product_class].rate_delta[key.currency] = _rate_bucket(key.currency, deltas, simm)
    return by_product_class


def row_warnings(rows: Sequence[CrifRow], simm: Simm) -> list[str]:
    """Return what looks wrong in rows that `net_rows` has accepted: unknown currencies, and their buckets."""
    currencies = {simm.calculation_currency}
    in_wrong_bucket = set()
    for risk_type, qualifier, bucket in {(row.RiskType, row.Qualifier, row.Bucket) for row in rows}:
        risk_type = _one_of(risk_type, names=_RISK_TYPES, at="", what="")
        qualifier = qualifier.strip().upper()
        if _LAYOUTS[risk_type].qualifier != "equity":
            currencies.update(_currencies_in(qualifier))
        stated_group = _VOLATILITY_GROUPS.get(bucket.strip()) if risk_type == "Risk_IRCurve" else None
        if stated_group is not None and stated_group != simm.interest_rate.volatility_group(simm_currency(qualifier)):
            in_wrong_bucket.add(qualifier)
    warnings = currency_warnings(currencies)
    if in_wrong_bucket:
        warnings.append(
            f"Bucket is not the volatility group that SIMM {simm.parameters.version} gives these currencies, "
            f"which is the one used: {', '.join(sorted(in_wrong_bucket)[:20])}"
        )
    return warnings


def _vega(by_expiry: Floats) -> Vega:
    return Vega(total=by_expiry.sum(), curvature=by_expiry @ CURVATURE_SCALING)


def _rate_bucket(currency: str, deltas: _RateDeltas, simm: Simm) -> Bucket:
    sub_curves = deltas.sub_curves or [np.zeros(len(TENORS))]
    return simm.interest_rate.delta_bucket(
        currency,
        sub_curves,
        concentration=simm.interest_rate.delta_concentration(currency, np.sum(sub_curves) + deltas.inflation),
        inflation=deltas.inflation,
        cross_currency_basis=deltas.cross_currency_basis,
    )


def _amounts_by_risk_factor(rows: Sequence[CrifRow], parameters: SimmParameters) -> dict[_RiskFactor, _AmountsByTenor]:
    """Group the rows' amounts, or raise the first error of each bad row."""
    amounts: dict[_RiskFactor, _AmountsByTenor] = defaultdict(lambda: defaultdict(list))
    errors: list[FieldError] = []
    for number, row in enumerate(rows):
        at = f"/crif/{number}"
        try:
            _check_portfolio_and_model(row, rows[0], at)
            factor = _read_risk_factor(row, parameters, at)
            tenor = _read_tenor(row, at) if _LAYOUTS[factor.risk_type].has_tenor else 0
            amounts[factor][tenor].append(row.AmountUSD)
        except InputError as error:
            errors += error.errors
            if len(errors) >= MOST_ERRORS:
                break
    if errors:
        raise InputError.of(errors)
    if len({(factor.bucket, factor.qualifier) for factor in amounts}) > _MOST_QUALIFIERS:
        raise InputError("/crif", f"has more than {_MOST_QUALIFIERS:,} distinct qualifiers")
    return amounts


def _check_portfolio_and_model(row: CrifRow, first_row: CrifRow, at: str) -> None:
    if row.PortfolioID != first_row.PortfolioID:
        raise InputError(f"{at}/PortfolioID", "differs from the first row's: margin nets within one portfolio only")
    if row.IMModel:
        _one_of(row.IMModel, names=["SIMM"], at=f"{at}/IMModel", what="supported")


def _read_risk_factor(row: CrifRow, parameters: SimmParameters, at: str) -> _RiskFactor:
    risk_type = _read_risk_type(row, parameters, at)
    product_class = _one_of(row.ProductClass, names=PRODUCT_CLASSES, at=f"{at}/ProductClass", what="a product class")

    bucket = ""
    match _LAYOUTS[risk_type].qualifier:
        case "currency":
            qualifier = _read_currency(row, at)
        case "pair":
            qualifier = _read_pair(row, at)
        case "equity":
            qualifier = row.Qualifier.strip()
            what = f"an equity bucket of SIMM {parameters.version}"
            bucket = _one_of(row.Bucket, names=list(parameters.equity.buckets), at=f"{at}/Bucket", what=what)

    if risk_type == "Risk_Equity" and row.Label2.strip().lower() not in ("", "spot"):
        raise InputError(f"{at}/Label2", "only spot equity risk is supported")
    sub_curve = ""
    if risk_type == "Risk_IRCurve":
        sub_curve = _one_of(row.Label2, names=SUB_CURVES, at=f"{at}/Label2", what="a sub-curve")
    return _RiskFactor(product_class, risk_type, bucket=bucket, qualifier=qualifier, sub_curve=sub_curve)


def _read_risk_type(row: CrifRow, parameters: SimmParameters, at: str) -> str:
    at = f"{at}/RiskType"
    for word, risk_class in _UNSUPPORTED_RISK_CLASSES.items():
        if word in row.RiskType.lower():
            message = f"{row.RiskType} is of the {risk_class} risk class; only rates, FX and equity are supported"
            raise InputError(at, message)
    risk_type = _one_of(row.RiskType, names=_RISK_TYPES, at=at, what="a supported risk type")
    if risk_type == "Risk_XCcyBasis" and parameters.rates.basis_risk_weight is None:
        raise InputError(at, f"SIMM {parameters.version} has no Risk_XCcyBasis")
    return risk_type


def _read_currency(row: CrifRow, at: str) -> str:
    code = row.Qualifier.strip().upper()
    if not re.fullmatch("[A-Z]{3}", code):
        raise InputError(f"{at}/Qualifier", "must be a currency")
    return simm_currency(code)


def _read_pair(row: CrifRow, at: str) -> str:
    codes = row.Qualifier.strip().upper()
    if not re.fullmatch("[A-Z]{6}", codes) or codes[:3] == codes[3:]:
        raise InputError(f"{at}/Qualifier", "must be a pair of currencies, such as EURUSD")
    return "".join(FxPairFactor.of(codes[:3], codes[3:]))


def _read_tenor(row: CrifRow, at: str) -> int:
    return TENORS.index(_one_of(row.Label1, names=TENORS, at=f"{at}/Label1", what="a SIMM tenor"))


def _currencies_in(qualifier: str) -> list[str]:
    """Return the one currency, or the two of a pair."""
    return [qualifier[first : first + 3] for first in range(0, len(qualifier), 3)]


def _one_of(text: str, *, names: Sequence[str], at: str, what: str) -> str:
    """Return the name that a text spells, whatever its case and the spaces around it, or refuse the text."""
    for name in names:
        if name.lower() == text.strip().lower():
            return name
    raise InputError(at, f"'{text}' is not {what}{suggest(text, names)}")
