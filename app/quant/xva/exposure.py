"""What each side stands to lose on each exposure date of a block."""

from app.quant.arrays import Floats
from app.quant.collateral.variation import independent_amount, variation_margin
from app.quant.xva.position import Position
from app.quant.xva.statistics import Integrand
from app.quant.xva.terms import Terms


class Exposure:
    """Arrays have shape (dates, paths), in the base currency and undiscounted."""

    def __init__(self, position: Position, terms: Terms) -> None:
        timeline, csa = position.block.scene.timeline, terms.csa
        self.position = position
        self.value = net = timeline.on_dates(position.value)
        self.collateral: Floats | None = None  # at market value, with the independent amount
        if csa is not None:
            self.collateral = variation_margin(position.value, csa, timeline, position.last_day)
            if csa.independent_amount:
                self.collateral += independent_amount(csa, timeline, position.last_day)
            if csa.haircut:
                self.collateral /= 1 - csa.haircut
            net = self.value - self.collateral
        if terms.netting:
            self.positive, self.negative = Integrand(net, 1.0, 0.0), Integrand(net, -1.0, 0.0)
        else:
            assert position.gross is not None
            self.positive, self.negative = Integrand(position.gross), Integrand(position.gross - net, 1.0, 0.0)
