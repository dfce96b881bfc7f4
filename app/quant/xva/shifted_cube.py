"""A portfolio under shifted curves and spots, on the same paths, valued by its difference from the base."""

from dataclasses import replace

from app.quant.arrays import Floats
from app.quant.cashflows.flows import Flows
from app.quant.curves.market_view import MarketView
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.block import PathBlock
from app.quant.valuation.portfolio import PortfolioPricer
from app.quant.xva.scenario_paths import ScenarioPaths
from app.quant.xva.terms import XvaTerms
from app.quant.xva.value_cube import PortfolioCube


class ShiftedCube(PortfolioCube):
    """A deflated flow is its value today times a martingale that no curve or spot enters.

    So the shifted linear flows are the base ones, rescaled for the deflator, plus those few whose value today has
    changed, at that change. Claims are valued again.
    """

    def __init__(
        self, portfolio: Portfolio, paths: ScenarioPaths, terms: XvaTerms, *, base_flows: PortfolioCube
    ) -> None:
        """`base_flows` has the linear flows alone, on the base market. No flow may be withheld, nor FX jump."""
        super().__init__(portfolio, paths, terms)
        old = base_flows.paths.model
        new = paths.model
        base_currency = new.market.base_currency
        self._base_flows = base_flows
        self._scale = (old.rates[base_currency].discount / new.rates[base_currency].discount)[:, None]
        changes = {
            currency: _change(currency, flows, old=old.market, new=new.market)
            for currency, flows in portfolio.flows.items()
        }
        changed = {currency: flows for currency, flows in changes.items() if len(flows.pay)}
        self._changes = PortfolioPricer(replace(portfolio, flows=changed, claims=()), new)

    def _net_values(self, block: PathBlock) -> Floats:
        base_block = self._base_flows.paths.block(self.paths.number_of(block))
        total = self._base_flows.values(base_block).net * self._scale
        for pricer in [*self._changes.pricers, *self.pricer.claims]:
            values = pricer.values(block)
            total[: len(values)] += values
        return total


def _change(currency: str, flows: Flows, *, old: MarketView, new: MarketView) -> Flows:
    """Return flows that are worth, in the new market, what the given ones have gained."""
    names = [new.discount_name(currency), *flows.indices]
    spot = old.fx_spot(currency) / new.fx_spot(currency)
    if spot == 1 and all(old.curve(name).equals(new.curve(name)) for name in names):
        return flows.select(flows.pay[:0])
    ratio = spot * old.discount(currency)(flows.pay) / new.discount(currency)(flows.pay)
    known = flows.known * (1 - ratio)
    scale = flows.scale * (1 - ratio * (old.forward_growth(flows) / new.forward_growth(flows)))
    return replace(flows, known=known, scale=scale).select((known != 0) | (scale != 0))
