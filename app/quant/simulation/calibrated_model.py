"""From a request's model to the dynamics of the factors that its trades need."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from app.quant.curves.curve import read_pillars
from app.quant.curves.market_view import MarketView
from app.quant.simulation.calibration import fit_lognormal, fit_rates
from app.quant.simulation.dynamics import Dynamics, Factor
from app.schemas.errors import InputError, pointer, suggest
from app.schemas.model import Calibration, LognormalModel, Model, RatesModel
from app.schemas.unlikely_rates import as_percentage
from app.schemas.wording import some_of

_POOR_FIT = {"rates": 2e-4, "fx": 2e-3, "equities": 2e-3}
_NOISY = 2.5  # standard deviations of the logarithm of a price
_HOPELESS = 5.0  # likewise
_MOST_FACTORS = 100
_FAST_REVERSION = 0.5  # per year; from here on it is more likely a percentage


@dataclass(frozen=True)
class CalibratedModel:
    dynamics: Dynamics
    physical: Dynamics | None  # None without risk premia
    calibration: list[Calibration]
    warnings: list[str]


def calibrate_model(
    model: Model,
    market: MarketView,
    currencies: Iterable[str],
    equities: Iterable[str],
    at: str = "/model",
    needed: set[str] | None = None,
) -> CalibratedModel:
    """Return the base currency's rate, each other currency's rate and FX rate by name, then the equities by name.

    The order depends on nothing else, so that no figure depends on the order of the trades. If `needed` is
    given, the other factors stand still.
    """
    base = market.base_currency
    wanted = [("rates", base, base)]
    for currency in sorted(set(currencies) - {base}):
        wanted += [("rates", currency, currency), ("fx", currency, currency)]
    wanted += [("equities", name, market.source.equities[name].currency) for name in sorted(equities)]
    if len(wanted) > _MOST_FACTORS:
        raise InputError(at, f"the trades need {len(wanted)} risk factors; the limit is {_MOST_FACTORS}")
    if base in model.fx:
        raise InputError(f"{at}/fx/{base}", "is the base currency, whose price is always 1")
    correlation = _correlations(model, market=market, names=[f"{kind}:{key}" for kind, key, _ in wanted], at=at)

    factors: list[Factor] = []
    fits: list[Calibration] = []
    warnings: list[str] = []
    for kind, key, currency in wanted:
        place = at + pointer(kind, key)
        terms = getattr(model, kind).get(key)
        if needed is not None and f"{kind}:{key}" not in needed:
            factors.append(Factor(kind=kind, key=key, currency=currency, ends=(1,), values=(0.0,)))
            continue
        if isinstance(terms, RatesModel) and terms.mean_reversion and terms.mean_reversion >= _FAST_REVERSION:
            warnings.append(as_percentage(f"the mean_reversion of {key}", terms.mean_reversion))
        if terms is not None and terms.volatility is not None:
            factors.append(_given(kind, key=key, currency=currency, terms=terms, market=market, at=place))
            continue
        if kind == "rates":
            factor, fit, notes = fit_rates(
                key, reversion=terms.mean_reversion if terms else None, market=market, at=place
            )
            warnings += notes
        else:
            so_far = tuple(row[: len(factors) + 1] for row in correlation[: len(factors) + 1])
            factor, fit = fit_lognormal(
                Factor(kind=kind, key=key, currency=currency, ends=(), values=()),
                earlier=factors,
                correlation=so_far,
                market=market,
                at=place,
            )
        factors.append(factor)
        fits.append(fit)
        worst = max(fit.quotes, key=lambda quote: abs(quote.residual))
        if abs(worst.residual) > _POOR_FIT[kind]:
            warnings.append(f"poor fit of {factor.name}: {worst.quote} is {worst.model:.5f} against {worst.market:.5f}")
    dynamics = Dynamics(tuple(factors), correlation)
    for name in model.risk_premia.keys() - (known := factor_names(model, market)):
        raise InputError(at + pointer("risk_premia", name), f"the model has no such factor{suggest(name, known)}")
    physical = Dynamics(
        tuple(replace(f, risk_premium=model.risk_premia.get(f.name, 0.0)) for f in factors), correlation
    )
    return CalibratedModel(
        dynamics=dynamics, physical=None if physical == dynamics else physical, calibration=fits, warnings=warnings
    )


def _given(
    kind: str, key: str, currency: str, terms: RatesModel | LognormalModel, market: MarketView, at: str
) -> Factor:
    reversion = terms.mean_reversion if isinstance(terms, RatesModel) else 0.0
    if reversion is None:
        raise InputError(f"{at}/mean_reversion", "is required when volatility is given")
    if isinstance(terms.volatility, Mapping):
        _, days, values = read_pillars(terms.volatility, market.as_of, f"{at}/volatility")
        return Factor(
            kind=kind,
            key=key,
            currency=currency,
            ends=tuple(days.tolist()),
            values=tuple(values.tolist()),
            reversion=reversion,
        )
    return Factor(
        kind=kind, key=key, currency=currency, ends=(1,), values=(terms.volatility or 0.0,), reversion=reversion
    )


def factor_names(model: Model, market: MarketView) -> set[str]:
    """Return every factor that the model defines or the market could calibrate."""
    source = market.source
    return (
        {f"rates:{key}" for key in (*model.rates, *source.swaption_volatilities)}
        | {f"fx:{key}" for key in (*model.fx, *(pair[i : i + 3] for pair in source.fx_volatilities for i in (0, 3)))}
        | {f"equities:{key}" for key in (*model.equities, *source.equity_volatilities)}
    ) - {f"fx:{market.base_currency}"}


def _correlations(model: Model, market: MarketView, names: list[str], at: str) -> tuple[tuple[float, ...], ...]:
    """Check the whole matrix, so that a model is good or bad whatever it is used for, and return the part in use."""
    known = factor_names(model, market)
    pairs = {}
    for number, entry in enumerate(model.correlations):
        place = f"{at}/correlations/{number}/between"
        for side, name in enumerate(entry.between):
            if name not in known:
                raise InputError(f"{place}/{side}", f"the model has no factor '{name}'{suggest(name, known)}")
        if (pair := frozenset(entry.between)) in pairs or len(pair) == 1:
            raise InputError(place, "repeats a pair" if pair in pairs else "names one factor twice")
        pairs[pair] = entry.value

    def matrix(subset: list[str]) -> tuple[tuple[float, ...], ...]:
        return tuple(tuple(pairs.get(frozenset((a, b)), float(a == b)) for b in subset) for a in subset)

    involved = sorted({name for pair in pairs for name in pair})
    if len(involved) > 5 * _MOST_FACTORS:
        raise InputError(f"{at}/correlations", f"name more than {5 * _MOST_FACTORS} factors")
    if involved:
        values, vectors = np.linalg.eigh(matrix(involved))
        if values[0] < -1e-10:
            weights = np.abs(vectors[:, 0])
            culprits = ", ".join(name for name, w in zip(involved, weights, strict=True) if w > 0.1 * weights.max())
            raise InputError(
                f"{at}/correlations",
                f"the matrix is not positive semi-definite (eigenvalue {values[0]:.3g}): "
                f"no joint law gives these correlations among {culprits}",
            )
    return matrix(names)


def correlation_warnings(model: Model, dynamics: Dynamics) -> list[str]:
    """With several currencies or equities, name those for which the model gives no correlation with any other.

    Left out, a correlation is zero. That is seldom meant, and it changes how exposures offset.
    """
    asset_of = {factor.name: factor.key for factor in dynamics.factors}
    linked: set[str] = set()
    for entry in model.correlations:
        assets = {asset_of.get(name) for name in entry.between}
        if None not in assets:
            linked.update(str(asset) for asset in assets)
    currencies = [factor.key for factor in dynamics.factors if factor.kind == "rates"]
    equities = [factor.key for factor in dynamics.factors if factor.kind == "equities"]
    # Any FX rate is against the base currency, which comes first, so a pair that names one concerns that too.
    if linked & set(currencies):
        linked.add(dynamics.base_currency)
    unlinked = [key for keys in (currencies, equities) if len(keys) > 1 for key in keys if key not in linked]
    remedy = "if that is meant, give a correlation of 0"
    if unlinked:
        return [f"model.correlations has no entry for {', '.join(unlinked)}, so they move on their own; {remedy}"]

    # Two FX rates against one base, or two equities, are seldom near independent.
    given = {frozenset(entry.between) for entry in model.correlations}
    missing = [
        f"{first.name} with {second.name}"
        for first, second in itertools.combinations(dynamics.factors, 2)
        if first.kind == second.kind != "rates" and frozenset((first.name, second.name)) not in given
    ]
    return [f"model.correlations has no entry for {some_of(missing)}; {remedy}"] if missing else []


def check_spread(dynamics: Dynamics, last_day: int, at: str) -> list[str]:
    """A lognormal mean lies in a tail that paths stop reaching, and the standard error with them."""
    covariance, _ = dynamics.moments([0, max(last_day, 1)])
    warnings = []
    for factor in dynamics.factors:
        variable = dynamics.variables[factor.name] + (factor.kind == "rates")
        spread = float(np.sqrt(covariance[0, variable, variable]))
        message = f"by the last flow, {factor.name} gives prices a log standard deviation of {spread:.1f}"
        if spread > _HOPELESS * (1 if factor.kind == "rates" else 2):
            raise InputError(at + pointer(factor.kind, factor.key), f"{message}, which no simulation can resolve")
        if spread > _NOISY:
            warnings.append(f"{message}: standard errors may be understated")
    return warnings
