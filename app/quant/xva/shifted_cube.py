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
        self._has_same_deflator = old.market.discount(base_currency).equals(new.market.discount(base_currency))
        changes = {
            currency: _change(currency, flows, old=old.market, new=new.market)
            for currency, flows in portfolio.flows.items()
        }
        changed = {currency: flows for currency, flows in changes.items() if len(flows.pay)}
        self._changes = PortfolioPricer(replace(portfolio, flows=changed, claims=()), new)

    def _net_values(self, block: PathBlock) -> Floats:
        base_block = self._base_flows.paths.block(self.paths.number_of(block))
        if self._has_same_deflator:  # which the base block has worked out already
            block.discount = base_block.discount
        total = self._base_flows.values(base_block).net * self._scale
        for pricer in [*self._changes.pricers, *self.pricer.claim_groups]:
            values = pricer.values(block)
            total[: len(values)] += values
        return total


def _change(currency: str, flows: Flows, *, old: MarketView, new: MarketView) -> Flows:
    """Return flows that are worth, in the new market, what the given ones have gained."""

    def has_moved(curve: str) -> bool:
        return not old.curve(curve).equals(new.curve(curve))

    spot = old.fx_spot(currency) / new.fx_spot(currency)
    moves_discounting = spot != 1 or has_moved(new.discount_name(currency))
    moves_projection = any(map(has_moved, flows.indices))
    if not (moves_discounting or moves_projection):
        return flows.select(flows.pay[:0])

    # Both are the old over the new. A bump moves one curve, so usually one of them is 1.
    discount_ratio: Floats | float = 1.0
    growth_ratio: Floats | float = 1.0
    if moves_discounting:
        discount_ratio = spot * old.discount(currency)(flows.pay) / new.discount(currency)(flows.pay)
    if moves_projection:
        growth_ratio = old.forward_growth(flows) / new.forward_growth(flows)
    known = flows.known * (1 - discount_ratio)
    scale = flows.scale * (1 - discount_ratio * growth_ratio)
    return replace(flows, known=known, scale=scale).select((known != 0) | (scale != 0))
