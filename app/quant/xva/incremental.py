"""The exposure profiles of a netting set with new trades in it, and of those trades alone.

New trades change nothing after they have ended. So, where the terms allow, only the dates until then are measured,
and the later ones are taken from the netting set's own profiles.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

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
from app.quant.xva.derived_cubes import SumCube
from app.quant.xva.exposure import collateralise
from app.quant.xva.measurement import measure
from app.quant.xva.profiles import ExposureProfiles
from app.quant.xva.records import fieldwise
from app.quant.xva.scenario_paths import ScenarioPaths
from app.quant.xva.terms import XvaTerms
from app.quant.xva.value_cube import PortfolioCube, SingleTrade, ValueCube, Values
from app.schemas.netting import Csa

_DATES_TO_FORGET = 4  # under a minimum transfer amount, for the two balances to meet again on every path


class IncrementalExposure:
    """Collateralises and measures a quote's new trades, at any fixed rate, with the booked trades or alone."""

    def __init__(
        self,
        booked: ByMeasure[PortfolioCube],
        *,
        booked_profiles: ExposureProfiles | None,
        new_trades: Portfolio,
        runner: BlockRunner,
    ) -> None:
        """`booked_profiles` are those of `booked` alone, if they are known."""
        self._booked = booked
        self._terms = booked.pricing.terms
        self._runner = runner
        self._first_dates = _first_dates(booked, new_trades)
        self._booked_profiles = None if _changes_margin_period(booked.pricing, new_trades) else booked_profiles

    def with_booked(self, new: ByMeasure[ValueCube], *, pfe_quantile: float | None = None) -> ExposureProfiles:
        """Return the profiles of the netting set after the deal."""
        if self._first_dates is not None and self._booked_profiles is not None:
            booked = _TruncatedCube(self._booked.pricing, self._first_dates)
            both = _TruncatedSum(booked, _TruncatedCube(new.pricing, self._first_dates), self._terms.csa)
            try:
                first = measure(collateralise(ByMeasure(both), self._terms), self._runner, pfe_quantile=pfe_quantile)
                return _continued(first, self._booked_profiles)
            except _BalancesDifferError:
                self._booked_profiles = None
        cubes = self._booked.join(new, SumCube)
        return measure(collateralise(cubes, self._terms), self._runner, pfe_quantile=pfe_quantile)

    def alone(self, new: ByMeasure[ValueCube], terms: XvaTerms) -> ExposureProfiles:
        """Return the profiles of the new trades as a netting set of their own, under these terms."""
        if self._first_dates is None:
            return measure(collateralise(new, terms), self._runner)
        truncated = _TruncatedCube(new.pricing, self._first_dates)
        first = measure(collateralise(ByMeasure(truncated), terms), self._runner)
        return _continued(first, _zeros_like(first, new.pricing.paths.model.timeline.dates))


def _first_dates(booked: ByMeasure[PortfolioCube], new_trades: Portfolio) -> "_TruncatedPaths | None":
    """Return the paths up to the last date that the new trades can change, or None if all dates must be measured."""
    terms = booked.pricing.terms
    paths = booked.pricing.paths
    looks_across_dates = terms.uses_imm or terms.wrong_way.hazard_sensitivity or booked.physical or booked.stressed
    has_options = booked.pricing.portfolio.claims or new_trades.claims
    needs_all_rows = has_options and (terms.simm or terms.capital)  # an option's margin and capital are found at once
    if looks_across_dates or needs_all_rows or terms.needs_gross_values or paths.has_jumps:
        return None

    timeline = paths.model.timeline
    call_days = timeline.days[timeline.last_call_rows]
    dates = int(np.searchsorted(call_days, max(new_trades.last_day, 1))) + 1  # until a call after their end is met
    if terms.csa is not None and has_memory(terms.csa):
        dates += _DATES_TO_FORGET
    return _TruncatedPaths(paths, dates) if dates < len(timeline.dates) else None


def _changes_margin_period(booked: PortfolioCube, new_trades: Portfolio) -> bool:
    """One more trade can lengthen SA-CCR's margin period, and so change capital on every date."""
    if booked.terms.capital is None:
        return False
    before = booked.notionals.trades
    after = before + len(new_trades.trades)
    return Margining.of(booked.terms.csa, before) != Margining.of(booked.terms.csa, after)


class _TruncatedPaths(ScenarioPaths):
    """The same paths, up to so many exposure dates."""

    def __init__(self, whole: ScenarioPaths, dates: int) -> None:
        super().__init__(whole.model.head(dates), whole.generator)
        self.whole = whole

    def _new_block(self, number: int) -> PathBlock:
        return self.whole.block(number).head(self.model)


class _TruncatedCube:
    """A value cube on the first dates alone."""

    def __init__(self, whole: ValueCube, paths: _TruncatedPaths) -> None:
        self._whole = whole
        self.paths = paths
        self.last_day = whole.last_day

    @cached_property
    def simm(self) -> SimmOnPaths:
        return self._whole.simm.head(len(self.paths.model.timeline.days))

    @property
    def notionals(self) -> Notionals:
        return self._whole.notionals

    def values(self, block: PathBlock) -> Values:
        whole_block = self.paths.whole.block(self.paths.number_of(block))
        return Values(self._whole.values(whole_block).net[: block.shape[0]])

    def single_trades(self, block: PathBlock) -> Iterator[SingleTrade]:
        raise NotImplementedError("a netting set without netting is never truncated")


class _BalancesDifferError(Exception):
    """On the last of the first dates, the collateral held with the new trades is not yet what it is without them."""


class _TruncatedSum(SumCube):
    """Under a minimum transfer amount a balance remembers earlier calls, so this checks that it has forgotten them."""

    def __init__(self, booked: _TruncatedCube, new: _TruncatedCube, csa: Csa | None) -> None:
        super().__init__(booked, new)
        self._booked = booked
        self._csa = csa

    def values(self, block: PathBlock) -> Values:
        values = super().values(block)
        if self._csa is None or not has_memory(self._csa):
            return values
        timeline = block.model.timeline
        last_date = replace(timeline, last_call=timeline.last_call[-1:])
        last_balance = partial(variation_margin, csa=self._csa, timeline=last_date, last_day=self.last_day)
        if not np.array_equal(last_balance(values.net), last_balance(self._booked.values(block).net)):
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
