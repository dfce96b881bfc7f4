"""Interest rate curves: given directly, as a spread over another, or by the quotes that they are built from."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, Tag, model_validator

from app.schemas.base import (
    DATE_OR_TENOR,
    PILLARS,
    QUOTES,
    TENOR,
    Amount,
    Currency,
    DateOrTenor,
    MeanReversion,
    Name,
    NormalVolatility,
    Number,
    Positive,
    Rate,
    Schema,
    Spread,
    by_shape,
    date_or_tenor,
    text_like,
)
from app.schemas.conventions import Frequency

FRA_MONTHS = re.compile(r"([0-9]{1,3})x([0-9]{1,3})")
CONTRACT_MONTH = re.compile(r"[0-9]{4}-(0[1-9]|1[0-2])")
SHORT_DATES = ("ON", "TN", "SN")  # overnight, tom-next and spot-next
_SPAN = f"({DATE_OR_TENOR})(/({DATE_OR_TENOR}))?"


def _span(text: str) -> str:
    if not re.fullmatch(_SPAN, text):
        raise ValueError("give a tenor (5Y), a date, or a start and an end, as in 2027-02-10/2027-03-17")
    for part in text.split("/"):
        date_or_tenor(part)
    return text


def _short_date_or_span(text: str) -> str:
    return text if text in SHORT_DATES else _span(text)


def _short_date_or_day(text: str) -> str:
    return text if text in SHORT_DATES else date_or_tenor(text)


def _fra_period(text: str) -> str:
    if months := FRA_MONTHS.fullmatch(text):
        if int(months[1]) >= int(months[2]):
            raise ValueError("a FRA such as 6x12 names the months from spot to its start, and then to its end")
        return text
    if not re.fullmatch(_SPAN, text):
        raise ValueError("give the months from spot (6x12), a start, or a start and an end (2027-02-10/2027-08-10)")
    return _span(text)


def _contract_month(text: str) -> str:
    if not CONTRACT_MONTH.fullmatch(text):
        raise ValueError("give the contract's month, as in 2027-03")
    date_or_tenor(f"{text}-01")
    return text


def _contract(text: str) -> str:
    if CONTRACT_MONTH.fullmatch(text):
        return _contract_month(text)
    if not re.fullmatch(_SPAN, text) or "-" not in text.split("/")[0]:
        raise ValueError(
            "give the month in which its period starts (2027-03), its first day, or its first and its last"
        )
    return _span(text)


def _futures_price(price: float) -> float:
    if not 20 <= price <= 120:
        raise ValueError(f"{price:g} is outside 20 to 120: a future is quoted as 100 less its rate in percent")
    return price


_SHORT = "|".join(SHORT_DATES)
Span = Annotated[str, AfterValidator(_span), text_like(f"{TENOR.pattern}|{_SPAN}")]
DepositTerm = Annotated[str, AfterValidator(_short_date_or_span), text_like(f"{TENOR.pattern}|{_SHORT}|{_SPAN}")]
FxTerm = Annotated[str, AfterValidator(_short_date_or_day), text_like(f"{_SHORT}|{DATE_OR_TENOR}")]
FraPeriod = Annotated[str, AfterValidator(_fra_period), text_like(f"{FRA_MONTHS.pattern}|{_SPAN}")]
ContractMonth = Annotated[str, AfterValidator(_contract_month), text_like(CONTRACT_MONTH.pattern)]
Contract = Annotated[str, AfterValidator(_contract), text_like(f"{CONTRACT_MONTH.pattern}|{_SPAN}")]
FuturesPrice = Annotated[Number, AfterValidator(_futures_price)]
DiscountFactor = Annotated[Number, Field(ge=1e-12, le=10)]

GIVEN_FORMS = ("flat_rate", "zero_rates", "discount_factors", "zero_spreads")
FUTURES = ("futures_prices", "monthly_futures_prices")
INDEX_QUOTES = ("deposit_rates", "fra_rates", *FUTURES, "swap_rates", "basis_spreads")
CURRENCY_QUOTES = ("fx_forwards", "fx_points", "cross_currency_spreads")
CURVE_QUOTES = (*GIVEN_FORMS, *INDEX_QUOTES, *CURRENCY_QUOTES)
# Each setting, and the fields that it says something about.
SETTINGS = {
    "index": INDEX_QUOTES,
    "discount_curve": ("swap_rates", "basis_spreads", *CURRENCY_QUOTES),
    "interpolation": ("zero_rates", "discount_factors", *INDEX_QUOTES, *CURRENCY_QUOTES),
    "convexity_adjustments": FUTURES,
    "convexity_volatility": FUTURES,
    "convexity_mean_reversion": ("convexity_volatility",),
    "basis_index": ("basis_spreads",),
    "basis_frequency": ("basis_spreads",),
    "spread_on": ("basis_spreads", "cross_currency_spreads"),
    "pip": ("fx_points",),
    "cross_currency_indices": ("cross_currency_spreads",),
    "resetting_leg": ("cross_currency_spreads",),
    "base_curve": ("zero_spreads",),
}
_NEEDS = {"basis_spreads": "basis_index", "zero_spreads": "base_curve", "collateral_currency": "currency"}
_NEEDS |= dict.fromkeys((*CURRENCY_QUOTES, "currency"), "collateral_currency")


class Curve(Schema):
    """An interest rate curve: given directly, as a spread over another curve, or by the quotes that it is built from.

    Give one of `flat_rate`, `zero_rates`, `discount_factors` and `zero_spreads`, or else any mix of instrument quotes.
    An instrument's key is its end, as a date or a tenor from spot; or its start and its end, as in `2027-02-10/6W`.
    """

    flat_rate: Rate | None = None
    """One zero rate for all maturities: a decimal, continuously compounded, ACT/365F."""
    zero_rates: Annotated[dict[DateOrTenor, Rate], PILLARS] | None = None
    """Zero rates by date or by tenor from the valuation date: decimals, continuously compounded, ACT/365F."""
    discount_factors: Annotated[dict[DateOrTenor, DiscountFactor], PILLARS] | None = None
    """Discount factors by date or by tenor from the valuation date: the value today of one unit paid then."""
    zero_spreads: (
        Annotated[
            Annotated[Spread, Tag("number")] | Annotated[dict[DateOrTenor, Spread], QUOTES, Tag("object")],
            by_shape("a number or a map of date to number"),
        ]
        | None
    ) = None
    """A spread added to the zero rates of `base_curve`: one decimal, or several by date or tenor, which are
    interpolated linearly and are flat beyond the ends."""
    base_curve: Name | None = None
    """The name of the curve to which `zero_spreads` are added."""

    deposit_rates: Annotated[dict[DepositTerm, Rate], QUOTES] | None = None
    """Deposit quotes by maturity: simple rates (decimals) in the index's day count. A key may also be `ON`, `TN` or
    `SN`, for overnight, tom-next and spot-next."""
    fra_rates: Annotated[dict[FraPeriod, Rate], QUOTES] | None = None
    """FRA rates (decimals), by the months from spot to the start and the end, as in `6x12`. A key that is one date or
    tenor is the start of one period of the index."""
    futures_prices: Annotated[dict[Contract, FuturesPrice], QUOTES] | None = None
    """Interest rate futures prices, as 100 less the rate in percent. The key is the month on whose third Wednesday the
    period starts, as in `2027-03`, or the period's dates. The period is a term rate's tenor, or three months of a
    compounded overnight rate."""
    monthly_futures_prices: Annotated[dict[ContractMonth, FuturesPrice], QUOTES] | None = None
    """One-month futures prices by month, as in `2027-03`: 100 less the overnight rate's average over that calendar
    month, in percent."""
    convexity_adjustments: Annotated[dict[Contract, Annotated[Number, Field(ge=0, le=0.02)]], QUOTES] | None = None
    """Futures convexity adjustments, under the same keys as the prices: the futures rate less the forward rate, as a
    decimal."""
    convexity_volatility: NormalVolatility | None = None
    """The normal volatility of the short rate, a decimal, from which Hull-White gives the futures convexity adjustments
    that `convexity_adjustments` does not list. Left out, those are zero."""
    convexity_mean_reversion: MeanReversion | None = None
    """The Hull-White mean reversion, per year, that goes with `convexity_volatility`. Defaults to 0.03."""
    swap_rates: Annotated[dict[Span, Rate], QUOTES] | None = None
    """Par rates (decimals) of the index's standard fixed-for-floating swap, by maturity."""
    basis_spreads: Annotated[dict[Span, Spread], QUOTES] | None = None
    """Par spreads (decimals) of basis swaps of the curve's own index against `basis_index`, by maturity."""
    basis_index: Name | None = None
    """The other index of the swaps in `basis_spreads`. It is in the same currency."""
    basis_frequency: Frequency | None = None
    """How often both legs of the swaps in `basis_spreads` pay, with a shorter rate compounded. Left out, each term rate
    is paid as often as it fixes, and an overnight rate as often as the other leg."""
    index: Name | None = None
    """The rate index whose conventions the quotes follow. Defaults to the curve's name."""

    currency: Currency | None = None
    """For a cross-currency curve: the currency of the flows that it discounts when they are collateralised in
    `collateral_currency`."""
    collateral_currency: Currency | None = None
    """For a cross-currency curve: the currency of the collateral under which it discounts flows in `currency`."""
    fx_forwards: Annotated[dict[DateOrTenor, Positive], QUOTES] | None = None
    """Outright FX forward rates between `currency` and `collateral_currency`, by date or by tenor from spot. They are
    quoted in the order of the pair in `market.fx_rates`."""
    fx_points: Annotated[dict[FxTerm, Amount], QUOTES] | None = None
    """FX swap points between `currency` and `collateral_currency`, by date or by tenor from spot: the far rate less the
    near one, in pips. A key may also be `ON`, `TN` or `SN`."""
    pip: Positive | None = None
    """The size of one of `fx_points`, in units of the pair's second currency. Defaults to 0.0001, or 0.01 for yen, and
    must be given for a pair that has no single market convention."""
    cross_currency_spreads: Annotated[dict[Span, Spread], QUOTES] | None = None
    """Par spreads (decimals) of cross-currency basis swaps, by maturity, with principal exchanged at both ends."""
    cross_currency_indices: dict[Currency, Name] | None = None
    """By currency: the index of that leg of the swaps in `cross_currency_spreads`. Defaults to the currency's overnight
    rate, paid quarterly."""
    resetting_leg: Currency | None = None
    """The currency of the leg whose notional resets to the FX rate each period, in the swaps of
    `cross_currency_spreads`. Left out, both notionals are constant."""
    spread_on: Name | None = None
    """The leg of the quoted swaps that carries the spread. For cross-currency swaps give its currency: by default the
    one that is not USD, or else not EUR. For basis swaps give its index, by default the curve's own; or `fixed`, if the
    spread is the other index's swap rate less this index's."""

    discount_curve: Name | None = None
    """The name of the curve that discounts the quoted swaps or, for a cross-currency curve, their legs in the
    collateral currency. Defaults to that currency's overnight curve."""
    interpolation: Literal["log_linear", "log_cubic"] | None = None
    """How discount factors are interpolated. `log_linear`, the default, gives piecewise flat forward rates;
    `log_cubic`, a natural cubic spline in their logarithms, gives smooth ones."""

    @property
    def quoted(self) -> bool:
        """Whether the curve is built from instruments."""
        return self._has(*INDEX_QUOTES, *CURRENCY_QUOTES)

    @property
    def has_index_quotes(self) -> bool:
        """Whether some of those are on its index."""
        return self._has(*INDEX_QUOTES)

    def _has(self, *names: str) -> bool:
        return any(getattr(self, name) is not None for name in names)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(map(self._has, GIVEN_FORMS)) + self.quoted != 1:
            raise ValueError(f"give exactly one of {', '.join(GIVEN_FORMS)}, or quotes such as swap_rates")
        for setting, fields in SETTINGS.items():
            if self._has(setting) and not self._has(*fields):
                raise ValueError(f"{setting} applies only to {', '.join(fields)}")
        for field, needed in _NEEDS.items():
            if self._has(field) and not self._has(needed):
                raise ValueError(f"{field} needs {needed}")
        if self.currency is not None and self.currency == self.collateral_currency:
            raise ValueError("collateral_currency is not the curve's own; its overnight curve serves for that")
        return self
