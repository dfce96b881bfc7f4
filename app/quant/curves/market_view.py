"""A market with its curves built, as it is seen under one kind of collateral."""

import copy
from collections.abc import Callable, Collection, Hashable, Mapping
from contextlib import suppress
from datetime import date
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.cashflows.flows import Flows
from app.quant.curves.basis_checks import basis_warnings
from app.quant.curves.credit import CreditCurve
from app.quant.curves.credit_set import CreditSet
from app.quant.curves.curve import FactorCurve
from app.quant.curves.curve_roles import CurveRoles
from app.quant.curves.curve_set import CurveSet
from app.quant.curves.discounting import linked_discounting, multiplied
from app.quant.curves.fx_spots import chain_fx_rates, value_day
from app.quant.curves.instruments.terms import CurveFactor, Powers
from app.quant.curves.plausibility import market_warnings
from app.schemas.errors import InputError
from app.schemas.market import Market

T = TypeVar("T")
_MOST_FITS = 256


class MarketView(CurveRoles):
    """A request's market as curves and FX spots, on top of its reference data.

    Curves are built when first asked for, and kept. Their days count from `as_of`.

    Attributes:
        default: the view for trades whose CSA names no currency. Those under other collateral differ from it only in
            their discount curves, and share all that it has built.
        uses_surfaces: whether options have the values of the market's volatilities, where it has them.
    """

    def __init__(self, market: Market, root: str = "/market") -> None:
        super().__init__(market, root)
        self.default = self
        self.collateral_currency: str | None = None
        self.uses_surfaces = True
        self.curves = CurveSet(self)
        self.credit_curves = CreditSet(self, self.curves, lambda: self.discount_name(market.base_currency))
        self._rates = chain_fx_rates(market.fx_rates, market.base_currency, f"{root}/fx_rates")
        self._spots: dict[str, float] = {}
        self._discount_names: dict[str, str] = {}
        self._remembered: dict[Hashable, Any] = {}
        self._fits: dict[Hashable, Any] = {}

    def under(self, collateral_currency: str | None, at: str) -> "MarketView":
        """Return the view for trades that are collateralised in a currency; `default` if none is named."""
        if collateral_currency is None:
            return self.default
        self.collateral_name(collateral_currency, at)  # refuses a currency that has no curve

        def build() -> MarketView:
            view = copy.copy(self.default)
            view.collateral_currency = collateral_currency
            view._discount_names = {}
            return view

        return self.remember(("collateral", collateral_currency), build)

    def without_surfaces(self) -> "MarketView":
        """Return the same view, in which the model values every option."""
        view = copy.copy(self)
        view.uses_surfaces = False
        return view

    def with_fixings(self, more: Mapping[str, Mapping[date, float]]) -> "MarketView":
        """Return the same view with more fixings. It has the same curves, and keeps nothing for this one."""
        fixings = self.source.fixings
        merged = fixings | {name: {**fixings.get(name, {}), **series} for name, series in more.items()}
        view = copy.copy(self)
        view.source = self.source.model_copy(update={"fixings": merged})
        view._fixings = {}
        view._remembered = dict(self._remembered)
        view._fits = {}
        return view

    def remember(self, key: Hashable, build: Callable[[], T]) -> T:
        """Return what depends on the market alone, and not on the collateral, built once: a surface, say."""
        kept: T | None = self._remembered.get(key)
        return self._remembered.setdefault(key, build()) if kept is None else kept

    def remember_fit(self, key: Hashable, build: Callable[[], T]) -> T:
        """Likewise for a fit, which depends on a model too. Models are without number, so only some are kept."""
        kept: T | None = self._fits.get(key)
        if kept is None and len(self._fits) >= _MOST_FITS:
            self._fits.clear()
        return self._fits.setdefault(key, build()) if kept is None else kept

    def check(self) -> None:
        """Build every rate curve, and refuse what is inconsistent."""
        self.check_reference_data()
        for currency in self.source.discounting:
            self.discount_name(currency)
        self.check_curves()

    def check_curves(self) -> None:
        """Build every rate curve, which refuses quotes that no curve can match."""
        for name, terms in self.source.curves.items():
            self.curve(name)
            if terms.collateral_currency is not None:
                self.collateral_leg_name(name)

    def adopt_curves(self, other: "MarketView", unless: Collection[str]) -> None:
        """Reuse the built curves of another market, which differs from this one only in the curves named in `unless`.

        Those are left to be built again, and so is any curve that is built on one of them.
        """
        self.curves.adopt(other.curves, unless=unless)

    @property
    def warnings(self) -> list[str]:
        """What the market has that is valid but seldom meant. Reading this builds every rate curve."""
        return list(self.remember("warnings", self._find_warnings))

    def curve(self, name: str, at: str = "") -> FactorCurve:
        """Return the rate curve of this name in `market.curves`, or one that `discount_name` has given."""
        return self.curves.curve(name, at)

    def discount_name(self, currency: str, at: str = "") -> str:
        """Return the name of the curve that discounts a currency's trades. A product of curves has its formula."""
        if currency not in self._discount_names:
            self._discount_names[currency] = self.curves.product(self._discounting(currency, at))
        return self._discount_names[currency]

    def discount(self, currency: str, at: str = "") -> FactorCurve:
        """Return the curve that `discount_name` chooses for a currency."""
        return self.curve(self.discount_name(currency, at))

    def has_basis(self, first: str, second: str) -> bool:
        """Return whether the FX forwards of two currencies have a cross-currency basis, and not just their own rates.

        A curve in `market.discounting` that is no index's is taken to have one.
        """
        return self.remember(
            ("basis", first, second, self.collateral_currency), partial(self._has_basis, first, second)
        )

    def has_fx_rate(self, currency: str) -> bool:
        """Return whether the market's FX rates link a currency to the base currency."""
        return currency in self._rates

    def fx_spot(self, currency: str, at: str = "") -> float:
        """Return the price of one unit of a currency in the base currency, for value today."""
        if currency not in self._spots:
            if currency not in self._rates:
                place = at if at else f"{self.root}/fx_rates"
                raise InputError(place, f"nothing in market.fx_rates links {currency} to {self.base_currency}")
            carry = sum(power * self.curve(name).log(days)[0] for name, power, days in self.spot_carry(currency))
            self._spots[currency] = self._rates[currency].rate * float(np.exp(carry))
        return self._spots[currency]

    def spot_carry(self, currency: str) -> list[CurveFactor]:
        """Return the discount factors that bring a currency's price from its pairs' spot dates to today."""
        factors = []
        for pair, power in self._rates[currency].pairs:
            if day := value_day(pair, self):
                for each, sign in ((pair[:3], -1), (pair[3:], 1)):
                    with suppress(InputError):  # no trade can be in a currency that has no curve
                        factors.append(CurveFactor(self.default.discount_name(each), sign * power, np.array([day])))
        return factors

    def share_carry(self, name: str, days: Any) -> Floats:
        """Return the logarithm of today's value of a share that is delivered on a day, over its spot price.

        Its forward price is the same under any collateral. So beside the dividends, this has the gap between the curve
        that discounts the delivery and the one that the share grows at.
        """
        equity = self.source.equities[name]
        carry: Floats = -equity.dividend_yield * days / DAYS_PER_YEAR
        growth = self.share_growth_name(equity.currency)
        if growth != self.discount_name(equity.currency):
            return carry + self.discount(equity.currency).log(days) - self.curve(growth).log(days)
        return carry

    def credit(self, name: str, at: str) -> CreditCurve:
        """Return a name's survival curve and recovery."""
        return self.credit_curves.built(name, at).curve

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

    def _find_warnings(self) -> list[str]:
        return market_warnings(self, self.curves, self._discounting_in_use()) + basis_warnings(self, self.curves)

    def _has_basis(self, first: str, second: str) -> bool:
        curves = self.source.curves
        ratio = multiplied(self._discounting(first, ""), self._discounting(second, ""), power=-1)
        named = self.source.discounting.values()
        if any(name in named and name not in self.indices and curves[name].currency is None for name in ratio):
            return True
        is_linked = second in linked_discounting(self, {first: ""})
        return is_linked and any(curves[name].collateral_currency is not None for name in ratio)

    def _discounting(self, currency: str, at: str) -> Powers:
        """A currency that no curve links to the collateral's keeps the FX forwards that it has in `default`."""
        collateral = self.collateral_currency
        if collateral is None:
            return self._default_discounting.get(currency) or {self.own_discount_name(currency, at): 1}
        anchor = self.collateral_name(collateral)
        if (linked := linked_discounting(self, {collateral: anchor}).get(currency)) is not None:
            return linked
        change = multiplied({anchor: 1}, self.default._discounting(collateral, at), power=-1)
        return multiplied(self.default._discounting(currency, at), change)

    @cached_property
    def _default_discounting(self) -> dict[str, Powers]:
        """Curves follow from those that `discounting` names, or else from that of the base currency.

        Failing both, they follow from a currency that is collateral for another.
        """
        named = {currency: self.own_discount_name(currency) for currency in sorted(self.source.discounting)}
        found = linked_discounting(self, named)
        collateral = {terms.collateral_currency for terms in self.source.curves.values() if terms.collateral_currency}
        for currency in (self.base_currency, *sorted(collateral)) if collateral else ():
            if currency not in found:
                with suppress(InputError):  # it may have only a curve under another's collateral
                    found = linked_discounting(self, {currency: self.collateral_name(currency)}) | found
        return found

    def _discounting_in_use(self) -> set[str]:
        names = set()
        for currency in self._rates:
            for choose in (self.default.discount_name, self.clearing_name):
                with suppress(InputError):  # it is refused when a trade needs that currency
                    names.add(choose(currency))
        return names
