"""Collateralise: what each side stands to lose on each exposure date and path.

With V the netting set's value, C the collateral that the bank holds (negative if it has posted), and IM initial margin:

    positive exposure   max(V - C - IM received, 0)     lost if the counterparty defaults
    negative exposure   max(C - V - IM posted, 0)       not paid if the bank defaults
    borrowed, lent      max(V - C, 0), max(C - V, 0)    funded; initial margin is segregated, so it funds nothing

C and IM are those of the last call that was met, a margin period of risk before the date.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital.net_to_gross import schedule_margins
from app.quant.collateral.variation import independent_amount, variation_margin
from app.quant.simulation.block import PathBlock
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.statistics import Integrand
from app.quant.xva.terms import XvaTerms
from app.quant.xva.value_cube import ValueCube, Values


@dataclass(frozen=True, eq=False)
class ExposureCube:
    """A value cube under a netting set's collateral terms."""

    values: ValueCube
    terms: XvaTerms

    @property
    def block_count(self) -> int:
        return self.values.paths.block_count

    def block(self, number: int) -> "Exposure":
        return Exposure(self.values, self.values.paths.block(number), self.terms)


def collateralise(cubes: ByMeasure[ValueCube], terms: XvaTerms) -> ByMeasure[ExposureCube]:
    """Return the netting set's exposure cube under each measure."""
    return cubes.map(lambda cube: ExposureCube(cube, terms))


class Exposure:
    """One block of paths. Arrays have shape (dates, paths), are in the base currency, and are not discounted."""

    def __init__(
        self,
        cube: ValueCube,
        block: PathBlock,
        terms: XvaTerms,
        *,
        values: Values | None = None,
        required_margin: tuple[Floats, Floats] | None = None,
    ) -> None:
        """`values` and `required_margin` may be those that another exposure has found on the same block."""
        self.cube = cube
        self.block = block
        self.terms = terms
        self.timeline = block.model.timeline
        self.values = values or cube.values(block)  # on all the rows, those of the margin calls too
        self.value = self.timeline.on_dates(self.values.net)  # V

        self.variation_margin: Any = 0.0  # after its haircut
        self.independent_amount: Any = 0.0  # likewise
        self.collateral: Floats | None = None  # C: both of those, at market value
        self.uncovered = self.value  # V - C
        if (csa := terms.csa) is not None:
            self.variation_margin = variation_margin(
                self.values.net, csa=csa, timeline=self.timeline, last_day=cube.last_day
            )
            self.collateral = self.variation_margin
            if csa.independent_amount or csa.haircut:
                self.independent_amount = independent_amount(csa, self.timeline, cube.last_day)
                self.collateral = (self.variation_margin + self.independent_amount) / (1 - csa.haircut)
            self.uncovered = self.value - self.collateral

        self.required_margin = required_margin  # to collect and to post, before any threshold
        self.margin_received: Floats | None = None  # IM
        self.margin_posted: Floats | None = None
        if terms.initial_margin is not None:
            self.required_margin = required_margin or self._required_margin()
            collect, post = self.required_margin
            threshold = terms.initial_margin.threshold
            self.margin_received = np.maximum(collect - threshold, 0.0) if threshold else collect
            self.margin_posted = np.maximum(post - threshold, 0.0) if threshold else post

    @cached_property
    def borrowed(self) -> Integrand:
        if self.terms.netting:
            return Integrand.positive_part(self.uncovered)
        assert self.values.gross is not None
        return Integrand(self.values.gross)

    @cached_property
    def lent(self) -> Integrand:
        if self.terms.netting:
            return Integrand.negative_part(self.uncovered)
        assert self.values.gross is not None
        return Integrand.positive_part(self.values.gross - self.uncovered)

    @cached_property
    def positive(self) -> Integrand:
        if self.margin_received is None:
            return self.borrowed
        return Integrand.positive_part(self.uncovered - self.margin_received)

    @cached_property
    def negative(self) -> Integrand:
        if self.margin_posted is None:
            return self.lent
        return Integrand.negative_part(self.uncovered + self.margin_posted)

    @cached_property
    def at_default(self) -> Integrand:
        """Positive exposure just after the counterparty's default has moved FX rates. Collateral was called before."""
        if self.values.at_default is None:
            return self.positive
        collateral = 0.0 if self.collateral is None else self.collateral
        margin = 0.0 if self.margin_received is None else self.margin_received
        return Integrand.positive_part(self.timeline.on_dates(self.values.at_default) - (collateral + margin))

    def _required_margin(self) -> tuple[Floats, Floats]:
        """Return the initial margin to collect and to post, before any threshold.

        It is called with variation margin, and stops with it a margin period before close-out.
        """
        called = self.timeline.last_call_rows
        if self.terms.simm is not None:
            return self.cube.simm.margins(self.block, called)
        assert self.terms.initial_margin is not None
        collect, post = schedule_margins(
            self.cube.notionals,
            self.block,
            net=self.values.margined_net,
            gross=self.values.margined_gross,
            include_principal=self.terms.initial_margin.include_principal,
        )
        return collect[called], post[called]
