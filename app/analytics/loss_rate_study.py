"""How are unilateral and bilateral CVA distributed when loss or hazard rates are uncertain? Ishibashi 5.2 to 5.4."""

from collections.abc import Callable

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
from app.quant.european.copula import PairSampler, quantile
from app.schemas.errors import InputError
from app.schemas.loss_rate_study import (
    CorrelationRow,
    CvaDistribution,
    LossRateStudyRequest,
    LossRateStudyResult,
    RandomHazardRates,
    UniformLaw,
)

_BILATERAL = (
    "as in the paper, bilateral CVA charges both parties' default on the same positive value, "
    "although a payoff that is never negative has no DVA"
)


def check(request: LossRateStudyRequest) -> float:
    remaining_years(request)
    if request.payoff is not None and request.payoff.type == "forward":
        raise InputError("/payoff/type", "the study needs a payoff that is never negative")
    if default_free_value(request) <= 0:
        raise InputError("/payoff" if request.payoff else "/default_free_value", "the study needs a positive value")
    experiment = request.experiment
    if not isinstance(experiment, RandomHazardRates):
        bond_spread(experiment.bond_yield, request.rate, "/experiment")
        loss_intensity(experiment.bank, request.rate, "/experiment/bank")
        for name in ("derivative_loss_rate", "bond_loss_rate"):
            if isinstance(law := getattr(experiment, name), UniformLaw) and law.high > 1:
                raise InputError(f"/experiment/{name}/high", "a loss rate is at most 1")
        if isinstance(experiment.bond_loss_rate, UniformLaw) and experiment.bond_loss_rate.high == 0:
            raise InputError("/experiment/bond_loss_rate/high", "a bond that loses nothing implies no hazard rate")
    return 100.0 * request.draws * len(request.correlations)


def run(request: LossRateStudyRequest, context: Context) -> LossRateStudyResult:
    check(request)
    value = default_free_value(request)
    years = remaining_years(request)
    intensities = _intensities(request)
    rows = []
    for number, correlation in enumerate(request.correlations):
        context.progress(number / len(request.correlations))
        theirs, ours = (spread_adjustment(value, intensity, years) for intensity in intensities(correlation))
        unilateral, bilateral = (_describe(sample, value, request) for sample in (theirs, theirs - ours))
        ratio = unilateral.var / bilateral.var if abs(bilateral.var) > 1e-12 * value else None
        rows.append(
            CorrelationRow(correlation=correlation, unilateral=unilateral, bilateral=bilateral, var_ratio=ratio)
        )
    has_bank = isinstance(request.experiment, RandomHazardRates) or request.experiment.bank is not None
    return LossRateStudyResult(
        default_free_value=value,
        rows=rows,
        provenance=context.provenance(request.draws, request.seed),
        warnings=[_BILATERAL] if has_bank else [],
    )


def _intensities(request: LossRateStudyRequest) -> Callable[[float], tuple[Floats, Floats | float]]:
    """Return the function from a correlation to draws of the counterparty's and the bank's loss intensity."""
    experiment = request.experiment
    sampler = PairSampler(
        request.draws, request.seed, (request.degrees_of_freedom or 3.0) if request.copula == "t" else None
    )
    if isinstance(experiment, RandomHazardRates):
        theirs = experiment.counterparty_loss_rate * quantile(experiment.counterparty_hazard_rate, sampler.first())
        return lambda rho: (
            theirs,
            experiment.bank_loss_rate * quantile(experiment.bank_hazard_rate, sampler.second(rho)),
        )
    loss = (experiment.bond_yield - request.rate) * quantile(experiment.derivative_loss_rate, sampler.first())
    ours = loss_intensity(experiment.bank, request.rate, "/experiment/bank")
    return lambda rho: (loss / np.maximum(quantile(experiment.bond_loss_rate, sampler.second(rho)), 1e-300), ours)


def _describe(sample: Floats, value: float, request: LossRateStudyRequest) -> CvaDistribution:
    return CvaDistribution(
        mean=sample.mean(),
        standard_error=sample.std(ddof=1) / np.sqrt(len(sample)),
        variance=sample.var(ddof=1),
        share_of_value=sample.mean() / value,
        var=np.quantile(sample, request.confidence_level),
        histogram=histogram(sample, request.bins),
    )
