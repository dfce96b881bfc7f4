"""What each side stands to lose on each exposure date of a block."""

from functools import cached_property
from typing import Any

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital.net_to_gross import schedule_margins
from app.quant.collateral.variation import independent_amount, variation_margin
from app.quant.simulation.block import PathBlock
from app.quant.xva.position import Holdings, Values
from app.quant.xva.statistics import Integrand
from app.quant.xva.terms import XvaTerms


def _called_margin(holdings: Holdings, values: Values, block: PathBlock, terms: XvaTerms) -> tuple[Floats, Floats]:
    """Return the initial margin to collect and to post on each exposure date, before any threshold.

    It is called with variation margin, and stops with it a margin period before close-out.
    """
    called = block.model.timeline.call_rows[block.model.timeline.last_call]
    if terms.simm is not None:
        return holdings.margin.margins(block, called)
    assert terms.initial_margin is not None and values.margined_gross is not None
    collect, post = schedule_margins(
        holdings.notionals,
        block,
        net=values.margined_net,
        gross=values.margined_gross,
        include_principal=terms.initial_margin.include_principal,
    )
    return collect[called], post[called]


class Exposure:
    """Arrays have shape (dates, paths), in the base currency and undiscounted."""

    def __init__(self, holdings: Holdings, number: int, terms: XvaTerms) -> None:
        self.holdings = holdings
        self.terms = terms
        self.block = block = holdings.world.block(number)
        self.timeline = timeline = block.model.timeline
        self.values = values = holdings.values(number, block)
        self.value = self.net = timeline.on_dates(values.net)

        self.variation: Any = 0.0  # after its haircut
        self.independent: Any = 0.0
        self.collateral: Floats | None = None  # both, at market value
        if (csa := terms.csa) is not None:
            self.collateral = self.variation = variation_margin(
                values.net, csa=csa, timeline=timeline, last_day=holdings.last_day
            )
            if csa.independent_amount or csa.haircut:
                self.independent = independent_amount(csa, timeline, holdings.last_day)
                self.collateral = (self.variation + self.independent) / (1 - csa.haircut)
            self.net = self.value - self.collateral

        self.received: Floats | None = None
        self.posted: Floats | None = None
        if terms.initial_margin is not None:
            self.received, self.posted = _called_margin(holdings, values=values, block=block, terms=terms)
            if threshold := terms.initial_margin.threshold:
                self.received, self.posted = (
                    np.maximum(each - threshold, 0.0) for each in (self.received, self.posted)
                )

    @cached_property
    def unsecured(self) -> tuple[Integrand, Integrand]:
        """Positive and negative exposure after variation margin alone: what is funded."""
        if self.terms.netting:
            return Integrand(self.net, 1.0, 0.0), Integrand(self.net, -1.0, 0.0)
        assert self.values.gross is not None
        return Integrand(self.values.gross), Integrand(self.values.gross - self.net, 1.0, 0.0)

    @cached_property
    def positive(self) -> Integrand:
        return self.unsecured[0] if self.received is None else Integrand(self.net - self.received, 1.0, 0.0)

    @cached_property
    def negative(self) -> Integrand:
        return self.unsecured[1] if self.posted is None else Integrand(self.net + self.posted, -1.0, 0.0)

    @cached_property
    def at_default(self) -> Integrand:
        """Positive exposure just after the counterparty's default has moved FX rates. Collateral was called before."""
        if self.values.at_default is None:
            return self.positive
        cover = (0.0 if self.collateral is None else self.collateral) + (
            0.0 if self.received is None else self.received
        )
        return Integrand(self.timeline.on_dates(self.values.at_default) - cover, 1.0, 0.0)
