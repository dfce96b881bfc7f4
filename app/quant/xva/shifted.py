"""A portfolio under shifted curves and spots, on the same paths, valued by its difference from the base."""

from dataclasses import replace

from app.quant.arrays import Floats
from app.quant.cashflows.flows import Flows
from app.quant.curves.market_view import MarketView
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.block import PathBlock
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.xva.holdings import BookHoldings
from app.quant.xva.position import World
from app.quant.xva.terms import XvaTerms


class ShiftedHoldings(BookHoldings):
    """A deflated flow is its value today times a martingale that no curve or spot enters. So the shifted linear flows
    are the base ones, rescaled for the deflator, plus those few whose value today has changed, at that change."""

    def __init__(self, portfolio: Portfolio, world: World, terms: XvaTerms, base_flows: BookHoldings) -> None:
        """`base_flows` holds the linear flows alone, in the base world. No flow may be withheld, nor FX jump."""
        super().__init__(portfolio, world, terms)
        old = base_flows.world.model
        new = world.model
        currency = new.market.base_currency
        self._base = base_flows
        self._scale = (old.rates[currency].discount / new.rates[currency].discount)[:, None]
        changes = {
            currency: _change(currency, flows=flows, old=old.market, new=new.market)
            for currency, flows in portfolio.flows.items()
        }
        flows = {currency: change for currency, change in changes.items() if len(change.pay)}
        self._changes = PortfolioPricer(replace(portfolio, flows=flows, claims=()), new)

    def _net(self, number: int, block: PathBlock) -> Floats:
        total = self._base.values(number, self._base.world.block(number)).net * self._scale
        for pricer in [*self._changes.pricers, *self.book.claims]:
            values = pricer.values(block)
            total[: len(values)] += values
        return total


def _change(currency: str, flows: Flows, old: MarketView, new: MarketView) -> Flows:
    """Return flows that are worth, in the new market, what the given ones have gained."""
    names = [new.discount_name(currency), *flows.indices]
    spot = old.fx_spot(currency) / new.fx_spot(currency)
    if spot == 1 and all(old.curve(name).equals(new.curve(name)) for name in names):
        return flows.select(flows.pay[:0])
    ratio = spot * old.discount(currency)(flows.pay) / new.discount(currency)(flows.pay)
    known = flows.known * (1 - ratio)
    scale = flows.scale * (1 - ratio * (old.forward_growth(flows) / new.forward_growth(flows)))
    return replace(flows, known=known, scale=scale).select((known != 0) | (scale != 0))
