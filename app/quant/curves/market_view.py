"""A market with its curves built."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.cashflows.flows import Flows
from app.quant.curves.credit import CreditCurve, survival_curve
from app.quant.curves.curve import LogLinearCurve, read_pillars
from app.quant.curves.par_quotes import bootstrap_rates
from app.quant.curves.plausibility import fixing_warnings, fx_warnings
from app.quant.curves.reference_data import ReferenceData
from app.schemas.conventions import STANDARD_INDICES
from app.schemas.errors import InputError, pointer, suggest
from app.schemas.market import Market
from app.schemas.wording import some_of

_LARGEST_FORWARD = 2.0
_SUSPICIOUS_RATE = 0.25


class MarketView(ReferenceData):
    """Curves are built when first asked for, and kept. Days count from `as_of`."""

    def __init__(self, market: Market, root: str = "/market") -> None:
        super().__init__(market, root)
        self._curves: dict[str, LogLinearCurve] = {}
        self._credit: dict[str, CreditCurve] = {}
        self._spots = self._chain_fx_rates()

    def check(self) -> None:
        """Build every rate curve, and refuse what is inconsistent."""
        self.check_reference_data()
        for currency in self.source.discounting:
            self.discount_name(currency)
        self.check_curves()

    def check_curves(self) -> None:
        for name in self.source.curves:
            self.curve(name)

    def adopt_curves(self, other: "MarketView", unless: Collection[str]) -> None:
        """Take over the curves of a market that differs only in the named ones, and in what is bootstrapped on them."""
        moved = {other._currency_of(name) for name in unless}
        for name, curve in other._curves.items():
            if name not in unless and not (self.source.curves[name].quoted and moved & {self._currency_of(name), None}):
                self._curves[name] = curve

    @property
    def warnings(self) -> list[str]:
        curves = [
            f"curve {name} has rates of {rate:.0%}: rates are decimals, so check that these are not percentages"
            for name in self.source.curves
            if (rate := float(np.abs(self.curve(name).logs[1:] / self.curve(name).days[1:]).max() * DAYS_PER_YEAR))
            > _SUSPICIOUS_RATE
        ]
        return [*curves, *self._unused_curve_warnings(), *fixing_warnings(self), *fx_warnings(self)]

    def curve(self, name: str, at: str = "") -> LogLinearCurve:
        if name not in self._curves:
            if name not in self.source.curves:
                raise InputError(at, f"market.curves has no '{name}'{suggest(name, self.source.curves)}")
            self._curves[name] = self._build_curve(name)
        return self._curves[name]

    def discount_name(self, currency: str, at: str = "") -> str:
        if (name := self.source.discounting.get(currency)) is not None:
            place = self.root + pointer("discounting", currency)
            if name not in self.source.curves:
                raise InputError(place, f"market.curves has no '{name}'{suggest(name, self.source.curves)}")
            if name in self.indices:
                self.index(name, place, currency)
            return name
        own = [name for name in self.source.curves if self._currency_of(name) == currency]
        overnight = [name for name in own if name in self.indices and self.indices[name].kind == "overnight"]
        if len(choices := overnight or own) == 1:
            return choices[0]
        reason = f"could be any of {', '.join(choices)}" if choices else "is missing"
        raise InputError(
            at or f"{self.root}/discounting",
            f"the discount curve of {currency} {reason}: name it in market.discounting",
        )

    def clearing_name(self, currency: str, at: str = "") -> str:
        """Return the curve that discounts a currency's cleared swaps: its overnight curve, whatever `discounting` says.

        Of several, that is the standard index's. With none, the currency's discount curve has to serve.
        """
        overnight = [name for name in self.source.curves if self._is_overnight_in(currency, name)]
        standard = [name for name in overnight if name in STANDARD_INDICES]
        projecting = [name for name in overnight if name in self.indices]
        choices = standard or projecting or overnight
        return choices[0] if len(choices) == 1 else self.discount_name(currency, at)

    def quotes_discount_name(self, name: str, at: str = "") -> str:
        """Return the curve under which a curve's swap quotes are at par. A discount curve is built under itself."""
        currency = self.indices[self.source.curves[name].index or name].currency
        return name if self.source.discounting.get(currency) == name else self.clearing_name(currency, at)

    def leading_curve_index(self, currency: str, at: str) -> str:
        """Return the index of a currency's discount curve or, if that is a basis curve, of its overnight curve."""
        name = self.discount_name(currency, at)
        if self.source.curves[name].index is None and name not in self.indices:
            name = self.clearing_name(currency, at)
        return self.source.curves[name].index or name

    def discount(self, currency: str, at: str = "") -> LogLinearCurve:
        return self.curve(self.discount_name(currency, at))

    def has_fx_rate(self, currency: str) -> bool:
        return currency in self._spots

    def fx_spot(self, currency: str, at: str = "") -> float:
        """Return the price of one unit of a currency in the base currency."""
        if currency not in self._spots:
            raise InputError(
                at or f"{self.root}/fx_rates", f"nothing in market.fx_rates links {currency} to {self.base_currency}"
            )
        return self._spots[currency]

    def credit(self, name: str, at: str) -> CreditCurve:
        if name not in self._credit:
            if (terms := self.source.credit.get(name)) is None:
                raise InputError(at, f"market.credit has no '{name}'{suggest(name, self.source.credit)}")
            place = self.root + pointer("credit", name)
            discount = self.discount(self.base_currency)
            survival = survival_curve(terms, recovery=terms.recovery, as_of=self.as_of, discount=discount, at=place)
            self._credit[name] = CreditCurve(survival, terms.recovery)
        return self._credit[name]

    def forward_growth(self, flows: Flows) -> Floats:
        """Return one plus the interest that each flow's index is projected to earn; 1 where nothing is projected."""
        growth = np.ones(len(flows.pay))
        for number, name in enumerate(flows.indices):
            mine = flows.index == number
            curve = self.curve(name)
            growth[mine] = np.exp(curve.log(flows.start[mine]) - curve.log(flows.end[mine]))
        return growth

    def amounts(self, flows: Flows) -> Floats:
        return flows.known + flows.scale * self.forward_growth(flows)

    def _unused_curve_warnings(self) -> list[str]:
        """A curve that was meant for discounting, and is passed over, leaves that to a term index's curve."""
        used = set(self.indices) | set(self.source.discounting.values())
        for currency in self._spots:
            for choose in (self.discount_name, self.clearing_name):
                with suppress(InputError):  # it is refused when a trade needs that currency
                    used.add(choose(currency))
        unused = [name for name in self.source.curves if name not in used]
        remedy = "name each after its index, or in market.discounting"
        return [f"these curves neither project nor discount anything: {some_of(unused)}; {remedy}"] if unused else []

    def _is_overnight_in(self, currency: str, name: str) -> bool:
        index = self.indices.get(self.source.curves[name].index or name)
        return index is not None and index.kind == "overnight" and index.currency == currency

    def _currency_of(self, name: str) -> str | None:
        index = self.indices.get(self.source.curves[name].index or name)
        if index is not None:
            return index.currency
        return name[:3] if name[:3].isupper() and not name[3:4].isalpha() else None

    def _build_curve(self, name: str) -> LogLinearCurve:
        terms = self.source.curves[name]
        at = self.root + pointer("curves", name)
        if terms.flat_rate is not None:
            return LogLinearCurve.flat(terms.flat_rate)
        if terms.quoted:
            index_name = terms.index or name
            currency = self.index(index_name, f"{at}/index" if terms.index else at).currency
            discount_name = self.quotes_discount_name(name, at)
            if discount_name == name:
                return bootstrap_rates(terms, index_name=index_name, data=self, discount=None, at=at)
            if self._currency_of(discount_name) not in (currency, None):
                raise InputError(at, f"is discounted on {discount_name}, a curve of another currency")
            return bootstrap_rates(terms, index_name=index_name, data=self, discount=self.curve(discount_name), at=at)

        at += "/zero_rates" if terms.zero_rates else "/discount_factors"
        quotes = terms.zero_rates or terms.discount_factors or {}
        # A pillar on as_of says nothing, so long as it is a rate or a factor of one.
        today = (str(self.source.as_of), "0D")
        quotes = {k: v for k, v in quotes.items() if k not in today or not (terms.zero_rates or v == 1)}
        if not quotes:
            raise InputError(at, "needs a pillar after as_of")
        keys, days, values = read_pillars(quotes, self.as_of, at)
        curve = LogLinearCurve.through(days, -values * days / DAYS_PER_YEAR if terms.zero_rates else np.log(values))
        forwards = -np.diff(curve.logs) / np.diff(curve.days) * DAYS_PER_YEAR
        if np.abs(forwards).max() > _LARGEST_FORWARD:
            worst = np.abs(forwards).argmax()
            raise InputError(at + pointer(keys[worst]), f"implies a forward rate of {forwards[worst]:.0%}")
        return curve

    def _chain_fx_rates(self) -> dict[str, float]:
        """Walk outward from the base currency, so that the shortest chain wins, and refuse rates that disagree."""
        rates = self.source.fx_rates
        spots = {self.base_currency: 1.0}
        frontier = [self.base_currency]
        for currency in frontier:
            for pair in sorted(rates):
                other = pair[:3] if pair[3:] == currency else pair[3:] if pair[:3] == currency else None
                if other is not None and other not in spots:
                    spots[other] = spots[currency] * rates[pair] ** (1 if other == pair[:3] else -1)
                    frontier.append(other)
        for pair, rate in rates.items():
            if pair[:3] in spots and abs((cross := spots[pair[:3]] / spots[pair[3:]]) / rate - 1) > 1e-3:
                raise InputError(
                    f"{self.root}/fx_rates/{pair}", f"disagrees with the other rates, which give {cross:.6g}"
                )
        return spots
