"""Simulated values summarised for a result: histograms, and risk at a horizon."""

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.risk_measures import estimate_risk, tail_size, worst_paths
from app.schemas.credit_portfolio import HorizonTerms
from app.schemas.credit_portfolio_result import Risk
from app.schemas.errors import InputError
from app.schemas.histogram import Histogram

_FEWEST_IN_A_TAIL = 20
_MOST_STORED_VALUES = 40_000_000


def histogram(sample: Floats, bins: int) -> Histogram:
    """Return the share of a sample, shape (draws,), in each of so many equal bins from its lowest to its highest."""
    low = float(sample.min())
    high = float(sample.max())
    margin = 1e-9 * max(abs(low), abs(high), 1e-9)  # gives the bins of a constant some width
    edges = np.linspace(low - margin, high + margin, bins + 1)
    bins_per_unit = bins / (edges[-1] - edges[0])
    bin_of_draw = ((sample - edges[0]) * bins_per_unit).astype(np.int64)
    probabilities = np.bincount(bin_of_draw, minlength=bins) / len(sample)
    return Histogram(edges=edges.tolist(), probabilities=probabilities.tolist())


def horizon_risk(values: Floats, *, default_losses: Floats, terms: HorizonTerms, worst: Ints | None = None) -> Risk:
    """Return the moments, VaR, ES and histogram of a value at the horizon.

    ES is split in two: the tail's default loss in excess of the mean, and the rest, which is due to repricing.

    Args:
        values: each path's value, in currency, shape (paths,).
        default_losses: what each path has lost to defaults by the horizon, likewise.
        worst: the result of `worst_paths`, if the caller has it already.
    """
    levels = terms.confidence_levels
    if worst is None:
        worst = worst_paths(values, levels)
    estimates = estimate_risk(values, default_losses=default_losses, worst=worst, levels=levels)
    figures = estimates.figures
    repricing_loss = {
        level: es - figures.tail_default_loss[level] + figures.mean_default_loss for level, es in figures.es.items()
    }
    return Risk(
        **dict(figures),
        tail_repricing_loss=repricing_loss,
        standard_error=estimates.standard_errors,
        histogram=histogram(values, terms.bins),
    )


def horizon_warnings(pool: Pool, terms: HorizonTerms) -> list[str]:
    """Warn of names without a physical default probability, and of a tail with too few paths to trust."""
    warnings = []
    if pool.lacks_physical_pd:
        warnings.append("without a default_probability, a name defaults by the horizon at its risk-neutral rate")
    smallest_tail = tail_size(terms.simulation.paths, max(terms.confidence_levels))
    if smallest_tail < _FEWEST_IN_A_TAIL:
        warnings.append(f"the highest confidence level has a tail of only {smallest_tail} paths")
    return warnings


def check_stored_values(terms: HorizonTerms, values_per_path: int) -> None:
    """Refuse a number of paths whose results would not fit in memory."""
    most_paths = _MOST_STORED_VALUES // values_per_path
    if terms.simulation.paths > most_paths:
        raise InputError("/simulation/paths", f"is at most {most_paths:,} for this many tranches or ratings")
