"""SA-CVA's risk factors of rates, FX, equity and volatility, each as a shift of the market's own quotes.

A rate's tenor moves every curve of its currency. A quote between two tenors moves in proportion, and one outside them
with the nearest. Quotes of a basis stay as they are, since the curve beneath them moves.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine.cva_capital.classification import Classifier, RiskFactor
from app.engine.quote_gradients import QuoteKey
from app.engine.quote_paths import BASIS_POINT, PERCENT, quotes_of
from app.engine.scenarios import quote_value
from app.quant.arrays import DAYS_PER_YEAR, Ints
from app.quant.capital.sa_cva_parameters import RATE_TENORS, has_rate_tenors
from app.quant.curves.fx_spots import quoted_pair
from app.quant.curves.instruments.terms import Quote
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import add_months, read_day, to_date
from app.quant.volatility.fx_smile import fx_risk_name
from app.schemas.base import LAST_YEAR, MAX_YEARS
from app.schemas.curves import GIVEN_FORMS
from app.schemas.errors import InputError
from app.schemas.market import Market
from app.schemas.model import Model
from app.schemas.studies import Scenario

_BASIS_QUOTES = ("basis_spreads", "cross_currency_spreads")
_FX_QUOTES = ("fx_forwards", "fx_points")
_DAYS_BETWEEN_PILLARS = 30
_ADDED_YEARS = (*range(1, 31), 40)

Shifts = dict[QuoteKey, float]  # of each quote, per unit of the risk factor


@dataclass(frozen=True, eq=False)
class MarketFactor:
    """One risk factor, and how the quotes move with it."""

    key: RiskFactor
    shifts: Shifts

    @property
    def bump(self) -> float:
        """The rules' own: a basis point on rates, and otherwise a relative 1%."""
        return BASIS_POINT if self.key.risk_class == "ir_delta" else PERCENT

    def scenario(self, size: float) -> Scenario:
        """Return the move of the market when the factor moves by so much."""
        moves: dict[str, dict[str, Any]] = defaultdict(dict)
        for (risk, name, label), shift in self.shifts.items():
            if risk in ("fx", "equities"):
                moves[risk][name] = size * shift
            else:
                moves[risk].setdefault(name, {})[label] = size * shift
        return Scenario(name="bump").model_copy(update=moves)


def with_yearly_pillars(market: MarketView) -> Market:
    """Return the same curves, with a pillar for each year on those that are given by zero rates or as flat.

    A tenor can move a curve only at its pillars. A pillar that is added to a log-linear curve changes nothing.
    A spread over another currency's curve would move with that currency, so it becomes a curve of its own.
    """
    curves = dict(market.source.curves)
    years = _days_in([each for each in _ADDED_YEARS if market.source.as_of.year + each <= LAST_YEAR], market)
    for name, terms in curves.items():
        if terms.base_curve is not None and _is_over_another_currency(name, terms.base_curve, market):
            pillars = [market.curves.pillar_curve(part).days[1:] for part in market.curves.powers(name)]
            # A spread is not log-linear between its pillars, nor after them.
            last_day = _days_in([min(MAX_YEARS - 1, LAST_YEAR - market.source.as_of.year)], market)[0]
            pillars.append(np.arange(_DAYS_BETWEEN_PILLARS, last_day, _DAYS_BETWEEN_PILLARS))
        elif terms.flat_rate is not None:
            pillars = []
        elif (terms.zero_rates or terms.discount_factors) and terms.interpolation != "log_cubic":
            pillars = [market.curves.pillar_curve(name).days[1:]]
        else:
            continue
        days = np.unique(np.concatenate([years, *pillars])).astype(int)
        rates = -market.curve(name).log(days) * DAYS_PER_YEAR / days
        zero_rates = {str(to_date(market.as_of + day)): rate for day, rate in zip(days, rates.tolist(), strict=True)}
        other_forms = dict.fromkeys((*GIVEN_FORMS, "base_curve"))
        curves[name] = terms.model_copy(update=other_forms | {"zero_rates": zero_rates})
    return market.source.model_copy(update={"curves": curves})


def market_factors(
    market: MarketView,
    model: Model,
    *,
    curves: Collection[str],
    currencies: Collection[str],
    equities: Collection[str],
    classifier: Classifier,
) -> list[MarketFactor]:
    """Return the risk factors that move some curves, and the spots and volatilities of some currencies and equities."""
    shifts: dict[RiskFactor, Shifts] = defaultdict(dict)
    for name in sorted(curves):
        for key, label, shift in _rate_shifts(name, market):
            shifts[key]["curves", name, label] = shift

    def add_volatilities(key: RiskFactor, name: str, share: float = 1.0) -> None:
        shifts[key] |= {quote: share * level for quote, level in _volatilities(name, market, model).items()}

    base = market.base_currency
    foreign = sorted(set(currencies) - {base})
    for currency in (base, *foreign):
        add_volatilities(RiskFactor("ir_vega", currency, "rate_volatility"), f"rates:{currency}")
    for currency in foreign:
        shifts[RiskFactor("fx_delta", currency, "spot")]["fx", currency, None] = 1.0
        add_volatilities(RiskFactor("fx_vega", currency, "volatility"), f"fx:{currency}")
    for pair in market.source.fx_smiles:
        if pair[:3] in foreign and pair[3:] in foreign:  # a cross rate's smile moves half with each of its currencies
            for currency in (pair[:3], pair[3:]):
                add_volatilities(RiskFactor("fx_vega", currency, "volatility"), fx_risk_name(pair, base), 0.5)
    for name in sorted(equities):
        bucket = classifier.equity_bucket(name)
        shifts[RiskFactor("equity_delta", bucket, "spot")]["equities", name, None] = 1.0
        add_volatilities(RiskFactor("equity_vega", bucket, "volatility"), f"equities:{name}")
    return [MarketFactor(key, own) for key, own in shifts.items() if own]


def _rate_shifts(name: str, market: MarketView) -> Iterator[tuple[RiskFactor, str, float]]:
    """Yield each tenor that moves one of a curve's quotes, with that quote's label and its shift."""
    terms = market.source.curves[name]
    for quote in market.curves.instruments(name).quotes if terms.quoted else ():
        for currency, shift in _moved_by(quote, name, market):
            yield from (
                (key, quote.label, share * shift) for key, share in _tenor_shares(currency, quote.pillar, market)
            )
    for label in terms.zero_rates or terms.discount_factors or ():
        if day := read_day(label, market.as_of, "") - market.as_of:
            yield from ((key, label, share) for key, share in _tenor_shares(_currency_of(name, market), day, market))


def _moved_by(quote: Quote, name: str, market: MarketView) -> list[tuple[str, float]]:
    """Return the currencies whose rates move a curve's quote, each with the quote's shift for a rise of one.

    An FX forward is spot x exp((the pair's second rate - its first) x years), so that the basis stays as it is.
    A shift of one moves such a quote by spot x years, up or down.
    """
    if quote.field in _BASIS_QUOTES:
        return []
    own = _currency_of(name, market)
    if quote.field not in _FX_QUOTES:
        return [(own, 1.0)]
    collateral = market.source.curves[name].collateral_currency
    assert collateral is not None
    pair = quoted_pair(own, collateral, market.source.fx_rates)
    assert pair is not None
    curves = {own: market.curve(name), collateral: market.curve(market.collateral_leg_name(name))}
    forward_over_spot = float(curves[pair[:3]](quote.pillar) / curves[pair[3:]](quote.pillar))
    shift = math.copysign(forward_over_spot, quote.per_shift)
    return [(pair[3:], shift), (pair[:3], -shift)]


def _tenor_shares(currency: str, day: int, market: MarketView) -> Iterator[tuple[RiskFactor, float]]:
    if not has_rate_tenors(currency, market.base_currency):
        yield RiskFactor("ir_delta", currency, "parallel"), 1.0
        return
    tenor_days = _days_in(RATE_TENORS.values(), market)
    for tenor, one_alone in zip(RATE_TENORS, np.eye(len(RATE_TENORS)), strict=True):
        if share := float(np.interp(day, tenor_days, one_alone)):
            yield RiskFactor("ir_delta", currency, tenor), share


def _days_in(years: Collection[int], market: MarketView) -> Ints:
    """Return the days from today to each of its anniversaries."""
    months = 12 * np.fromiter(years, np.int64)
    return add_months(np.full(len(months), market.as_of), months) - market.as_of


def _is_over_another_currency(name: str, base_curve: str, market: MarketView) -> bool:
    return _known_currency(name, market) not in (None, _known_currency(base_curve, market))


def _currency_of(name: str, market: MarketView) -> str:
    if (currency := _known_currency(name, market)) is None:
        raise InputError(market.curve_at(name), "SA-CVA needs this curve's currency: start its name with the code")
    return currency


def _known_currency(name: str, market: MarketView) -> str | None:
    """Return the currency that a curve states or is named after, or else the only one that it discounts."""
    discounted = [currency for currency, curve in market.source.discounting.items() if curve == name]
    return market.currency_of(name) or (discounted[0] if len(discounted) == 1 else None)


def _volatilities(name: str, market: MarketView, model: Model) -> Shifts:
    """Return the level of each volatility of a factor such as `rates:EUR`: a relative shift is in proportion to it."""
    try:
        quotes = quotes_of("volatilities", name, market=market, model=model, at="")
    except InputError:  # it has none, which a hedge without options does not need
        return {}
    levels = {label: quote_value(quote, market=market, model=model) for label, quote in quotes.items()}
    return {("volatilities", name, label): level for label, level in levels.items() if level}
