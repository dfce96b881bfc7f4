"""FX and equity options, and deliveries of shares: closed forms on each path."""

import math

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.products.claims import Asset, ExchangeOption, ShareDelivery
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.valuation.formulas import exchange_shares


def _live_rows(model: SimulationModel, last_day: int) -> int:
    return int(np.flatnonzero(model.timeline.cutoffs < last_day).max()) + 1


class ExchangeOptionPricer:
    """Margrabe's formula, with the variance that the spots and the interest rates give the ratio of the two assets.

    An option whose settlement is withheld in a margin period is worth its intrinsic value at close-out.
    """

    def __init__(self, claim: ExchangeOption, model: SimulationModel) -> None:
        self.claim = claim
        self.rows = _live_rows(model, claim.last_day)
        ratio = model.dynamics.log_price(claim.receive.currency, claim.receive.equity)
        for name, weight in model.dynamics.log_price(claim.give.currency, claim.give.equity).items():
            ratio[name] = ratio.get(name, 0.0) - weight
        timeline = model.timeline
        self.deviation = np.sqrt(model.dynamics.remaining_variance(ratio, timeline.days[: self.rows], claim.last_day))[
            :, None
        ]
        self.sign = claim.sign * (timeline.cutoffs[: self.rows, None] < claim.last_day)

    def forwards(self, block: PathBlock) -> tuple[Floats, Floats]:
        """Return the base-currency values of the asset received and the asset given."""
        receive, give = (
            block.in_base(asset.currency, block.forward_value(asset, self.claim.last_day, self.rows))
            for asset in (self.claim.receive, self.claim.give)
        )
        return receive, give

    def values(self, block: PathBlock) -> Floats:
        return self.sign * np.subtract(*exchange_shares(*self.forwards(block), self.deviation))


class SharePricer:
    """Before its reset, a delivery of so much money's worth of shares is a bond due on the reset day."""

    def __init__(self, claim: ShareDelivery, model: SimulationModel) -> None:
        self.claim = claim
        self.rows = _live_rows(model, claim.last_day)
        self._unpaid = model.timeline.cutoffs[: self.rows, None] < claim.last_day
        self.reset_row = 0 if claim.reset_day is None else int(np.searchsorted(model.timeline.days, claim.reset_day))
        dividend_yield = model.market.source.equities[claim.asset.equity or ""].dividend_yield
        dividends = math.exp(-dividend_yield * (claim.last_day - (claim.reset_day or 0)) / DAYS_PER_YEAR)
        self.before_reset = Asset(claim.asset.currency, claim.asset.units * dividends)

    def values(self, block: PathBlock) -> Floats:
        claim = self.claim
        asset = self.claim.asset
        name = self.claim.asset.equity or ""
        out = block.forward_value(asset, claim.last_day, self.rows) * self._unpaid
        if claim.reset_day is not None:
            out[: self.reset_row] = block.forward_value(self.before_reset, claim.reset_day, self.reset_row)
            if self.reset_row < self.rows:
                out[self.reset_row :] /= block.share_price_on(name, claim.reset_day)
        return block.in_base(asset.currency, out)
