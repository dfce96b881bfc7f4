"""Samples summarised for a result."""

from typing import Any

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.credit_portfolio.measures import figures, tail_size, worst_paths
from app.quant.credit_portfolio.pool import Pool
from app.schemas.credit_portfolio import HorizonTerms
from app.schemas.credit_portfolio_result import RiskFigures
from app.schemas.errors import InputError
from app.schemas.histogram import Histogram

_FEWEST_IN_A_TAIL = 20
_MOST_STORED_VALUES = 40_000_000


def histogram(sample: Floats, bins: int) -> Histogram:
    low = float(sample.min())
    high = float(sample.max())
    margin = 1e-9 * max(abs(low), abs(high), 1e-9)  # gives the bins of a constant some width
    edges = np.linspace(low - margin, high + margin, bins + 1)
    counts = np.bincount(((sample - edges[0]) * (bins / (edges[-1] - edges[0]))).astype(np.int64), minlength=bins)
    return Histogram(edges=edges.tolist(), probabilities=(counts / len(sample)).tolist())


def horizon_risk(values: Floats, losses: Floats, terms: HorizonTerms, worst: Ints | None = None) -> dict[str, Any]:
    """Return the fields of a `Risk`, given each path's value and default loss."""
    levels = terms.confidence_levels
    estimates, errors = figures(
        values, losses=losses, worst=worst_paths(values, levels) if worst is None else worst, levels=levels
    )
    found = RiskFigures.model_validate(estimates)
    repricing = {level: es - found.tail_default_loss[level] + found.mean_default_loss for level, es in found.es.items()}
    return estimates | {
        "tail_repricing_loss": repricing,
        "standard_error": errors,
        "histogram": histogram(values, terms.bins),
    }


def horizon_warnings(pool: Pool, terms: HorizonTerms) -> list[str]:
    warnings = [
        "without a default_probability, a name defaults by the horizon at its risk-neutral rate"
    ] * pool.lacks_physical_pd
    if (size := tail_size(terms.simulation.paths, max(terms.confidence_levels))) < _FEWEST_IN_A_TAIL:
        warnings.append(f"the highest confidence level has a tail of only {size} paths")
    return warnings


def check_stored_values(terms: HorizonTerms, series: int) -> None:
    if terms.simulation.paths * series > _MOST_STORED_VALUES:
        raise InputError(
            "/simulation/paths", f"is at most {_MOST_STORED_VALUES // series:,} for this many tranches or ratings"
        )
