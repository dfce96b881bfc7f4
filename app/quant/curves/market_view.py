"""A market with its curves built, and the rules for which curve discounts what."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from app.quant.arrays import Floats
from app.quant.cashflows.flows import Flows
from app.quant.curves.bootstrap import Instrument
from app.quant.curves.credit import CreditCurve, survival_curve
from app.quant.curves.curve import LogLinearCurve
from app.quant.curves.fx_spots import chain_fx_rates
from app.quant.curves.par_quotes import bootstrap_rates, rate_instruments
from app.quant.curves.plausibility import curve_warnings, fixing_warnings, fx_warnings
from app.quant.curves.reference_data import ReferenceData
from app.quant.curves.zero_curves import curve_from_discount_factors, curve_from_zero_rates
from app.schemas.conventions import RateIndex
from app.schemas.errors import InputError, pointer, suggest
from app.schemas.market import Market
from app.schemas.standard_indices import CORE_INDICES, MAIN_INDICES
from app.schemas.wording import some_of


class MarketView(ReferenceData):
    """A request's market as curves and FX spots, on top of its reference data.

    Curves are built when first asked for, and kept. Their days count from `as_of`.
    """

    def __init__(self, market: Market, root: str = "/market") -> None:
        super().__init__(market, root)
        self._curves: dict[str, LogLinearCurve] = {}
        self._instruments: dict[str, list[Instrument]] = {}
        self._credit: dict[str, CreditCurve] = {}
        self._spots = chain_fx_rates(market.fx_rates, market.base_currency, f"{root}/fx_rates")

    def check(self) -> None:
        """Build every rate curve, and refuse what is inconsistent."""
        self.check_reference_data()
        for currency in self.source.discounting:
            self.discount_name(currency)
        self.check_curves()

    def check_curves(self) -> None:
        """Build every rate curve, which refuses quotes that no curve can match."""
        for name in self.source.curves:
            self.curve(name)

    def adopt_curves(self, other: "MarketView", unless: Collection[str]) -> None:
        """Reuse the built curves of another market, which differs from this one only in the curves named in `unless`.

        Those are left to be built again, and so is any curve that may be bootstrapped on one of them.
        """
        changed_currencies = {other._currency_of(name) for name in unless}
        for name, curve in other._curves.items():
            if name not in unless and not self._may_depend_on(name, changed_currencies):
                self._curves[name] = curve

    @property
    def warnings(self) -> list[str]:
        """What the market has that is valid but seldom meant. Reading this builds every rate curve."""
        warnings = []
        for name in self.source.curves:
            warnings += curve_warnings(name, self.curve(name))
        return [*warnings, *self._unused_curve_warnings(), *fixing_warnings(self), *fx_warnings(self)]

    def curve(self, name: str, at: str = "") -> LogLinearCurve:
        """Return the rate curve of this name in `market.curves`."""
        if name not in self._curves:
            self._check_curve_name(name, at)
            self._curves[name] = self._build_curve(name)
        return self._curves[name]

    def instruments(self, name: str) -> list[Instrument]:
        """Return the deposits and swaps of a curve that is bootstrapped from them."""
        if name not in self._instruments:
            self._instruments[name] = self._resolve_instruments(name, self.root + pointer("curves", name))
        return self._instruments[name]

    def discount_name(self, currency: str, at: str = "") -> str:
        """Return the name of the curve that discounts a currency's trades.

        It is the one in `market.discounting`, or else the currency's only overnight curve, or else its only curve.
        """
        named = self.source.discounting.get(currency)
        if named is not None:
            place = self.root + pointer("discounting", currency)
            self._check_curve_name(named, place)
            if named in self.indices:
                self.index(named, place, currency)  # raises if the index is another currency's
            return named

        in_currency = [name for name in self.source.curves if self._currency_of(name) == currency]
        overnight = [name for name in in_currency if name in self.indices and self.indices[name].kind == "overnight"]
        choices = self._first_choices(overnight) if overnight else in_currency
        if len(choices) == 1:
            return choices[0]
        reason = f"could be any of {', '.join(choices)}" if choices else "is missing"
        raise InputError(
            at if at else f"{self.root}/discounting",
            f"the discount curve of {currency} {reason}: name it in market.discounting",
        )

    def clearing_name(self, currency: str, at: str = "") -> str:
        """Return the curve that discounts a currency's cleared swaps: its overnight curve, whatever `discounting` says.

        Of several, that is the standard index's, or else the one named after an index. If that leaves none or more
        than one, the currency's discount curve has to serve.
        """
        overnight = [name for name in self.source.curves if self._is_overnight_in(currency, name)]
        standard = [name for name in overnight if name in CORE_INDICES]
        projecting = self._first_choices([name for name in overnight if name in self.indices])
        if standard:
            choices = standard
        elif projecting:
            choices = projecting
        else:
            choices = overnight
        return choices[0] if len(choices) == 1 else self.discount_name(currency, at)

    def quotes_discount_name(self, name: str, at: str = "") -> str:
        """Return the curve under which a curve's swap quotes are at par. A discount curve is built under itself."""
        currency = self.indices[self._index_name_of(name)].currency
        return name if self.source.discounting.get(currency) == name else self.clearing_name(currency, at)

    def leading_curve_index(self, currency: str, at: str) -> str:
        """Return the index of a currency's discount curve or, if that is a basis curve, of its overnight curve."""
        name = self.discount_name(currency, at)
        if self.source.curves[name].index is None and name not in self.indices:
            name = self.clearing_name(currency, at)
        return self._index_name_of(name)

    def discount(self, currency: str, at: str = "") -> LogLinearCurve:
        """Return the curve that `discount_name` chooses for a currency."""
        return self.curve(self.discount_name(currency, at))

    def has_fx_rate(self, currency: str) -> bool:
        """Return whether the market's FX rates link a currency to the base currency."""
        return currency in self._spots

    def fx_spot(self, currency: str, at: str = "") -> float:
        """Return the price of one unit of a currency in the base currency."""
        if currency not in self._spots:
            place = at if at else f"{self.root}/fx_rates"
            raise InputError(place, f"nothing in market.fx_rates links {currency} to {self.base_currency}")
        return self._spots[currency]

    def credit(self, name: str, at: str) -> CreditCurve:
        """Return a name's survival curve and recovery. Its CDS are valued on the base currency's discount curve."""
        if name not in self._credit:
            terms = self.source.credit.get(name)
            if terms is None:
                raise InputError(at, f"market.credit has no '{name}'{suggest(name, self.source.credit)}")
            place = self.root + pointer("credit", name)
            discount = self.discount(self.base_currency)
            survival = survival_curve(terms, recovery=terms.recovery, as_of=self.as_of, discount=discount, at=place)
            self._credit[name] = CreditCurve(survival, terms.recovery)
        return self._credit[name]

    def forward_growth(self, flows: Flows) -> Floats:
        """Return one plus the interest that each flow's index is projected to earn: shape (flows,).

        That is P(start) / P(end) on the index's curve P, and 1 where nothing is projected.
        """
        growth = np.ones(len(flows.pay))
        for number, name in enumerate(flows.indices):
            on_index = flows.index == number
            curve = self.curve(name)
            growth[on_index] = np.exp(curve.log(flows.start[on_index]) - curve.log(flows.end[on_index]))
        return growth

    def amounts(self, flows: Flows) -> Floats:
        """Return each flow's amount as today's curves project it, undiscounted: shape (flows,)."""
        return flows.known + flows.scale * self.forward_growth(flows)

    def _unused_curve_warnings(self) -> list[str]:
        """Warn of curves that nothing uses. One may have been meant to discount, in place of a term index's curve."""
        used = {name for name in self.source.curves if name in self.indices} | set(self.source.discounting.values())
        for currency in self._spots:
            for choose in (self.discount_name, self.clearing_name):
                with suppress(InputError):  # it is refused when a trade needs that currency
                    used.add(choose(currency))
        unused = [name for name in self.source.curves if name not in used]
        remedy = "name each after its index, or in market.discounting"
        return [f"these curves neither project nor discount anything: {some_of(unused)}; {remedy}"] if unused else []

    def _first_choices(self, names: list[str]) -> list[str]:
        """Of one currency's indices, return the market's own and the core ones, or else its main one, or else all."""
        first = [name for name in names if name in self.first_indices]
        main = [
            name for name in names if name == self.curve_spelling(MAIN_INDICES.get(self.indices[name].currency, ""))
        ]
        return first or main or names

    def _check_curve_name(self, name: str, at: str) -> None:
        if name not in self.source.curves:
            raise InputError(at, f"market.curves has no '{name}'{suggest(name, self.source.curves)}")

    def _index_name_of(self, name: str) -> str:
        """Return the index that a curve names, or else the curve's own name, which may be no index."""
        index_name = self.source.curves[name].index
        return name if index_name is None else index_name

    def _index_of(self, name: str) -> RateIndex | None:
        return self.indices.get(self._index_name_of(name))

    def _is_overnight_in(self, currency: str, name: str) -> bool:
        index = self._index_of(name)
        return index is not None and index.kind == "overnight" and index.currency == currency

    def _currency_of(self, name: str) -> str | None:
        """Return the currency of a curve's index, or the code that starts a name such as EUR-CSA, or else None."""
        index = self._index_of(name)
        if index is not None:
            return index.currency
        starts_with_code = name[:3].isupper() and not name[3:4].isalpha()
        return name[:3] if starts_with_code else None

    def _may_depend_on(self, name: str, currencies: Collection[str | None]) -> bool:
        """Return whether a curve may be bootstrapped on another of these currencies, where None is an unknown one."""
        if not self.source.curves[name].quoted:
            return False
        return None in currencies or self._currency_of(name) in currencies

    def _build_curve(self, name: str) -> LogLinearCurve:
        terms = self.source.curves[name]
        at = self.root + pointer("curves", name)
        if terms.flat_rate is not None:
            return LogLinearCurve.flat(terms.flat_rate)
        if terms.quoted:
            return bootstrap_rates(self.instruments(name))
        if terms.zero_rates is not None:
            return curve_from_zero_rates(terms.zero_rates, self.source.as_of, f"{at}/zero_rates")
        assert terms.discount_factors is not None
        return curve_from_discount_factors(terms.discount_factors, self.source.as_of, f"{at}/discount_factors")

    def _resolve_instruments(self, name: str, at: str) -> list[Instrument]:
        """Return a curve's deposits and swaps, after building the curve that discounts them if that is another."""
        terms = self.source.curves[name]
        index_name = self._index_name_of(name)
        currency = self.index(index_name, f"{at}/index" if terms.index else at).currency
        discount_name = self.quotes_discount_name(name, at)
        discount = None
        if discount_name != name:
            if self._currency_of(discount_name) not in (currency, None):
                raise InputError(at, f"is discounted on {discount_name}, a curve of another currency")
            discount = self.curve(discount_name)
        return rate_instruments(terms, index_name=index_name, data=self, discount=discount, at=at)
