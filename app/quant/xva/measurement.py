"""Measure: go over the paths, and sum each date's exposures into profiles.

Most requests take one pass. Three things each need a pass of their own before it:
PFE or IMM under the physical measure, the stressed model, and fitting a hazard rate that depends on the value.
"""

import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.capital.imm import BasisFunctions, ForwardEepe, Observation, Regression
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.capital_on_paths import CapitalAmounts, CapitalOnPaths, observe
from app.quant.xva.exposure import Exposure, ExposureCube
from app.quant.xva.profiles import ExposureProfiles, Integrands, Undiscounted
from app.quant.xva.quantile import UpperQuantile
from app.quant.xva.records import fieldwise
from app.quant.xva.statistics import Integrand
from app.quant.xva.weights import block_weights
from app.quant.xva.wrong_way import path_survival


class _Sums(NamedTuple):
    """The fields of `ExposureProfiles` that add up over blocks."""

    discounted: Integrands[Floats]
    undiscounted: Undiscounted | None
    weighted: Integrands[Floats] | None
    tail_controls: Floats | None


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


class Measurement:
    """Profiles on more and more paths. Where one pass does it all, no block is measured twice."""

    def __init__(self, exposures: ByMeasure[ExposureCube], *, pfe_quantile: float | None, most_paths: int) -> None:
        self._exposures = exposures
        self._paths = exposures.pricing.values.paths
        self._dates = self._paths.model.timeline.dates
        self._pfe_quantile = pfe_quantile
        self._is_for_report = pfe_quantile is not None
        self._start(most_paths)

    def on_first(self, paths: int, runner: BlockRunner) -> ExposureProfiles:
        """Return the profiles on the first so many paths, which are more than at the last call."""
        exposures = self._exposures
        pricing = exposures.pricing
        terms = pricing.terms
        has_physical_pass = terms.uses_imm or (self._is_for_report and exposures.physical is not None)
        has_stressed_pass = exposures.stressed is not None
        has_survival_pass = bool(terms.wrong_way.hazard_sensitivity)
        earlier_passes = has_physical_pass + has_stressed_pass + has_survival_pass
        stages = runner.stages(earlier_passes + 1)
        if earlier_passes:  # what they find changes with the count of paths
            self._start(paths)

        physical = exposures.physical or pricing  # without risk premia, the two measures are the same
        basis = BasisFunctions(observe(physical.block(0))) if terms.uses_imm else None
        regression = _new_regression(basis, physical)
        if has_physical_pass:
            _physical_pass(_observations(physical, next(stages), paths), regression=regression, pfe=self._pfe)

        stressed_regression = None
        stressed_positive = None
        if exposures.stressed is not None:
            stressed_regression = _new_regression(basis, physical)
            stressed = _observations(exposures.stressed, next(stages), paths)
            stressed_positive = _stressed_pass(stressed, stressed_regression)

        log_survival = _survival_pass(pricing, next(stages), paths) if has_survival_pass else None

        eepe = None if regression is None else ForwardEepe(regression, stressed_regression)
        sums = self._pricing_pass(
            next(stages),
            paths=paths,
            capital=None if terms.capital is None else CapitalOnPaths(terms.capital, pricing.values, eepe),
            log_survival=log_survival,
            pfe=None if has_physical_pass else self._pfe,
        )
        pfe = None if self._pfe is None else self._pfe.result()
        return ExposureProfiles(
            dates=self._dates,
            paths=paths,
            discounted=sums.discounted,
            undiscounted=sums.undiscounted,
            pfe=None if pfe is None else pfe.value,
            pfe_error=None if pfe is None else pfe.standard_error,
            stressed_positive=stressed_positive,
            weighted=sums.weighted,
            log_survival=log_survival,
            tail_controls=sums.tail_controls,
        )

    def _start(self, most_paths: int) -> None:
        self._blocks_done = 0
        self._sums: _Sums | None = None
        self._pfe = None
        if self._pfe_quantile is not None:
            self._pfe = UpperQuantile(self._pfe_quantile, dates=len(self._dates), paths=most_paths)

    def _pricing_pass(
        self,
        runner: BlockRunner,
        *,
        paths: int,
        capital: CapitalOnPaths | None,
        log_survival: Floats | None,
        pfe: UpperQuantile | None,
    ) -> _Sums:
        """Sum the integrands under the pricing measure. `pfe`, if given, takes in the positive exposure on the way."""
        first = self._blocks_done
        self._blocks_done = self._paths.generator.blocks_for(paths)

        def work(number: int) -> tuple[_Sums, Floats | None]:
            exposure = self._exposures.pricing.block(first + number)
            amounts = CapitalAmounts() if capital is None else capital(exposure)
            integrands = _integrands(exposure, amounts)
            sums = _Sums(
                discounted=_discounted_sums(integrands, exposure),
                undiscounted=_undiscounted_sums(integrands, amounts, is_for_report=self._is_for_report),
                weighted=None if log_survival is None else _weighted_sums(integrands, exposure, log_survival),
                tail_controls=self._paths.tail_controls(first + number, exposure.block),
            )
            return sums, None if pfe is None else exposure.positive.array()

        for sums, positive in runner.run(work, self._blocks_done - first):
            self._sums = _Sums(*map(_added, sums, self._sums or [None] * len(sums)))
            if pfe is not None and positive is not None:
                pfe.add(positive)
        assert self._sums is not None
        return self._sums


def _added(record: Any, so_far: Any) -> Any:
    """Add one block's record to the sum so far. The first is added to 0, so that no result shows a -0."""
    if record is None:
        return None
    if isinstance(record, np.ndarray):
        return record if so_far is None else record + so_far
    return fieldwise(lambda sums: sums + 0.0, record) if so_far is None else fieldwise(operator.add, record, so_far)


def _integrands(exposure: Exposure, capital: CapitalAmounts) -> Integrands[Integrand]:
    def whole(amounts: Floats | None) -> Integrand | None:
        return None if amounts is None else Integrand(amounts)

    return Integrands(
        positive=exposure.positive,
        at_default=exposure.at_default,
        negative=exposure.negative,
        borrowed=exposure.borrowed,
        lent=exposure.lent,
        collateral=whole(exposure.collateral),
        margin_posted=whole(exposure.margin_posted),
        margin_received=whole(exposure.margin_received),
        ccr_capital=whole(capital.ccr_capital),
        cva_capital=whole(capital.cva_capital),
        leverage_exposure=whole(capital.leverage_exposure),
    )


def _discounted_sums(integrands: Integrands[Integrand], exposure: Exposure) -> Integrands[Floats]:
    """Return sum(discount factor x integrand) over each replicate's paths: the expectation in every adjustment."""
    sums: dict[Integrand, Floats] = {}  # without initial margin or jumps, several integrands are one object

    def summed(integrand: Integrand) -> Floats:
        if integrand not in sums:
            sums[integrand] = integrand.sums(exposure.block.discount)
        return sums[integrand]

    return fieldwise(summed, integrands)


def _weighted_sums(integrands: Integrands[Integrand], exposure: Exposure, log_survival: Floats) -> Integrands[Floats]:
    """Return the same with each path's own integration weights inside the sum."""
    weights = block_weights(exposure.block, exposure.terms, log_survival)
    discounted_weights = fieldwise(lambda weight: weight * exposure.block.discount, weights)
    return fieldwise(Integrand.sums, integrands, discounted_weights.by_integrand())


def _undiscounted_sums(
    integrands: Integrands[Integrand], capital: CapitalAmounts, *, is_for_report: bool
) -> Undiscounted | None:
    if not is_for_report:  # advanced CVA capital still needs the expected exposure
        return None if capital.ead is None else Undiscounted(positive=integrands.positive.sums())

    def summed(integrand: Integrand | None) -> Floats | None:
        return None if integrand is None else integrand.sums()

    return Undiscounted(
        positive=integrands.positive.sums(),
        collateral=summed(integrands.collateral),
        margin_posted=summed(integrands.margin_posted),
        margin_received=summed(integrands.margin_received),
        ead=None if capital.ead is None else Integrand(capital.ead).sums(),
        ccr_capital=summed(integrands.ccr_capital),
        cva_capital=summed(integrands.cva_capital),
        leverage_exposure=summed(integrands.leverage_exposure),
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
