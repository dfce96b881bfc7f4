"""A market's credit curves, each built when it is first asked for."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR
from app.quant.curves.cds_quotes import CdsQuote, ProxySpread, fit_hazard_rates
from app.quant.curves.credit import CreditCurve, check_some_loss, par_spreads, standard_quotes, survival_curve
from app.quant.curves.curve import LogLinearCurve
from app.quant.curves.curve_roles import CurveRoles
from app.quant.curves.curve_set import CurveSet
from app.schemas.credit import Credit
from app.schemas.errors import InputError, pointer, suggest


class BuiltCredit(NamedTuple):
    curve: CreditCurve
    quotes: Sequence[CdsQuote]  # in order of maturity; none if the curve is not fitted to CDS
    discount_name: str  # of the curve that discounts them


class CreditSet:
    def __init__(self, market: CurveRoles, curves: CurveSet, base_discount_name: Callable[[], str]) -> None:
        """A standard CDS is discounted as a cleared swap is, and any other on the base currency's discount curve."""
        self._market = market
        self._curves = curves
        self._base_discount_name = base_discount_name
        self._built: dict[str, BuiltCredit] = {}

    def built(self, name: str, at: str = "") -> BuiltCredit:
        if name not in self._built:
            terms = self._market.source.credit.get(name)
            if terms is None:
                raise InputError(at, f"market.credit has no '{name}'{suggest(name, self._market.source.credit)}")
            place = self._market.root + pointer("credit", name)
            self._built[name] = self._from_quotes(terms, place) if terms.proxy is None else self._by_proxy(terms, place)
        return self._built[name]

    def _from_quotes(self, terms: Credit, at: str) -> BuiltCredit:
        market = self._market
        if terms.has_standard_cds:
            discount_name = market.collateral_name(terms.cds_currency or market.base_currency, f"{at}/cds_currency")
        else:
            discount_name = self._base_discount_name()
        discount = self._curves.curve(discount_name)
        quotes: Sequence[CdsQuote] = ()
        if terms.has_standard_cds:
            quotes = standard_quotes(terms, recovery=terms.recovery, as_of=market.as_of, discount=discount, at=at)
        elif terms.cds_spreads is not None:
            quotes = par_spreads(terms, recovery=terms.recovery, as_of=market.as_of, discount=discount, at=at)
        if quotes:
            survival = fit_hazard_rates(quotes)
        else:
            survival = survival_curve(terms, recovery=terms.recovery, as_of=market.as_of, discount=discount, at=at)
        return BuiltCredit(CreditCurve(survival, terms.recovery), quotes, discount_name)

    def _by_proxy(self, terms: Credit, at: str) -> BuiltCredit:
        """The spreads are those of the proxy's CDS or, if it has none, its hazard rates times its loss."""
        assert terms.proxy is not None
        credit = self._market.source.credit
        if terms.proxy in credit and credit[terms.proxy].proxy is not None:
            raise InputError(f"{at}/proxy", f"{terms.proxy} has a proxy itself: name one with quotes of its own")
        check_some_loss(terms.recovery, at)
        proxy = self.built(terms.proxy, f"{at}/proxy")
        multiple = proxy_multiple(terms)
        spread = 0.0 if terms.proxy_spread is None else terms.proxy_spread
        loss = 1 - terms.recovery
        theirs = proxy.curve.survival
        their_loss = 1 - proxy.curve.recovery
        if not proxy.quotes:
            logs = (multiple * their_loss * theirs.logs - spread * theirs.days / DAYS_PER_YEAR) / loss
            if (np.diff(logs) > 0).any():
                raise InputError(f"{at}/proxy_spread", "leaves a negative spread")
            return proxy._replace(curve=CreditCurve(LogLinearCurve(theirs.days, logs), terms.recovery))
        quote = partial(ProxySpread, loss=loss, quoted=spread, multiple=multiple, proxy=theirs, proxy_loss=their_loss)
        quotes = [quote(label=each.label, at=at, cds=each.cds) for each in proxy.quotes]
        return BuiltCredit(CreditCurve(fit_hazard_rates(quotes), terms.recovery), quotes, proxy.discount_name)


def proxy_multiple(terms: Credit) -> float:
    return 1.0 if terms.proxy_multiple is None else terms.proxy_multiple
