"""Value cubes made from others, so that a quote values nothing twice."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital.notionals import Notionals
from app.quant.margin.on_paths import SimmOnPaths
from app.quant.simulation.block import PathBlock
from app.quant.xva.records import fieldwise
from app.quant.xva.scenario_paths import ScenarioPaths
from app.quant.xva.terms import XvaTerms
from app.quant.xva.value_cube import PortfolioCube, SingleTrade, ValueCube, Values


class SumCube:
    """The trades of two cubes in one netting set. Values, SIMM sensitivities and notionals all add.

    The second may be on the first dates alone, if it is worth nothing after them.
    """

    def __init__(self, first: ValueCube, second: ValueCube) -> None:
        self._first = first
        self._second = second
        self.paths = first.paths
        self.last_day = max(first.last_day, second.last_day)

    @cached_property
    def simm(self) -> SimmOnPaths:
        return self._first.simm.plus(self._second.simm)

    @cached_property
    def notionals(self) -> Notionals:
        return self._first.notionals + self._second.notionals

    def values(self, block: PathBlock) -> Values:
        return _combined(np.add, self._first.values(block), _values_on(self._second, block))

    def single_trades(self, block: PathBlock) -> Iterator[SingleTrade]:
        yield from self._first.single_trades(block)
        yield from self._second.single_trades(block)


class RemainingCube:
    """A cube less some of its trades. It has net values alone, and so serves neither initial margin nor capital."""

    def __init__(self, whole: ValueCube, *, removed: ValueCube, last_day: int) -> None:
        self._whole = whole
        self._removed = removed
        self.paths = whole.paths
        self.last_day = last_day

    @staticmethod
    def serves(paths: ScenarioPaths, terms: XvaTerms) -> bool:
        return not (terms.initial_margin or terms.capital or terms.needs_gross_values or paths.has_jumps)

    @property
    def simm(self) -> SimmOnPaths:
        raise NotImplementedError

    @property
    def notionals(self) -> Notionals:
        raise NotImplementedError

    def values(self, block: PathBlock) -> Values:
        return _combined(np.subtract, self._whole.values(block), _values_on(self._removed, block))

    def single_trades(self, block: PathBlock) -> Iterator[SingleTrade]:
        raise NotImplementedError


def _values_on(cube: ValueCube, block: PathBlock) -> Values:
    """Return a cube's values on the paths of a block, which may have more rows than the cube."""
    if len(cube.paths.model.timeline.days) < block.shape[0]:
        block = cube.paths.block(cube.paths.number_of(block))
    return cube.values(block)


def _combined(operation: np.ufunc, first: Values, second: Values) -> Values:
    def combine(whole: Floats, part: Floats) -> Floats:
        out = np.empty_like(whole)
        operation(whole[: len(part)], part, out=out[: len(part)])
        out[len(part) :] = whole[len(part) :]
        return out

    return fieldwise(combine, first, second)


class RepricedSwapCube:
    """One swap with its fixed rate moved: its value is the old one plus the change times its annuity."""

    def __init__(self, swap: PortfolioCube, annuity: PortfolioCube, *, rate_change: float) -> None:
        self._swap = swap
        self._annuity = annuity
        self._rate_change = rate_change
        self.paths = swap.paths
        self.last_day = swap.last_day

    @cached_property
    def simm(self) -> SimmOnPaths:
        return self._swap.simm.plus(self._annuity.simm, self._rate_change)

    @property
    def notionals(self) -> Notionals:
        return self._swap.notionals

    def values(self, block: PathBlock) -> Values:
        terms = self._swap.terms
        net = self._annuity.values(block).net * self._rate_change
        net += self._swap.values(block).net
        gross = np.maximum(net, 0.0) if terms.needs_gross_values else None
        at_default = None
        if self.paths.has_jumps:
            jumped = self._priced_on(self.paths.at_default(block))
            at_default = jumped if terms.netting else np.maximum(jumped, 0.0)
        if not terms.has_schedule_margin:
            return Values(net, gross, at_default)
        if self._swap.exempt_pricer is None:
            return Values(net, gross, at_default, margined_net=net, margined_gross=gross)
        return Values(net, gross, at_default, margined_net=np.zeros_like(net), margined_gross=np.zeros_like(net))

    def single_trades(self, block: PathBlock) -> Iterator[SingleTrade]:
        yield SingleTrade(self._priced_on(block), self.notionals)

    def _priced_on(self, block: PathBlock) -> Floats:
        return self._swap.pricer.values(block) + self._rate_change * self._annuity.pricer.values(block)
