"""The hedges of a book's CVA: their sensitivities for SA-CVA, and their terms for BA-CVA."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from app.engine.cva_capital.classification import Classifier, Sensitivities
from app.engine.cva_capital.market_factors import market_factors, with_yearly_pillars
from app.engine.cva_capital.spread_factors import cds_on, spread_sensitivities
from app.engine.market_gaps import todays_warnings
from app.engine.markets import build_market, market_of
from app.engine.scenarios import shifted
from app.quant.arrays import DAYS_PER_YEAR
from app.quant.capital.ba_cva import BasicHedge
from app.quant.capital.cva_capital import HEDGE_CORRELATION
from app.quant.capital.sa_cva_parameters import spread_bucket, spread_weight
from app.quant.curves.cds import Cds, CdsSchedule
from app.quant.curves.curve import LogLinearCurve
from app.quant.curves.market_view import MarketView
from app.quant.products.resolution import resolve_trades
from app.quant.valuation.today import todays_model, trade_values
from app.schemas.cva_capital import CreditHedge, CvaCapitalRequest
from app.schemas.errors import InputError, suggest
from app.schemas.model import Model
from app.schemas.references import inline
from app.schemas.sa_cva import INDEX_SECTOR
from app.schemas.wording import some_of

_STEP = 0.01  # of the rules' bump: small, so that a hedge's convexity is left out as the adjoint pass leaves CVA's


class _Protection(NamedTuple):
    """One credit hedge, with its defaults filled in."""

    terms: CreditHedge
    at: str
    currency: str
    bought: float  # the notional; negative if sold
    coupon: float
    schedule: CdsSchedule
    discount_name: str

    def value(self, market: MarketView, survival: LogLinearCurve | None = None) -> float:
        """Return its value in the base currency, on a market's own survival curve or another."""
        built = market.credit_curves.built(self.terms.name)
        contract = Cds(self.schedule, market.curve(self.discount_name))
        per_unit = contract.value(survival or built.curve.survival, loss=1 - built.curve.recovery, spread=self.coupon)
        return self.bought * market.fx_spot(self.currency) * per_unit


class BookHedges:
    """A request's hedges, checked and valued today."""

    def __init__(self, request: CvaCapitalRequest) -> None:
        self._request = request
        self._market = build_market(with_yearly_pillars(market_of(request)))
        self._model = inline(request.model, "/model")
        self.classifier = Classifier(request, self._market.source)
        self._protection = [self._read(each, f"/hedges/cds/{number}") for number, each in enumerate(request.hedges.cds)]
        self._portfolio = resolve_trades(request.hedges.trades, self._market, "/hedges/trades")
        self._value = self._value_on(self._market, self._model)
        calibrated = todays_model(self._portfolio, self._model, self._market)
        self.warnings = todays_warnings(self._portfolio, self._market, calibrated) if request.hedges.trades else []

    def sensitivities(self) -> Sensitivities:
        """Return the derivatives of the hedges' value, by pricing them again under a small move of each factor."""
        if not self._protection and not self._request.hedges.trades:
            return {}
        market = self._market
        currencies = {*self._portfolio.currencies, *(each.currency for each in self._protection)}
        known = {*currencies, market.base_currency}
        curves = {name for name in market.source.curves if market.currency_of(name) in known}
        curves |= {name for currency, name in market.source.discounting.items() if currency in known}
        curves |= {market.credit_curves.built(each.terms.name).discount_name for each in self._protection}
        curves |= {each.discount_name for each in self._protection}
        factors = market_factors(
            market,
            self._model,
            curves=market.curves.beneath({part for name in curves for part in market.curves.powers(name)}),
            currencies=currencies,
            equities=self._portfolio.equities,
            classifier=self.classifier,
        )
        found: Sensitivities = {}
        for factor in factors:
            step = _STEP * factor.bump
            moved = shifted(market, self._model, scenario=factor.scenario(step), at="")
            found[factor.key] = (self._value_on(MarketView(moved.market), moved.model) - self._value) / step

        by_name = defaultdict(list)
        for each in self._protection:
            by_name[each.terms.name].append(each)
        for name, own in by_name.items():
            found |= zip(self.classifier.spread_factors(name), self._to_spreads(name, own), strict=True)
        return found

    def for_ba_cva(self, counterparties: Collection[str]) -> tuple[list[BasicHedge], list[str]]:
        """Return the hedges that BA-CVA recognises in a book with these counterparties, and warnings of the rest."""
        hedges = []
        without_weight = []
        without_counterparty = []
        for each in self._protection:
            terms = each.terms
            credit = self.classifier.credit_name(terms.name)
            counterparty = None if credit.sector == INDEX_SECTOR else terms.counterparty or terms.name
            weight = terms.weight if counterparty is None else spread_weight(credit)
            if weight is None:
                without_weight.append(terms.name)
            elif counterparty is not None and counterparty not in counterparties:
                without_counterparty.append(terms.name)
            else:
                hedge = BasicHedge(
                    name=terms.name,
                    counterparty=counterparty,
                    correlation=self._correlation(terms, each.at),
                    risk_weight=weight,
                    notional=each.bought * self._market.fx_spot(each.currency),
                    years=each.schedule.maturity / DAYS_PER_YEAR,
                )
                hedges.append(hedge)
        left_out = {
            "are on an index and have no weight": without_weight,
            "name no counterparty of the book": without_counterparty,
        }
        return hedges, [
            f"BA-CVA leaves out hedges that {why}: {some_of(names)}" for why, names in left_out.items() if names
        ]

    def _read(self, terms: CreditHedge, at: str) -> _Protection:
        market = self._market
        schedule = cds_on(terms.name, terms.maturity, market=market, at=at).schedule
        quoted = market.source.credit[terms.name]
        is_index = self.classifier.credit_name(terms.name).sector == INDEX_SECTOR
        if terms.weight is not None and not is_index:
            raise InputError(f"{at}/weight", "is for an index, and credit_names does not give this name the sector 8")
        if terms.counterparty is not None and is_index:
            raise InputError(f"{at}/counterparty", "is for a single name: an index hedges the whole book")
        self._correlation(terms, at)  # raises if the hedge is not eligible

        quoted_in = quoted.cds_currency or market.base_currency
        currency = terms.currency or quoted_in
        market.fx_spot(currency, f"{at}/currency")
        discount_name = market.credit_curves.built(terms.name).discount_name
        if currency != quoted_in:  # it has the name's one survival curve all the same
            discount_name = market.collateral_name(currency, f"{at}/currency")
        coupon = quoted.cds_coupon if terms.coupon is None else terms.coupon
        if coupon is None:
            curve = market.credit(terms.name, at)
            protection, annuity = Cds(schedule, market.curve(discount_name)).legs(curve.survival)
            coupon = (1 - curve.recovery) * protection / annuity
        bought = terms.notional if terms.side == "buy_protection" else -terms.notional
        return _Protection(
            terms=terms,
            at=at,
            currency=currency,
            bought=bought,
            coupon=coupon,
            schedule=schedule,
            discount_name=discount_name,
        )

    def _correlation(self, terms: CreditHedge, at: str) -> float:
        """Return BA-CVA's correlation between a hedge's name and its counterparty. The region is the caller's word."""
        if terms.counterparty in (None, terms.name):
            return HEDGE_CORRELATION["counterparty"]
        credit = self._market.source.credit
        if terms.counterparty not in credit:
            message = f"market.credit has no '{terms.counterparty}'{suggest(terms.counterparty, credit)}"
            raise InputError(f"{at}/counterparty", message)
        if any(terms.name in group and terms.counterparty in group for group in self._request.related_names):
            return HEDGE_CORRELATION["legally_related"]
        own, theirs = (self.classifier.credit_name(name) for name in (terms.name, terms.counterparty))
        if spread_bucket(own) != spread_bucket(theirs):
            raise InputError(f"{at}/counterparty", f"is neither related to {terms.name} nor of its sector")
        return HEDGE_CORRELATION["same_sector_and_region"]

    def _value_on(self, market: MarketView, model: Model) -> float:
        value = sum(each.value(market) for each in self._protection)
        if trades := self._request.hedges.trades:
            portfolio = resolve_trades(trades, market, "/hedges/trades")
            value += trade_values(portfolio, market, todays_model(portfolio, model, market).dynamics).sum()
        return float(value)

    def _to_spreads(self, name: str, own: Sequence[_Protection]) -> list[float]:
        today = sum(each.value(self._market) for each in own)

        def change_under(survival: LogLinearCurve) -> float:
            return sum(each.value(self._market, survival) for each in own) - today

        return spread_sensitivities(name, self._market, change_under).tolist()
