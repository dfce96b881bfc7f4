"""Sensitivities by the adjoint pass, beside central bumps of the same job on the same random numbers."""

from collections import defaultdict

import numpy as np

from tests.support.requests import run


def figures(change):
    """Return the value's change, and then each adjustment's and the total's."""
    return np.array([change.npv, *(estimate.value for _, estimate in change.xva if estimate is not None)])


def errors(change):
    return np.array([0.0, *(estimate.standard_error for _, estimate in change.xva if estimate is not None)])


def scenario(row, size):
    return {"name": "bump", row.risk: {row.name: size if row.quote is None else {row.quote: size}}}


def beside_bumps(body, share=1e-4, keep=lambda row: True):
    """Return the adjoint's rows, and for each the figures from bumps either way by a share of its own, scaled to it."""
    rows = [row for row in run(body, "xva-sensitivities").sensitivities if keep(row)]
    assert {row.method for row in rows} == {"adjoint"}
    scenarios = [scenario(row, sign * share * row.bump) for row in rows for sign in (1, -1)]
    changes = run(body | {"risks": [], "scenarios": scenarios}, "xva-sensitivities").scenarios
    ups_and_downs = np.array([figures(change) for change in changes])
    return rows, (ups_and_downs[::2] - ups_and_downs[1::2]) / (2 * share)


def worst_misses(rows, bumped):
    """Return, by risk, each figure's largest difference as a share of its largest sensitivity to that kind of risk."""
    by_risk = defaultdict(list)
    for row, expected in zip(rows, bumped, strict=True):
        by_risk[row.risk, row.risk == "volatilities" and row.bump].append((figures(row), expected))
    misses = {}
    for risk, pairs in by_risk.items():
        found, expected = np.array(pairs).transpose(1, 0, 2)
        misses[risk] = np.abs(found - expected).max(axis=0) / (np.abs(expected).max(axis=0) + 1)
    return misses
