"""The notionals of some hedges that best offset the changes in CVA."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from app.engine.quote_gradients import QuoteKey
from app.engine.quote_paths import BASIS_POINT
from app.quant.arrays import Floats

_LEAST_NOTIONAL = 1.0  # in the hedge's currency; a smaller one is rounding
_ALIKE = 1e-6  # hedges whose gains are this nearly in proportion share one notional, and do not offset each other


class Fit(NamedTuple):
    notionals: Floats  # signed, shape (hedges,)
    parallel_gains: Floats  # of each, when all the quotes rise by a basis point
    gains: dict[QuoteKey, float]  # of them all, per basis point of each quote


def fit_notionals(derivatives: Mapping[QuoteKey, Floats], cva_changes: Mapping[QuoteKey, float]) -> Fit:
    """`derivatives` has, for each quote, those of the hedges' base-currency values per unit notional: (hedges,)."""
    per_basis_point = BASIS_POINT * np.array(list(derivatives.values()))
    wanted = np.array([cva_changes.get(key, 0.0) for key in derivatives])
    sizes = np.maximum(np.linalg.norm(per_basis_point, axis=0), np.finfo(float).tiny)
    notionals = np.linalg.lstsq(per_basis_point / sizes, wanted, rcond=_ALIKE)[0] / sizes
    notionals[np.abs(notionals) < _LEAST_NOTIONAL] = 0.0
    gains = dict(zip(derivatives, (per_basis_point @ notionals).tolist(), strict=True))
    return Fit(notionals, notionals * per_basis_point.sum(axis=0), gains)
