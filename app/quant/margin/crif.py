"""CRIF rows, checked and netted on exactly the fields that their risk type uses."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from app.quant.arrays import Floats
from app.quant.margin.currencies import currency_warnings, simm_currency
from app.quant.margin.simm import CURVATURE_SCALING, Risk, Simm, Vega
from app.schemas.errors import MOST_ERRORS, FieldError, InputError, suggest
from app.schemas.margin import CrifRow
from app.schemas.simm_parameters import TENORS, SimmParameters

PRODUCT_CLASSES = ("RatesFX", "Credit", "Equity", "Commodity")
SUB_CURVES = ("OIS", "Libor1m", "Libor3m", "Libor6m", "Libor12m", "Prime", "Municipal")
# Each risk type's qualifier, and whether it has a tenor in Label1.
_RISK_TYPES = {
    "Risk_IRCurve": ("currency", True),
    "Risk_Inflation": ("currency", False),
    "Risk_XCcyBasis": ("currency", False),
    "Risk_IRVol": ("currency", True),
    "Risk_InflationVol": ("currency", True),
    "Risk_FX": ("currency", False),
    "Risk_FXVol": ("pair", True),
    "Risk_Equity": ("name", False),
    "Risk_EquityVol": ("name", True),
}
_OTHER_CLASSES = {"Credit": "credit", "BaseCorr": "credit", "Commodity": "commodity"}
_RATE_GROUPS = {"1": "regular", "2": "low", "3": "high"}  # by CRIF's bucket
_MOST_NAMES = 2000
Key = tuple[str, str, tuple[str, ...], str]  # product class, risk type, risk factor, sub-curve


def net_rows(rows: Sequence[CrifRow], simm: Simm) -> dict[str, Risk]:
    """Return each product class's risk. Sums are exact, so that splitting or reordering rows changes nothing."""
    amounts: dict[Key, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    errors: list[FieldError] = []
    for number, row in enumerate(rows):
        try:
            key, tenor = _classify(row, first=rows[0], parameters=simm.parameters, at=f"/crif/{number}")
            amounts[key][tenor].append(row.AmountUSD)
        except InputError as error:
            if len(errors := errors + error.errors) >= MOST_ERRORS:
                break
    if errors:
        raise InputError.of(errors)
    if len({key[2] for key in amounts}) > _MOST_NAMES:
        raise InputError("/crif", f"has more than {_MOST_NAMES:,} distinct qualifiers")

    risks: dict[str, Risk] = defaultdict(Risk)
    rates: dict[tuple[str, str], dict[str, Floats]] = defaultdict(dict)
    for key in sorted(amounts):
        product_class, risk_type, factor, curve = key
        risk = risks[key[0]]
        by_tenor = np.array([math.fsum(amounts[key].get(tenor, ())) for tenor in range(len(TENORS))])
        vega = Vega(by_tenor.sum(), by_tenor @ CURVATURE_SCALING)
        match risk_type:
            case "Risk_IRVol":
                risk.rate_vega[factor[0]] = by_tenor
            case "Risk_InflationVol":
                risk.inflation_vega[factor[0]] = vega
            case "Risk_FX":
                risk.fx_delta[factor[0]] = by_tenor[0]
            case "Risk_FXVol":
                risk.fx_vega[factor] = vega
            case "Risk_Equity":
                risk.equity_delta[factor] = by_tenor[0]
            case "Risk_EquityVol":
                risk.equity_vega[factor] = vega
            case _:
                rates[product_class, factor[0]][curve or risk_type] = by_tenor
    for (product_class, currency), curves in rates.items():
        inflation, basis = (float(np.sum(curves.pop(name, 0.0))) for name in ("Risk_Inflation", "Risk_XCcyBasis"))
        tables = list(curves.values()) or [np.zeros(len(TENORS))]
        concentration = simm.rate_concentration(currency, np.sum(tables) + inflation)
        risks[product_class].rate_delta[currency] = simm.rate_bucket(
            currency, curves=tables, concentration=concentration, inflation=inflation, basis=basis
        )
    return risks


def row_warnings(rows: Sequence[CrifRow], simm: Simm) -> list[str]:
    """Return what looks wrong in rows that `net_rows` has accepted."""
    codes = {simm.currency}
    misplaced = set()
    for risk_type, qualifier, bucket in {(row.RiskType, row.Qualifier, row.Bucket) for row in rows}:
        risk_type = _one_of(risk_type, names=list(_RISK_TYPES), at="", what="")
        qualifier = qualifier.strip().upper()
        if _RISK_TYPES[risk_type][0] != "name":
            codes.update(_currencies(qualifier))
        stated_group = _RATE_GROUPS.get(bucket.strip()) if risk_type == "Risk_IRCurve" else None
        if stated_group not in (None, simm.rate_group(simm_currency(qualifier))):
            misplaced.add(qualifier)
    warnings = currency_warnings(codes)
    if misplaced:
        warnings.append(
            f"Bucket is not the volatility group that SIMM {simm.parameters.version} gives these currencies, "
            f"which is the one used: {', '.join(sorted(misplaced)[:20])}"
        )
    return warnings


def _currencies(qualifier: str) -> list[str]:
    """Return the one currency, or the two of a pair."""
    return [qualifier[first : first + 3] for first in range(0, len(qualifier), 3)]


def _one_of(text: str, names: Sequence[str], at: str, what: str) -> str:
    for name in names:
        if name.lower() == text.strip().lower():
            return name
    raise InputError(at, f"'{text}' is not {what}{suggest(text, names)}")


def _classify(row: CrifRow, first: CrifRow, parameters: SimmParameters, at: str) -> tuple[Key, int]:
    if row.PortfolioID != first.PortfolioID:
        raise InputError(f"{at}/PortfolioID", "differs from the first row's: margin nets within one portfolio only")
    if row.IMModel:
        _one_of(row.IMModel, names=["SIMM"], at=f"{at}/IMModel", what="supported")
    for mark, name in _OTHER_CLASSES.items():
        if mark.lower() in row.RiskType.lower():
            raise InputError(
                f"{at}/RiskType", f"{row.RiskType} is of the {name} risk class; only rates, FX and equity are supported"
            )
    risk_type = _one_of(row.RiskType, names=list(_RISK_TYPES), at=f"{at}/RiskType", what="a supported risk type")
    if risk_type == "Risk_XCcyBasis" and parameters.rates.basis_risk_weight is None:
        raise InputError(f"{at}/RiskType", f"SIMM {parameters.version} has no Risk_XCcyBasis")
    product_class = _one_of(row.ProductClass, names=PRODUCT_CLASSES, at=f"{at}/ProductClass", what="a product class")

    kind, has_tenor = _RISK_TYPES[risk_type]
    qualifier = row.Qualifier.strip().upper()
    factor: tuple[str, ...]
    if kind == "name":
        bucket = _one_of(
            row.Bucket,
            names=[*parameters.equity.buckets],
            at=f"{at}/Bucket",
            what=f"an equity bucket of SIMM {parameters.version}",
        )
        factor = (bucket, row.Qualifier.strip())
    elif (
        not re.fullmatch("[A-Z]{3}" if kind == "currency" else "[A-Z]{6}", qualifier) or qualifier[:3] == qualifier[3:]
    ):
        raise InputError(
            f"{at}/Qualifier", f"must be a {'currency' if kind == 'currency' else 'pair of currencies, such as EURUSD'}"
        )
    else:
        factor = tuple(sorted(map(simm_currency, _currencies(qualifier))))
    if risk_type == "Risk_Equity" and row.Label2.strip().lower() not in ("", "spot"):
        raise InputError(f"{at}/Label2", "only spot equity risk is supported")
    curve = (
        _one_of(row.Label2, names=SUB_CURVES, at=f"{at}/Label2", what="a sub-curve")
        if risk_type == "Risk_IRCurve"
        else ""
    )
    tenor = TENORS.index(_one_of(row.Label1, names=TENORS, at=f"{at}/Label1", what="a SIMM tenor")) if has_tenor else 0
    return (product_class, risk_type, factor, curve), tenor
