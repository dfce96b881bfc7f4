"""From a model's list of correlations to the matrix of the factors in use."""

import numpy as np

from app.quant.curves.market_view import MarketView
from app.quant.simulation.dynamics import Correlation
from app.schemas.errors import InputError, suggest
from app.schemas.model import Model

_MOST_CORRELATED_FACTORS = 500
_EIGENVALUE_ROUNDING = 1e-10
_LEAST_WEIGHT_NAMED = 0.1  # in the eigenvector of a negative eigenvalue, as a share of the largest weight

_ByPair = dict[frozenset[str], float]


def factor_names(model: Model, market: MarketView) -> set[str]:
    """Return every factor that the model defines or the market could calibrate."""
    source = market.source
    rates = {*model.rates, *source.swaption_volatilities}
    equities = {*model.equities, *source.equity_volatilities}
    foreign_currencies = set(model.fx)
    for pair in source.fx_volatilities:  # such as EURUSD
        foreign_currencies.update((pair[:3], pair[3:6]))
    foreign_currencies.discard(market.base_currency)
    return (
        {f"rates:{currency}" for currency in rates}
        | {f"fx:{currency}" for currency in foreign_currencies}
        | {f"equities:{name}" for name in equities}
    )


def correlation_matrix(model: Model, *, market: MarketView, names: list[str], at: str) -> Correlation:
    """Return the correlations among the named factors; zero for a pair that the model leaves out.

    The model's whole matrix is checked, so that a model is good or bad whatever it is used for.
    """
    by_pair = _read_pairs(model, market, at)
    _check_whole_matrix(by_pair, f"{at}/correlations")
    return _matrix(by_pair, names)


def _read_pairs(model: Model, market: MarketView, at: str) -> _ByPair:
    known = factor_names(model, market)
    by_pair: _ByPair = {}
    for number, entry in enumerate(model.correlations):
        entry_at = f"{at}/correlations/{number}/between"
        for side, name in enumerate(entry.between):
            if name not in known:
                raise InputError(f"{entry_at}/{side}", f"the model has no factor '{name}'{suggest(name, known)}")
        pair = frozenset(entry.between)
        if pair in by_pair:
            raise InputError(entry_at, "repeats a pair")
        if len(pair) == 1:
            raise InputError(entry_at, "names one factor twice")
        by_pair[pair] = entry.value
    return by_pair


def _check_whole_matrix(by_pair: _ByPair, at: str) -> None:
    """Refuse a matrix that is too large or has a negative eigenvalue, and name the factors that cause that."""
    names = sorted({name for pair in by_pair for name in pair})
    if not names:
        return
    if len(names) > _MOST_CORRELATED_FACTORS:
        raise InputError(at, f"name more than {_MOST_CORRELATED_FACTORS} factors")
    eigenvalues, eigenvectors = np.linalg.eigh(_matrix(by_pair, names))
    lowest = eigenvalues[0]
    if lowest < -_EIGENVALUE_ROUNDING:
        weights = np.abs(eigenvectors[:, 0])
        least_named = _LEAST_WEIGHT_NAMED * weights.max()
        culprits = ", ".join(name for name, weight in zip(names, weights, strict=True) if weight > least_named)
        raise InputError(
            at,
            f"the matrix is not positive semi-definite (eigenvalue {lowest:.3g}): "
            f"no joint law gives these correlations among {culprits}",
        )


def _matrix(by_pair: _ByPair, names: list[str]) -> Correlation:
    return tuple(
        tuple(1.0 if first == second else by_pair.get(frozenset((first, second)), 0.0) for second in names)
        for first in names
    )
