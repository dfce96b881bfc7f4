"""How are unilateral and bilateral CVA distributed when loss or hazard rates are uncertain?

This follows Ishibashi (2015), sections 5.2 to 5.4. With f the default-free value, T the years left, and k each party's
loss intensity (its hazard rate times the derivative's loss rate):

    unilateral CVA = f (1 - exp(-k_counterparty T))
    bilateral CVA = unilateral CVA - f (1 - exp(-k_bank T))
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.analytics.context import Context
from app.engine.distributions import histogram
from app.quant.arrays import Floats
from app.quant.european.closed_form import (
    bond_spread,
    default_free_value,
    loss_intensity,
    remaining_years,
    spread_adjustment,
)
from app.quant.european.copula import BivariateCopulaSampler, quantile
from app.schemas.errors import InputError
from app.schemas.loss_rate_study import (
    BetaLaw,
    CorrelationRow,
    CvaDistribution,
    LossRateStudyRequest,
    LossRateStudyResult,
    RandomHazardRates,
    RandomLossRates,
    UniformLaw,
)

_DEFAULT_DEGREES_OF_FREEDOM = 3.0
_BILATERAL_WARNING = (
    "as in the paper, bilateral CVA charges both parties' default on the same positive value, "
    "although a payoff that is never negative has no DVA"
)


class _IntensityDraws(NamedTuple):
    """Each party's loss intensity, a decimal per year: shape (draws,), or one number if it is not random."""

    counterparty: Floats
    bank: Floats | float


_DrawsByCorrelation = Callable[[float], _IntensityDraws]


def check(request: LossRateStudyRequest) -> float:
    """Refuse a request that cannot be run, and return its work in the units of an XVA job's cost."""
    remaining_years(request)  # raises if the contract has matured
    if request.payoff is not None and request.payoff.type == "forward":
        raise InputError("/payoff/type", "the study needs a payoff that is never negative")
    if default_free_value(request) <= 0:
        raise InputError("/payoff" if request.payoff else "/default_free_value", "the study needs a positive value")
    if isinstance(request.experiment, RandomLossRates):
        _check_loss_rates(request.experiment, request.rate)
    return 100.0 * request.draws * len(request.correlations)


def run(request: LossRateStudyRequest, context: Context) -> LossRateStudyResult:
    """Return the distributions of both kinds of CVA at each correlation, all from the same random numbers."""
    check(request)
    value = default_free_value(request)
    years = remaining_years(request)
    experiment = request.experiment
    if isinstance(experiment, RandomHazardRates):
        draws_at = _random_hazard_rates(experiment, _copula_sampler(request))
    else:
        draws_at = _random_loss_rates(experiment, _copula_sampler(request), request.rate)

    rows = []
    for number, correlation in enumerate(request.correlations):
        context.progress(number / len(request.correlations))
        intensities = draws_at(correlation)
        cva = spread_adjustment(value, intensities.counterparty, years)
        dva = spread_adjustment(value, intensities.bank, years)
        unilateral = _cva_distribution(cva, value, request)
        bilateral = _cva_distribution(cva - dva, value, request)
        ratio = unilateral.var / bilateral.var if abs(bilateral.var) > 1e-12 * value else None
        row = CorrelationRow(correlation=correlation, unilateral=unilateral, bilateral=bilateral, var_ratio=ratio)
        rows.append(row)

    bank_can_default = isinstance(experiment, RandomHazardRates) or experiment.bank is not None
    return LossRateStudyResult(
        default_free_value=value,
        rows=rows,
        provenance=context.provenance(request.draws, request.seed),
        warnings=[_BILATERAL_WARNING] if bank_can_default else [],
    )


def _check_loss_rates(experiment: RandomLossRates, rate: float) -> None:
    # These two raise if a party's bond yields less than the risk-free rate.
    bond_spread(experiment.bond_yield, rate, "/experiment")
    loss_intensity(experiment.bank, rate, "/experiment/bank")
    _check_at_most_one(experiment.derivative_loss_rate, "/experiment/derivative_loss_rate")
    _check_at_most_one(experiment.bond_loss_rate, "/experiment/bond_loss_rate")
    if isinstance(experiment.bond_loss_rate, UniformLaw) and experiment.bond_loss_rate.high == 0:
        raise InputError("/experiment/bond_loss_rate/high", "a bond that loses nothing implies no hazard rate")


def _check_at_most_one(loss_rate: UniformLaw | BetaLaw, at: str) -> None:
    if isinstance(loss_rate, UniformLaw) and loss_rate.high > 1:
        raise InputError(f"{at}/high", "a loss rate is at most 1")


def _copula_sampler(request: LossRateStudyRequest) -> BivariateCopulaSampler:
    degrees_of_freedom = request.degrees_of_freedom  # None for the Gaussian copula
    if request.copula == "t" and degrees_of_freedom is None:
        degrees_of_freedom = _DEFAULT_DEGREES_OF_FREEDOM
    return BivariateCopulaSampler(request.draws, request.seed, degrees_of_freedom)


def _random_loss_rates(
    experiment: RandomLossRates, sampler: BivariateCopulaSampler, rate: float
) -> _DrawsByCorrelation:
    """Section 5.2: the counterparty's k = bond spread * derivative loss rate / bond loss rate, both rates random."""
    spread = experiment.bond_yield - rate
    numerator = spread * quantile(experiment.derivative_loss_rate, sampler.first())
    bank = loss_intensity(experiment.bank, rate, "/experiment/bank")

    def draws_at(correlation: float) -> _IntensityDraws:
        bond_loss_rate = quantile(experiment.bond_loss_rate, sampler.second(correlation))
        return _IntensityDraws(counterparty=numerator / np.maximum(bond_loss_rate, 1e-300), bank=bank)

    return draws_at


def _random_hazard_rates(experiment: RandomHazardRates, sampler: BivariateCopulaSampler) -> _DrawsByCorrelation:
    """Section 5.3: each party's k is a fixed loss rate times a random hazard rate."""
    counterparty = experiment.counterparty_loss_rate * quantile(experiment.counterparty_hazard_rate, sampler.first())

    def draws_at(correlation: float) -> _IntensityDraws:
        bank = experiment.bank_loss_rate * quantile(experiment.bank_hazard_rate, sampler.second(correlation))
        return _IntensityDraws(counterparty=counterparty, bank=bank)

    return draws_at


def _cva_distribution(cva: Floats, value: float, request: LossRateStudyRequest) -> CvaDistribution:
    """Summarise draws of CVA, shape (draws,), on a payoff with this default-free value."""
    mean = cva.mean()
    return CvaDistribution(
        mean=mean,
        standard_error=cva.std(ddof=1) / np.sqrt(len(cva)),
        variance=cva.var(ddof=1),
        share_of_value=mean / value,
        var=np.quantile(cva, request.confidence_level),
        histogram=histogram(cva, request.bins),
    )
