"""The risk factor that a CRIF row's sensitivity is to, read from exactly the fields that its risk type uses."""

import re
from collections.abc import Collection
from typing import Literal, NamedTuple

from app.quant.margin.currencies import simm_currency
from app.quant.margin.net_sensitivities import FxPairFactor
from app.schemas.errors import InputError, suggest
from app.schemas.margin import CrifRow
from app.schemas.simm_parameters import CREDIT_TENORS, TENORS, SimmParameters

PRODUCT_CLASSES = ("RatesFX", "Credit", "Equity", "Commodity")
RATE_BUCKETS = {"regular": "1", "low": "2", "high": "3"}  # the Bucket of a Risk_IRCurve row, by volatility group
SUB_CURVES = ("OIS", "Libor1m", "Libor3m", "Libor6m", "Libor12m", "Prime", "Municipal")


class RowLayout(NamedTuple):
    """What the rows of one risk type hold."""

    qualifier: Literal["currency", "pair", "name"]
    tenors: tuple[str, ...] = ()  # in Label1
    table: str = ""  # the field of `SimmParameters` that has its buckets, or that a version may lack


LAYOUTS = {
    "Risk_IRCurve": RowLayout("currency", TENORS),
    "Risk_Inflation": RowLayout("currency"),
    "Risk_XCcyBasis": RowLayout("currency"),
    "Risk_IRVol": RowLayout("currency", TENORS),
    "Risk_InflationVol": RowLayout("currency", TENORS),
    "Risk_FX": RowLayout("currency"),
    "Risk_FXVol": RowLayout("pair", TENORS),
    "Risk_Equity": RowLayout("name", table="equity"),
    "Risk_EquityVol": RowLayout("name", TENORS, table="equity"),
    "Risk_Commodity": RowLayout("name", table="commodity"),
    "Risk_CommodityVol": RowLayout("name", TENORS, table="commodity"),
    "Risk_CreditQ": RowLayout("name", CREDIT_TENORS, table="credit_qualifying"),
    "Risk_CreditVol": RowLayout("name", CREDIT_TENORS, table="credit_qualifying"),
    "Risk_CreditNonQ": RowLayout("name", CREDIT_TENORS, table="credit_non_qualifying"),
    "Risk_CreditVolNonQ": RowLayout("name", CREDIT_TENORS, table="credit_non_qualifying"),
    "Risk_BaseCorr": RowLayout("name", table="base_correlation"),
}


class RiskFactor(NamedTuple):
    """What rows net on, besides their tenor. A field that the risk type does not use is empty."""

    product_class: str
    risk_type: str
    bucket: str
    qualifier: str  # a currency, a pair in alphabetical order, or a name
    label2: str  # a sub-curve, or a credit row's currency or group


def read_risk_factor(row: CrifRow, risk_type: str, *, parameters: SimmParameters, at: str) -> RiskFactor:
    """Return a row's risk factor, or refuse the row, whose JSON pointer is `at`."""
    layout = LAYOUTS[risk_type]
    table = getattr(parameters, layout.table) if layout.table else parameters
    if table is None or (risk_type == "Risk_XCcyBasis" and parameters.rates.basis_risk_weight is None):
        raise InputError(f"{at}/RiskType", f"SIMM {parameters.version}, as installed, has no {risk_type}")
    product_class = one_of(row.ProductClass, names=PRODUCT_CLASSES, at=f"{at}/ProductClass", what="a product class")

    bucket = ""
    if hasattr(table, "buckets"):
        article = "an" if layout.table == "equity" else "a"
        what = f"{article} {layout.table.replace('_', ' ')} bucket of SIMM {parameters.version}"
        number = re.fullmatch(r"0*([0-9]+)(\.0+)?", row.Bucket.strip())  # as 05, or as a data frame writes 5.0
        bucket = one_of(number[1] if number else row.Bucket, names=table.buckets, at=f"{at}/Bucket", what=what)
    qualifier = _read_qualifier(row, layout, f"{at}/Qualifier")
    label2 = _read_label2(row, risk_type, f"{at}/Label2")
    return RiskFactor(product_class, risk_type, bucket=bucket, qualifier=qualifier, label2=label2)


def read_tenor(row: CrifRow, risk_type: str, at: str) -> int:
    """Return the position of a row's tenor in `TENORS`; 0 for a risk type without tenors."""
    tenors = LAYOUTS[risk_type].tenors
    if not tenors:
        return 0
    tenor = row.Label1.strip().lower()
    if (months := re.fullmatch("([0-9]{2,3})m", tenor)) and int(months[1]) % 12 == 0:
        tenor = f"{int(months[1]) // 12}y"
    if tenor not in tenors:  # the one that is spelt most like it would be no help
        what = "a SIMM tenor" if tenors == TENORS else "one of SIMM's credit tenors"
        raise InputError(f"{at}/Label1", f"'{row.Label1}' is not {what}: {', '.join(tenors)}")
    return TENORS.index(tenor)


def currencies_in(qualifier: str) -> list[str]:
    """Return the one currency, or the two of a pair."""
    return [qualifier[first : first + 3] for first in range(0, len(qualifier), 3)]


def one_of(text: str, *, names: Collection[str], at: str, what: str) -> str:
    """Return the name that a text spells, whatever its case and the spaces around it, or refuse the text."""
    if text in names:
        return text
    for name in names:
        if name.lower() == text.strip().lower():
            return name
    raise InputError(at, f"'{text}' is not {what}{suggest(text, names)}")


def _read_qualifier(row: CrifRow, layout: RowLayout, at: str) -> str:
    text = row.Qualifier.strip()
    codes = text.upper()
    match layout.qualifier:
        case "currency":
            if not re.fullmatch("[A-Z]{3}", codes):
                raise InputError(at, "must be a currency")
            return simm_currency(codes)
        case "pair":
            if not re.fullmatch("[A-Z]{6}", codes) or codes[:3] == codes[3:]:
                raise InputError(at, "must be a pair of currencies, such as EURUSD")
            return "".join(FxPairFactor.of(codes[:3], codes[3:]))
        case "name":
            if not text:
                raise InputError(at, "is empty, and must name the issuer, index, share or commodity")
            return text


def _read_label2(row: CrifRow, risk_type: str, at: str) -> str:
    if risk_type == "Risk_IRCurve":
        return one_of(row.Label2, names=SUB_CURVES, at=at, what="a sub-curve")
    if risk_type == "Risk_Equity" and row.Label2.strip().lower() not in ("", "spot"):
        raise InputError(at, "only spot equity risk is supported")
    return row.Label2.strip().upper() if LAYOUTS[risk_type].table.startswith("credit") else ""
