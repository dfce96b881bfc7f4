"""CRIF rows, checked one by one and with their amounts in US dollars."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from app.quant.capital.schedule_rates import SCHEDULE_RATES
from app.quant.margin.crif.risk_factors import (
    LAYOUTS,
    PRODUCT_CLASSES,
    RiskFactor,
    one_of,
    read_risk_factor,
    read_tenor,
)
from app.schemas.errors import InputError, read_each
from app.schemas.margin import CrifRow
from app.schemas.simm_parameters import SimmParameters

MULTIPLIER = "Param_ProductClassMultiplier"
NOTIONAL_FACTOR = "Param_AddOnNotionalFactor"
FIXED_AMOUNT = "Param_AddOnFixedAmount"
NOTIONAL = "Notional"
VALUE = "PV"
_RISK_TYPES = dict.fromkeys((*LAYOUTS, MULTIPLIER, NOTIONAL_FACTOR, FIXED_AMOUNT, NOTIONAL, VALUE))
_MODELS = ("SIMM", "SIMM-R", "SIMM-P", "Schedule")
# The schedule's asset class, by a row's ProductClass.
SCHEDULE_CLASSES = {
    "Rates": "interest_rate",
    "FX": "fx",
    "Credit": "credit",
    "Equity": "equity",
    "Commodity": "commodity",
    "Other": "other",
}


class SensitivityRow(NamedTuple):
    """A delta or a vega."""

    factor: RiskFactor
    tenor: int  # a position in `TENORS`
    amount: float


class AddOnRow(NamedTuple):
    """A multiplier, a notional factor in percent, a notional that such a factor applies to, or a fixed amount."""

    risk_type: str
    qualifier: str  # a product class, or a product
    amount: float
    at: str  # the row's JSON pointer


class ScheduleNotional(NamedTuple):
    """The notional of a trade that is margined by the schedule."""

    trade: str
    product_class: str
    end_date: date | None  # None only where the rate does not depend on it
    amount: float


class ScheduleValue(NamedTuple):
    """The present value of such a trade."""

    trade: str
    amount: float


class UnusedRow(NamedTuple):
    """A row that files carry for information: a SIMM trade's value, or a schedule trade's sensitivity."""

    reason: str


CheckedRow = SensitivityRow | AddOnRow | ScheduleNotional | ScheduleValue | UnusedRow


class RowReader:
    """Checks the rows of one request.

    Args:
        fx_rates: by pair with the dollar, for rows that have no `AmountUSD`.
    """

    def __init__(
        self,
        rows: Sequence[CrifRow],
        *,
        parameters: SimmParameters,
        as_of: date | None,
        fx_rates: Mapping[str, float],
    ) -> None:
        self._rows = rows
        self._parameters = parameters
        self._as_of = as_of
        self._usd_per_unit = {"USD": 1.0}
        for pair, rate in fx_rates.items():
            self._usd_per_unit |= {pair[:3]: rate} if pair.endswith("USD") else {pair[3:]: 1 / rate}
        self._notional_signs: dict[tuple[str, str], bool] = {}  # of the schedule's trades: whether positive
        self._schedule_trades = {_trade_key(row) for row in rows if _is_schedule_notional(row)}

    def checked_rows(self) -> list[CheckedRow]:
        """Return every row in order, or raise the first error of each bad one."""
        checked, errors = read_each(enumerate(self._rows), self._check)
        if errors:
            raise InputError.of(errors)
        return checked

    def _check(self, number: int, row: CrifRow) -> CheckedRow:
        at = f"/crif/{number}"
        risk_type = one_of(row.RiskType, names=_RISK_TYPES, at=f"{at}/RiskType", what="a supported risk type")
        model = row.IMModel and one_of(row.IMModel, names=_MODELS, at=f"{at}/IMModel", what="supported")
        is_on_schedule = _trade_key(row) in self._schedule_trades
        if _is_schedule_notional(row):
            return self._schedule_notional(row, at)
        if model == "Schedule" and not is_on_schedule:
            raise InputError(f"{at}/IMModel", "is Schedule, but no Notional row of the schedule has this TradeID")
        if risk_type == VALUE:
            if is_on_schedule and model in ("", "Schedule"):
                return ScheduleValue(row.TradeID or at, self._in_usd(row, at))
            return UnusedRow("are the PV of a trade that is not on the schedule")
        if risk_type not in LAYOUTS:
            if model == "Schedule":
                raise InputError(f"{at}/IMModel", f"is Schedule, but {risk_type} is a term of SIMM")
            return self._add_on(row, risk_type, at)
        if model == "Schedule":
            return UnusedRow("are sensitivities of a trade whose IMModel is Schedule")
        factor = read_risk_factor(row, risk_type, parameters=self._parameters, at=at)
        return SensitivityRow(factor, read_tenor(row, risk_type, at), self._in_usd(row, at))

    def _add_on(self, row: CrifRow, risk_type: str, at: str) -> AddOnRow:
        qualifier = row.Qualifier.strip()
        if risk_type == MULTIPLIER:
            qualifier = one_of(qualifier, names=PRODUCT_CLASSES, at=f"{at}/Qualifier", what="a product class")
            amount = _pure_number(row, at, least=1)
        elif risk_type != FIXED_AMOUNT and not qualifier:
            raise InputError(f"{at}/Qualifier", "is empty, and must name the product that the add-on is for")
        elif risk_type == NOTIONAL_FACTOR:
            amount = _pure_number(row, at, least=0)
        else:
            amount = self._in_usd(row, at)
            if risk_type == FIXED_AMOUNT and amount < 0:
                raise InputError(
                    _amount_at(row, at), "is negative, and a fixed add-on adds to the margin of both sides"
                )
        return AddOnRow(risk_type=risk_type, qualifier=qualifier, amount=amount, at=at)

    def _schedule_notional(self, row: CrifRow, at: str) -> ScheduleNotional:
        if row.ProductClass.strip().lower() == "ratesfx":
            raise InputError(f"{at}/ProductClass", "must be Rates or FX: the schedule has different rates for the two")
        what = "a product class of the schedule"
        product_class = one_of(row.ProductClass, names=SCHEDULE_CLASSES, at=f"{at}/ProductClass", what=what)
        if len(set(SCHEDULE_RATES[SCHEDULE_CLASSES[product_class]])) > 1:
            reason = f"the schedule's rate for {product_class} depends on the time left"
            if row.EndDate is None:
                raise InputError(f"{at}/EndDate", f"is needed: {reason}")
            if self._as_of is None:
                raise InputError(f"{at}/EndDate", f"needs as_of, or a ValuationDate column: {reason}")
        amount = self._in_usd(row, at)
        if row.TradeID and amount and self._notional_signs.setdefault(_trade_key(row), amount > 0) != (amount > 0):
            message = "has Notional rows of both signs, which would cancel: give one notional, and not one for each leg"
            raise InputError(f"{at}/TradeID", message)
        return ScheduleNotional(
            trade=row.TradeID or at, product_class=product_class, end_date=row.EndDate, amount=amount
        )

    def _in_usd(self, row: CrifRow, at: str) -> float:
        if row.AmountUSD is not None:
            return row.AmountUSD
        currency = row.AmountCurrency.strip().upper()
        if row.Amount is None or not currency:
            raise InputError(f"{at}/AmountUSD", "is needed, or else both Amount and AmountCurrency")
        if currency not in self._usd_per_unit:
            remedy = f"give it, or a rate for {currency}USD in fx_rates"
            raise InputError(f"{at}/AmountUSD", f"is missing, and Amount is in {currency}: {remedy}")
        return row.Amount * self._usd_per_unit[currency]


def _is_schedule_notional(row: CrifRow) -> bool:
    """Without an `IMModel`, a notional is an add-on's if it names a product."""
    if row.RiskType.strip().lower() != NOTIONAL.lower():
        return False
    model = row.IMModel.strip().lower()
    return model == "schedule" or not (model or row.Qualifier.strip())


def _trade_key(row: CrifRow) -> tuple[str, str]:
    return row.PortfolioID, row.TradeID


def _amount_at(row: CrifRow, at: str) -> str:
    return f"{at}/Amount" if row.AmountUSD is None else f"{at}/AmountUSD"


def _pure_number(row: CrifRow, at: str, *, least: float) -> float:
    """Return a multiplier or a factor, which files write in either amount column, or in both."""
    given = {amount for amount in (row.AmountUSD, row.Amount) if amount is not None}
    at = _amount_at(row, at)
    if not given:
        raise InputError(at, "is needed")
    if len(given) > 1:
        raise InputError(at, f"differs from Amount, though a {row.RiskType} has no currency")
    if (number := given.pop()) < least:
        raise InputError(at, f"is {number:g}, and a {row.RiskType} is at least {least:g}")
    return number
