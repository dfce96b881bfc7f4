"""The exposure profiles of a netting set with new trades in it, and of those trades alone.

New trades change nothing after they have ended. So, where the terms allow, only the dates until then are measured,
and the later ones are taken from the netting set's own profiles.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.capital.notionals import Notionals
from app.quant.capital.sa_ccr import Margining
from app.quant.collateral.variation import variation_margin
from app.quant.margin.on_paths import SimmOnPaths
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.block import PathBlock
from app.quant.simulation.timeline import has_memory
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.derived_cubes import RemainingCube, SumCube
from app.quant.xva.exposure import collateralise
from app.quant.xva.first_dates import FirstCube, FirstPaths
from app.quant.xva.measurement import Measurement
from app.quant.xva.profiles import ExposureProfiles
from app.quant.xva.reach import reach_of
from app.quant.xva.records import fieldwise
from app.quant.xva.terms import XvaTerms
from app.quant.xva.value_cube import PortfolioCube, SingleTrade, ValueCube, Values, value
from app.schemas.netting import Csa


class Unwind(NamedTuple):
    removed: Portfolio
    last_day_left: int  # of the trades that stay


class WithBooked(NamedTuple):
    """A view of new trades: in the netting set, after the deal."""

    new: ByMeasure[ValueCube]
    pfe_quantile: float | None = None  # if the profiles are for a report


class Alone(NamedTuple):
    """A view of new trades: as a netting set of their own, under these terms."""

    new: ByMeasure[ValueCube]
    terms: XvaTerms


class IncrementalExposure:
    """Collateralises and measures a deal's new trades, at any fixed rate, with the booked trades or alone."""

    def __init__(
        self, booked: ByMeasure[PortfolioCube], *, new_trades: Portfolio, unwind: Unwind | None, runner: BlockRunner
    ) -> None:
        """`unwind` has the trades that are to be taken off the booked ones."""
        self._booked = booked
        self._terms = booked.pricing.terms
        self._runner = runner
        self._unwind = unwind
        reach = reach_of([new_trades] if unwind is None else [new_trades, unwind.removed], booked)
        self.first_paths = None if reach is None else FirstPaths(booked.pricing, reach)
        self._changes_later_dates = _changes_margin_period(booked.pricing, new_trades)
        self._removed = None if unwind is None else self.value(unwind.removed).pricing
        self._first_cube = None if self.first_paths is None else FirstCube(booked.pricing, self.first_paths)

    def value(self, trades: Portfolio) -> ByMeasure[PortfolioCube]:
        """Return the value cubes of some of the deal's trades, as the other methods take them."""
        paths = self._booked.map(lambda cube: cube.paths) if self.first_paths is None else ByMeasure(self.first_paths)
        return value(trades, paths, self._terms)

    def profiles(
        self, views: Sequence[WithBooked | Alone], *, paths: int, booked_profiles: ExposureProfiles | None
    ) -> list[ExposureProfiles]:
        """Return the profiles of each view. `booked_profiles` are the netting set's before the deal, if known."""
        if self._first_cube is not None and booked_profiles is not None and not self._changes_later_dates:
            try:
                return self._measured(views, paths=paths, later=booked_profiles)
            except _BalancesDifferError:
                self._changes_later_dates = True
        return self._measured(views, paths=paths, later=None)

    def cubes_after(self, new: ByMeasure[ValueCube]) -> ByMeasure[ValueCube]:
        """Return the netting set's value cubes after the deal, on all the dates."""
        return self._booked.join(new, lambda booked, added: SumCube(self._less_unwind(booked), added))

    def _measured(
        self, views: Sequence[WithBooked | Alone], *, paths: int, later: ExposureProfiles | None
    ) -> list[ExposureProfiles]:
        """With `later`, the netting set is measured on the first dates alone, and the rest are taken from there."""
        measurements = [self._measurement(view, paths=paths, later=later) for view in views]
        dates = self._booked.pricing.paths.model.timeline.dates
        profiles = []
        for view, first in zip(views, Measurement.together(measurements, self._runner, paths=paths), strict=True):
            whole = _zeros_like(first, dates) if isinstance(view, Alone) else later
            profiles.append(first if whole is None or len(first.dates) == len(dates) else _continued(first, whole))
        return profiles

    def _measurement(self, view: WithBooked | Alone, *, paths: int, later: ExposureProfiles | None) -> Measurement:
        if isinstance(view, Alone):
            return Measurement(collateralise(view.new, view.terms), pfe_quantile=None, most_paths=paths)
        after = self.cubes_after(view.new) if later is None else ByMeasure(self._first_cube_after(view.new.pricing))
        return Measurement(collateralise(after, self._terms), pfe_quantile=view.pfe_quantile, most_paths=paths)

    def _first_cube_after(self, new: ValueCube) -> ValueCube:
        assert self._first_cube is not None
        after = SumCube(self._less_unwind(self._first_cube), new)
        csa = self._terms.csa
        has_later_dates = len(after.paths.model.timeline.dates) < len(self._booked.pricing.paths.model.timeline.dates)
        if csa is not None and has_memory(csa) and has_later_dates:
            return _CheckedCube(after, booked=self._first_cube, csa=csa)
        return after

    def _less_unwind(self, booked: ValueCube) -> ValueCube:
        if self._unwind is None or self._removed is None:
            return booked
        return RemainingCube(booked, removed=self._removed, last_day=self._unwind.last_day_left)


def _changes_margin_period(booked: PortfolioCube, new_trades: Portfolio) -> bool:
    """One more trade can lengthen SA-CCR's margin period, and so change capital on every date."""
    if booked.terms.capital is None:
        return False
    before = booked.notionals.trades
    after = before + len(new_trades.trades)
    return Margining.of(booked.terms.csa, before) != Margining.of(booked.terms.csa, after)


class _BalancesDifferError(Exception):
    """On the last of the first dates, the collateral held after the deal is not yet what it is before."""


class _CheckedCube:
    """Under a minimum transfer amount a balance remembers earlier calls, so this checks that it has forgotten them."""

    def __init__(self, after: ValueCube, *, booked: ValueCube, csa: Csa) -> None:
        self._after = after
        self._booked = booked
        self._csa = csa
        self.paths = after.paths
        self.last_day = after.last_day

    @property
    def simm(self) -> SimmOnPaths:
        return self._after.simm

    @property
    def notionals(self) -> Notionals:
        return self._after.notionals

    def single_trades(self, block: PathBlock) -> Iterator[SingleTrade]:
        return self._after.single_trades(block)

    def values(self, block: PathBlock) -> Values:
        values = self._after.values(block)
        timeline = block.model.timeline
        last_date = replace(timeline, last_call=timeline.last_call[-1:])
        last_balance = partial(variation_margin, csa=self._csa, timeline=last_date)
        before = last_balance(self._booked.values(block).net, last_day=self._booked.last_day)
        if not np.array_equal(last_balance(values.net, last_day=self.last_day), before):
            raise _BalancesDifferError
        return values


def _continued(first: ExposureProfiles, whole: ExposureProfiles) -> ExposureProfiles:
    """Return the profiles on the first dates, followed by the later dates of `whole`."""

    def joined(early: Floats, every_date: Floats) -> Floats:
        return np.concatenate([early, every_date[len(early) :]])

    return replace(
        first,
        dates=whole.dates,
        discounted=fieldwise(joined, first.discounted, whole.discounted),
        undiscounted=None if first.undiscounted is None else fieldwise(joined, first.undiscounted, whole.undiscounted),
        pfe=None if first.pfe is None or whole.pfe is None else joined(first.pfe, whole.pfe),
        pfe_error=None
        if first.pfe_error is None or whole.pfe_error is None
        else joined(first.pfe_error, whole.pfe_error),
    )


def _zeros_like(profiles: ExposureProfiles, dates: Ints) -> ExposureProfiles:
    """Return profiles of the same amounts, with no exposure on any of these dates."""

    def zeros(sums: Floats) -> Floats:
        return np.zeros((len(dates), sums.shape[1]))

    return ExposureProfiles(
        dates=dates,
        paths=profiles.paths,
        discounted=fieldwise(zeros, profiles.discounted),
        undiscounted=None if profiles.undiscounted is None else fieldwise(zeros, profiles.undiscounted),
    )
