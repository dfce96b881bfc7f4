"""The standard error of a charge whose sensitivities come from paths, by the jackknife.

The paths are 16 independent replicates. The charge is found again without each in turn, and those figures' spread
gives its error. A charge is not linear, so one replicate's own charge would overstate it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from app.engine.cva_capital.classification import RiskFactor, Sensitivities, as_rows
from app.quant.arrays import Floats
from app.quant.capital.sa_cva import SaCvaCharge
from app.quant.simulation.normals import REPLICATES

ByReplicate = Mapping[RiskFactor, Floats]  # each sensitivity as every replicate gives it: shape (replicates,)
_NOISY = 0.02  # of a charge
MORE_PATHS = "give more simulation.paths. A minimum transfer amount makes sensitivities noisy"


def means(estimates: ByReplicate) -> Sensitivities:
    """Return the sensitivities on all the paths."""
    return {key: float(each.mean()) for key, each in estimates.items()}


def means_without_each(estimates: ByReplicate) -> Iterator[Sensitivities]:
    """Yield them without each replicate in turn."""
    left = {key: ((each.sum() - each) / (REPLICATES - 1)).tolist() for key, each in estimates.items()}
    for replicate in range(REPLICATES):
        yield {key: each[replicate] for key, each in left.items()}


def jackknife_error(figures: Sequence[float]) -> float:
    """Return a figure's standard error, given it without each replicate."""
    return math.sqrt(REPLICATES - 1) * float(np.std(figures))


def error_of(charge: SaCvaCharge, estimates: ByReplicate) -> float:
    """Return the standard error of a charge whose rows hold the means of these estimates."""
    deviations = {key: each - each.mean() for key, each in estimates.items()}
    return jackknife_error([charge.capital(as_rows(moved)) for moved in means_without_each(deviations)])


def noise_warnings(capital: float, error: float) -> list[str]:
    """Warn of a charge that the paths leave in doubt."""
    if error <= _NOISY * capital:
        return []
    return [f"SA-CVA's standard error is above {_NOISY:.0%} of it: {MORE_PATHS}"]
