"""The CDS that hedge each name: those that it is quoted by, or else par contracts that end on its pillars."""

from collections.abc import Mapping, Sequence

import numpy as np

from app.engine.hedges.notionals import fit_notionals
from app.engine.quote_gradients import QuoteKey
from app.quant.adjoint.curve_quotes import credit_curve_quotes
from app.quant.curves.cds import Cds, plain_schedule
from app.quant.curves.cds_quotes import CdsQuote, ParSpread
from app.quant.curves.credit_set import BuiltCredit
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import days_ahead, to_date
from app.schemas.hedges import CdsHedge

_USUAL_TENOR = "5Y"  # for a name that is given by one number


def cds_hedges(
    cva_changes: Mapping[QuoteKey, float], market: MarketView, *, own_credit: str | None
) -> tuple[list[CdsHedge], dict[QuoteKey, float]]:
    """Return the hedges, and their gains by quote. A name with a proxy has its risk in the proxy's quotes."""
    labels: dict[str, list[str | None]] = {}
    for risk, name, label in cva_changes:
        if risk == "credit" and name != own_credit and market.source.credit[name].proxy is None:
            labels.setdefault(name, []).append(label)

    hedges: list[CdsHedge] = []
    gains: dict[QuoteKey, float] = {}
    for name, own_labels in labels.items():
        terms = market.source.credit[name]
        built = market.credit_curves.built(name)
        survival = built.curve.survival
        contracts = built.quotes or _par_contracts(built, own_labels, market)
        currency = terms.cds_currency or market.base_currency
        by_logs = market.fx_spot(currency) * np.array([each.gradient(survival).by_curve for each in contracts]).T
        by_quote = credit_curve_quotes(name, by_logs, market).by_quote
        fit = fit_notionals({("credit", name, label): each for label, each in by_quote.items()}, cva_changes)
        gains |= fit.gains
        hedges += [
            CdsHedge(
                name=name,
                tenor=contract.label,
                maturity=to_date(market.as_of + contract.cds.schedule.maturity),
                side="buy_protection" if notional > 0 else "sell_protection",
                currency=currency,
                notional=abs(notional),
                coupon=contract.quoted if terms.cds_coupon is None else terms.cds_coupon,
                cs01=gain,
            )
            for contract, notional, gain in zip(contracts, fit.notionals, fit.parallel_gains, strict=True)
            if notional
        ]
    return hedges, gains


def _par_contracts(built: BuiltCredit, labels: Sequence[str | None], market: MarketView) -> Sequence[CdsQuote]:
    loss = 1 - built.curve.recovery
    contracts = []
    for days, tenor in sorted((days_ahead(each or _USUAL_TENOR, market.as_of, ""), each) for each in labels):
        cds = Cds(plain_schedule(market.as_of, days), market.curve(built.discount_name))
        protection, annuity = cds.legs(built.curve.survival)
        spread = loss * protection / annuity
        contracts.append(ParSpread(label=tenor or _USUAL_TENOR, at="", cds=cds, loss=loss, quoted=spread))
    return contracts
