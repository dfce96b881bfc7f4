"""`LinkedFlows` on the same currencies, valued together."""

from collections.abc import Sequence
from functools import cached_property

from app.quant.arrays import Floats, total_by
from app.quant.products.claims import LinkedFlows
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel
from app.quant.valuation.linked.netted import NettedPairs, can_be_netted
from app.quant.valuation.linked.running import RunningTerms
from app.quant.valuation.linked.terms import LinkedTerms
from app.quant.valuation.linked.unfixed import DoubleSeries, UnfixedTerms


class LinkedGroup:
    """A break that falls in a margin period in which flows are withheld is settled at close-out."""

    is_convexity = False

    def __init__(self, claims: Sequence[LinkedFlows], model: SimulationModel) -> None:
        self.claims = claims
        self.model = model

    @cached_property
    def terms(self) -> LinkedTerms:
        return LinkedTerms.of(self.claims, self.model.market)

    @cached_property
    def unfixed(self) -> UnfixedTerms:
        return UnfixedTerms(self.terms, self.model, is_convexity=self.is_convexity)

    @cached_property
    def series(self) -> DoubleSeries:
        return self.unfixed.summed()

    @cached_property
    def running(self) -> RunningTerms | None:
        """None of a convexity, which has gone by the time its rate fixes."""
        return None if self.is_convexity else RunningTerms(self.terms, self.model)

    @cached_property
    def running_pricer(self) -> NettedPairs | RunningTerms | None:
        if self.running is None or not self.running.rows:
            return None
        return NettedPairs(self.running) if can_be_netted(self.running) else self.running

    def values(self, block: PathBlock) -> Floats:
        """Return the bank's value in the base currency, shape (first rows, paths)."""
        terms = self.terms
        values = block.in_base(terms.foreign, self.series.values(block.x(terms.currency), block.x(terms.foreign)))
        if (running := self.running_pricer) is None:
            return values
        shorter, longer = sorted((values, block.in_base(terms.currency, running.values(block))), key=len)
        longer[: len(shorter)] += shorter
        return longer

    def values_today(self, block: PathBlock) -> Floats:
        """Return each claim's value in the base currency: shape (claims,)."""
        spot = self.model.market.fx_spot(self.terms.foreign)
        return spot * total_by(self.terms.claim, self.unfixed.values_today, len(self.claims))


class ConvexityGroup(LinkedGroup):
    is_convexity = True


class LinkedPricer:
    """One claim alone, for allocation. Nothing is worked out until it is valued."""

    def __init__(self, claim: LinkedFlows, model: SimulationModel, *, group: type[LinkedGroup] = LinkedGroup) -> None:
        self.claim = claim
        self._group = group([claim], model)

    def values(self, block: PathBlock) -> Floats:
        """Return the bank's value in the base currency, shape (first rows, paths)."""
        return self._group.values(block)
