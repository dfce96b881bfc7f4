"""Measure: go over the paths, and sum each date's exposures into profiles.

Most requests take one pass. Three things each need a pass of their own before it:
PFE or IMM under the physical measure, the stressed model, and fitting a hazard rate that depends on the value.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital.imm import BasisFunctions, ForwardEepe, Observation, Regression
from app.quant.simulation.block import PathBlock
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.block_sums import BlockSums
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.capital_on_paths import CapitalAmounts, CapitalOnPaths, observe
from app.quant.xva.exposure import ExposureCube
from app.quant.xva.profiles import ExposureProfiles
from app.quant.xva.quantile import UpperQuantile
from app.quant.xva.statistics import Integrand
from app.quant.xva.wrong_way import path_survival


def measure(
    exposures: ByMeasure[ExposureCube],
    runner: BlockRunner,
    *,
    pfe_quantile: float | None = None,
    paths: int | None = None,
) -> ExposureProfiles:
    """Return the netting set's exposure profiles. With a quantile they are for a report: PFE and undiscounted too.

    Args:
        paths: measure only the first so many, a whole number of blocks.
    """
    paths = paths or exposures.pricing.values.paths.generator.paths
    return Measurement(exposures, pfe_quantile=pfe_quantile, most_paths=paths).on_first(paths, runner)


class _Found(NamedTuple):
    """What the earlier passes have found, and the last one needs or reports."""

    capital: CapitalOnPaths | None
    log_survival: Floats | None
    stressed_positive: Floats | None


class _Outcome(NamedTuple):
    """Of the last pass, on one block."""

    sums: BlockSums
    positive: Floats | None  # the exposure, if PFE is under the pricing measure


class Measurement:
    """Profiles on more and more paths. Where one pass does it all, no block is measured twice."""

    def __init__(self, exposures: ByMeasure[ExposureCube], *, pfe_quantile: float | None, most_paths: int) -> None:
        self._exposures = exposures
        self._paths = exposures.pricing.values.paths
        self._dates = self._paths.model.timeline.dates
        self._pfe_quantile = pfe_quantile
        self._is_for_report = pfe_quantile is not None
        terms = exposures.pricing.terms
        self._has_physical_pass = terms.uses_imm or (self._is_for_report and exposures.physical is not None)
        self._has_survival_pass = bool(terms.wrong_way.hazard_sensitivity)
        self._earlier_passes = self._has_physical_pass + (exposures.stressed is not None) + self._has_survival_pass
        self._start(most_paths)

    def on_first(self, paths: int, runner: BlockRunner) -> ExposureProfiles:
        """Return the profiles on the first so many paths, which are more than at the last call."""
        return self.together([self], runner, paths=paths)[0]

    @staticmethod
    def together(measurements: Sequence["Measurement"], runner: BlockRunner, *, paths: int) -> list[ExposureProfiles]:
        """Return `on_first` of measurements that are equally far on the same paths. They share their last pass.

        So in that pass each block is drawn once, and each cube is valued on it once, whether or not they are kept.
        """
        stages = runner.stages(sum(each._earlier_passes for each in measurements) + 1)
        found = [each._make_earlier_passes(stages, paths) for each in measurements]
        numbers = range(measurements[0]._blocks_done, measurements[0]._paths.generator.blocks_for(paths))

        def work(rank: int) -> list[_Outcome]:
            blocks = [each._paths.block(numbers[rank]) for each in measurements]  # held, and so shared
            return list(map(Measurement._outcome_on, measurements, blocks, found))

        for outcomes in next(stages).run(work, len(numbers)):
            for measurement, outcome in zip(measurements, outcomes, strict=True):
                measurement._add(outcome)
        return [each._profiles(paths, own) for each, own in zip(measurements, found, strict=True)]

    def _start(self, most_paths: int) -> None:
        self._blocks_done = 0
        self._sums: BlockSums | None = None
        self._pfe = None
        if self._pfe_quantile is not None:
            self._pfe = UpperQuantile(self._pfe_quantile, dates=len(self._dates), paths=most_paths)

    def _make_earlier_passes(self, stages: Iterator[BlockRunner], paths: int) -> _Found:
        exposures = self._exposures
        pricing = exposures.pricing
        terms = pricing.terms
        if self._earlier_passes:  # what they find changes with the count of paths
            self._start(paths)

        physical = exposures.physical or pricing  # without risk premia, the two measures are the same
        basis = BasisFunctions(observe(physical.block(0))) if terms.uses_imm else None
        regression = _new_regression(basis, physical)
        if self._has_physical_pass:
            _physical_pass(_observations(physical, next(stages), paths), regression=regression, pfe=self._pfe)

        stressed_regression = None
        stressed_positive = None
        if exposures.stressed is not None:
            stressed_regression = _new_regression(basis, physical)
            stressed = _observations(exposures.stressed, next(stages), paths)
            stressed_positive = _stressed_pass(stressed, stressed_regression)

        eepe = None if regression is None else ForwardEepe(regression, stressed_regression)
        return _Found(
            log_survival=_survival_pass(pricing, next(stages), paths) if self._has_survival_pass else None,
            capital=None if terms.capital is None else CapitalOnPaths(terms.capital, pricing.values, eepe),
            stressed_positive=stressed_positive,
        )

    def _outcome_on(self, block: PathBlock, found: _Found) -> _Outcome:
        exposure = self._exposures.pricing.block(self._paths.number_of(block))
        capital = CapitalAmounts() if found.capital is None else found.capital(exposure)
        sums = BlockSums.of(exposure, capital, log_survival=found.log_survival, is_for_report=self._is_for_report)
        feeds_pfe = self._is_for_report and not self._has_physical_pass
        return _Outcome(sums, exposure.positive.array() if feeds_pfe else None)

    def _add(self, outcome: _Outcome) -> None:
        self._blocks_done += 1
        self._sums = outcome.sums.added_to(self._sums)
        if self._pfe is not None and outcome.positive is not None:
            self._pfe.add(outcome.positive)

    def _profiles(self, paths: int, found: _Found) -> ExposureProfiles:
        sums = self._sums
        assert sums is not None
        pfe = None if self._pfe is None else self._pfe.result()
        return ExposureProfiles(
            dates=self._dates,
            paths=paths,
            discounted=sums.discounted,
            undiscounted=sums.undiscounted,
            pfe=None if pfe is None else pfe.value,
            pfe_error=None if pfe is None else pfe.standard_error,
            stressed_positive=found.stressed_positive,
            weighted=sums.weighted,
            log_survival=found.log_survival,
            tail_controls=sums.tail_controls,
        )


def _new_regression(basis: BasisFunctions | None, exposures: ExposureCube) -> Regression | None:
    """Return an empty regression of future exposure, if IMM needs one."""
    cube = exposures.values
    return None if basis is None else Regression(basis, cube.paths.model.timeline.dates, cube.last_day)


def _physical_pass(
    observations: Iterator[Observation], *, regression: Regression | None, pfe: UpperQuantile | None
) -> None:
    """Feed positive exposure under the physical measure to PFE's quantile and to IMM's regression."""
    for seen in observations:
        if regression is not None:
            regression.add(seen)
        if pfe is not None:
            pfe.add(seen.exposure)


def _stressed_pass(observations: Iterator[Observation], regression: Regression | None) -> Floats:
    """Feed IMM's stressed regression, and return the sums of positive exposure, shape (dates, replicates)."""
    total: Any = 0.0
    for seen in observations:
        if regression is not None:
            regression.add(seen)
        total = total + Integrand(seen.exposure).sums()
    return total


def _observations(exposures: ExposureCube, runner: BlockRunner, paths: int) -> Iterator[Observation]:
    blocks = exposures.values.paths.generator.blocks_for(paths)
    return runner.run(lambda number: observe(exposures.block(number)), blocks)


def _survival_pass(exposures: ExposureCube, runner: BlockRunner, paths: int) -> Floats:
    """Fit the hazard rate to the values, and return the counterparty's log survival, shape (dates, paths)."""
    cube = exposures.values
    terms = exposures.terms
    timeline = cube.paths.model.timeline

    def net_values(number: int) -> Floats:
        return timeline.on_dates(cube.values(cube.paths.block(number)).net)

    values = np.empty((len(timeline.dates), paths))
    filled = 0
    for part in runner.run(net_values, cube.paths.generator.blocks_for(paths)):
        values[:, filled : filled + part.shape[1]] = part
        filled += part.shape[1]
    assert terms.wrong_way.hazard_sensitivity
    return path_survival(values, terms.counterparty.survival.log(timeline.dates), terms.wrong_way.hazard_sensitivity)
