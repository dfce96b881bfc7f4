"""New trades change nothing in a netting set after they have ended, so a quote assesses only until then."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital.notionals import Notionals
from app.quant.capital.sa_ccr import Margining
from app.quant.collateral.variation import variation_margin
from app.quant.margin.on_paths import PathMargin
from app.quant.simulation.block import PathBlock
from app.quant.simulation.timeline import has_memory
from app.quant.xva.assessment import Assessment, Passes, Tally, Views, assess
from app.quant.xva.holdings import BookHoldings, Together
from app.quant.xva.position import Holdings, Values, World
from app.quant.xva.terms import XvaTerms

_DATES_TO_FORGET = 4  # under a minimum transfer amount, for the two balances to meet again on every path


class _ShortWorld(World):
    def __init__(self, whole: World, dates: int) -> None:
        super().__init__(whole.model.head(dates), source=whole.source, fx_jumps={}, hazard=np.zeros(0), keep=True)
        self.whole = whole

    def _new_block(self, number: int) -> PathBlock:
        return self.whole.block(number).head(self.model)


class _Head:
    """Holdings on the first dates alone."""

    def __init__(self, holdings: Holdings, world: _ShortWorld) -> None:
        self._holdings = holdings
        self.world = world
        self.last_day = holdings.last_day

    @cached_property
    def margin(self) -> PathMargin:
        return self._holdings.margin.head(len(self.world.model.timeline.days))

    @property
    def notionals(self) -> Notionals:
        return self._holdings.notionals

    def values(self, number: int, block: PathBlock) -> Values:
        return Values(self._holdings.values(number, self.world.whole.block(number)).net[: block.shape[0]])

    def singles(self, block: PathBlock) -> Iterator[tuple[Floats, Notionals]]:
        raise NotImplementedError("holdings without netting are never cut short")


class _StillApart(Exception):
    """The margin balances with and without the change have not met by the last date."""


class _Checked(Together):
    def __init__(self, first: Holdings, second: Holdings, terms: XvaTerms) -> None:
        super().__init__(first, second)
        self._csa = terms.csa if terms.csa is not None and has_memory(terms.csa) else None

    def values(self, number: int, block: PathBlock) -> Values:
        values = super().values(number, block)
        timeline = block.model.timeline
        if self._csa is not None:  # after the last call both are the balance that carries on
            last = replace(timeline, last_call=timeline.last_call[-1:])
            both = values, self._first.values(number, block)
            one, other = (
                variation_margin(each.net, csa=self._csa, timeline=last, last_day=self.last_day) for each in both
            )
            if not np.array_equal(one, other):
                raise _StillApart
        return values


class Additions:
    """Assesses new trades with a book, given the book's own assessment, and alone."""

    def __init__(
        self, book: Views[BookHoldings], known: Assessment | None, new: BookHoldings, terms: XvaTerms, passes: Passes
    ) -> None:
        self._book = book
        self._known = known
        self._terms = terms
        self._passes = passes
        world = book.pricing.world
        timeline = book.pricing.world.model.timeline
        looks_across_dates = terms.uses_imm or terms.wrong_way.hazard_sensitivity or book.physical or book.stressed
        # An option's margin and capital are computed on all its rows at once.
        has_options = (book.pricing.book.portfolio.claims or new.book.portfolio.claims) and (
            terms.simm or terms.capital
        )
        called = timeline.days[timeline.call_rows[timeline.last_call]]
        dates = (
            int(np.searchsorted(called, max(new.last_day, 1)))
            + 1
            + _DATES_TO_FORGET * bool(terms.csa and has_memory(terms.csa))
        )
        is_cut = dates < len(timeline.dates) and not (
            looks_across_dates or has_options or terms.needs_gross_values or world.has_jumps
        )
        self._world = _ShortWorld(world, dates) if is_cut else None
        if terms.capital is not None:  # one more trade can lengthen the supervisory margin period for good
            trades = book.pricing.notionals.trades
            if Margining.of(terms.csa, trades) != Margining.of(terms.csa, trades + len(new.book.portfolio.trades)):
                self._known = None

    def together(self, new: Views[Holdings], quantile: float | None = None) -> Assessment:
        if self._world is not None and self._known is not None:
            both = _Checked(_Head(self._book.pricing, self._world), _Head(new.pricing, self._world), self._terms)
            try:
                return _continued(
                    assess(Views(both), terms=self._terms, passes=self._passes, quantile=quantile), self._known
                )
            except _StillApart:
                self._known = None
        return assess(self._book.join(new, Together), terms=self._terms, passes=self._passes, quantile=quantile)

    def alone(self, new: Views[Holdings], terms: XvaTerms) -> Assessment:
        if self._world is None:
            return assess(new, terms, self._passes)
        head = assess(Views(_Head(new.pricing, self._world)), terms, self._passes)
        dates = new.pricing.world.model.timeline.dates
        nothing = [
            {name: np.zeros((len(dates), sums.shape[1])) for name, sums in tally.items()}
            for tally in (head.discounted, head.plain)
        ]
        return _continued(head, Assessment(dates=dates, paths=head.paths, discounted=nothing[0], plain=nothing[1]))


def _continued(head: Assessment, rest: Assessment) -> Assessment:
    def joined(first: Tally, second: Tally) -> Tally:
        return {name: np.concatenate([sums, second[name][len(sums) :]]) for name, sums in first.items()}

    pfe = None if head.pfe is None else np.concatenate([head.pfe, cast(Floats, rest.pfe)[len(head.pfe) :]])
    return Assessment(
        dates=rest.dates,
        paths=rest.paths,
        discounted=joined(head.discounted, rest.discounted),
        plain=joined(head.plain, rest.plain),
        pfe=pfe,
    )
