"""From a request's model to the dynamics of the factors that its trades need."""

import itertools
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from app.quant.curves.curve import read_pillars
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import is_tenor, read_day
from app.quant.simulation.calibration import FactorFit, fit_lognormal, fit_rates
from app.quant.simulation.correlations import correlation_matrix, factor_names, quoted_factors
from app.quant.simulation.dynamics import Dynamics, Factor
from app.quant.volatility.surfaces import has_smile, values_swaptions
from app.schemas.errors import InputError, pointer, suggest
from app.schemas.model import Calibration, LognormalModel, Model, RatesModel
from app.schemas.unlikely_rates import as_percentage
from app.schemas.wording import some_of

_POOR_FIT = {"rates": 2e-4, "fx": 2e-3, "equities": 2e-3}  # by kind of factor: a residual in the quote's volatility
_POOR_MATRIX_FIT = 0.2  # the root mean square of the residuals, over that of the quotes
_NOMINAL = {"rates": (0.01, 0.03), "fx": (0.1,), "equities": (0.2,)}  # a volatility, and a mean reversion
_NOISY_DEVIATION = 2.5  # of the logarithm of a price, like the next
_LARGEST_DEVIATION = {"rates": 5.0, "fx": 10.0, "equities": 10.0}
_MOST_FACTORS = 100
_FAST_REVERSION = 0.5  # per year; from here on it is more likely a percentage


@dataclass(frozen=True)
class CalibratedModel:
    """The dynamics of a run, and how they were fitted."""

    dynamics: Dynamics  # risk-neutral
    physical: Dynamics | None  # the same with risk premia; None without any
    calibration: list[Calibration]  # one for each factor that was fitted to quotes
    warnings: list[str]
    fitted_reversions: tuple[str, ...] = ()  # the rate factors whose mean reversion was fitted too


def calibrate_model(
    model: Model,
    market: MarketView,
    currencies: Iterable[str],
    equities: Iterable[str],
    at: str = "/model",
    needed: set[str] | None = None,
    nominal: Collection[str] = (),
) -> CalibratedModel:
    """Return the dynamics of some currencies and equities. A volatility that the model leaves out is fitted to quotes.

    Args:
        at: the pointer to the model, for errors.
        needed: if given, the names of the only factors that move. The others get no volatility.
        nominal: the names of factors for which any volatility will do, if there is nothing to fit them to.
    """
    blank_factors = _blank_factors(market, currencies, equities)
    if len(blank_factors) > _MOST_FACTORS:
        raise InputError(at, f"the trades need {len(blank_factors)} risk factors; the limit is {_MOST_FACTORS}")
    if market.base_currency in model.fx:
        raise InputError(f"{at}/fx/{market.base_currency}", "is the base currency, whose price is always 1")
    correlation = correlation_matrix(model, market=market, names=[blank.name for blank in blank_factors], at=at)

    factors: list[Factor] = []
    reports: list[Calibration] = []
    warnings: list[str] = []
    fitted_reversions: list[str] = []
    for blank in blank_factors:
        if needed is not None and blank.name not in needed:
            factors.append(_with_flat_volatility(blank, 0.0))
            continue
        terms_at = at + pointer(blank.kind, blank.key)
        terms = getattr(model, blank.kind).get(blank.key)
        reversion = terms.mean_reversion if isinstance(terms, RatesModel) else None
        if reversion is not None and reversion >= _FAST_REVERSION:
            warnings.append(as_percentage(f"the mean_reversion of {blank.key}", reversion))
        if terms is not None and terms.volatility is not None:
            factors.append(_as_given(blank, terms=terms, as_of=market.as_of, at=terms_at))
            if not factors[-1].volatilities[0] and has_smile(blank, market):
                raise InputError(f"{terms_at}/volatility", "starts at zero, which no scale takes to the market's smile")
            continue
        if blank.name in nominal and blank.name not in quoted_factors(market):
            factors.append(_with_flat_volatility(blank, *_NOMINAL[blank.kind]))
            continue
        if blank.kind == "rates":
            fit = fit_rates(blank.key, reversion=reversion, market=market, at=terms_at)
        else:
            fit = fit_lognormal(blank, earlier=factors, correlation=correlation, market=market, at=terms_at)
        factors.append(fit.factor)
        reports.append(fit.report)
        warnings += fit.warnings + _poor_fit_warnings(fit, market)
        if fit.is_reversion_fitted:
            fitted_reversions.append(blank.name)

    dynamics = Dynamics(tuple(factors), correlation)
    physical = _with_risk_premia(dynamics, model=model, market=market, at=at)
    return CalibratedModel(
        dynamics=dynamics,
        physical=physical,
        calibration=reports,
        warnings=warnings,
        fitted_reversions=tuple(fitted_reversions),
    )


def _blank_factors(market: MarketView, currencies: Iterable[str], equities: Iterable[str]) -> list[Factor]:
    """Return the factors to simulate, without volatilities so far.

    The base currency's rate is first, then each other currency's rate and FX rate by name, then the equities by name.
    The order depends on nothing else, so that no figure depends on the order of the trades.
    """

    def blank(kind: str, key: str, currency: str) -> Factor:
        return Factor(kind=kind, key=key, currency=currency, volatility_days=(), volatilities=())

    base = market.base_currency
    factors = [blank("rates", key=base, currency=base)]
    for currency in sorted(set(currencies) - {base}):
        factors.append(blank("rates", key=currency, currency=currency))
        factors.append(blank("fx", key=currency, currency=currency))
    for name in sorted(equities):
        factors.append(blank("equities", key=name, currency=market.source.equities[name].currency))
    return factors


def _with_flat_volatility(blank: Factor, volatility: float, reversion: float = 0.0) -> Factor:
    """A factor's last volatility continues for ever, so any day will do as its end."""
    return Factor(
        kind=blank.kind,
        key=blank.key,
        currency=blank.currency,
        volatility_days=(1,),
        volatilities=(volatility,),
        reversion=reversion,
    )


def _as_given(blank: Factor, *, terms: RatesModel | LognormalModel, as_of: int, at: str) -> Factor:
    """Return the factor with the volatility that the request gives it: one number, or one up to each date."""
    reversion = terms.mean_reversion if isinstance(terms, RatesModel) else 0.0
    if reversion is None:
        raise InputError(f"{at}/mean_reversion", "is required when volatility is given")
    if isinstance(terms.volatility, Mapping):
        live = unexpired(terms.volatility, as_of)
        if len(live) == 1 and not is_tenor(*live):
            return _with_flat_volatility(blank, next(iter(live.values())), reversion)
        _, days, volatilities = read_pillars(live, as_of, f"{at}/volatility")
        return replace(
            blank, volatility_days=tuple(days.tolist()), volatilities=tuple(volatilities.tolist()), reversion=reversion
        )
    return _with_flat_volatility(blank, terms.volatility if terms.volatility else 0.0, reversion)


def unexpired(volatilities: Mapping[str, float], as_of: int) -> Mapping[str, float]:
    """Return a model's volatilities without those whose dates have passed. If all have, the last goes on."""
    passed = sorted(key for key in volatilities if not is_tenor(key) and read_day(key, as_of, "") <= as_of)
    if len(passed) == len(volatilities):
        return {passed[-1]: volatilities[passed[-1]]}
    return {key: volatility for key, volatility in volatilities.items() if key not in passed}


def _poor_fit_warnings(fit: FactorFit, market: MarketView) -> list[str]:
    """One factor cannot meet a whole matrix, and need not: that gives swaptions their values itself."""
    if fit.factor.kind == "rates" and values_swaptions(fit.factor.key, market, is_fitted=True):
        quotes = fit.report.quotes
        share = math.hypot(*(each.residual for each in quotes)) / (math.hypot(*(each.market for each in quotes)) or 1.0)
        if share < _POOR_MATRIX_FIT:
            return []
    worst = max(fit.report.quotes, key=lambda quote: abs(quote.residual))
    if abs(worst.residual) > _POOR_FIT[fit.factor.kind]:
        return [f"poor fit of {fit.factor.name}: {worst.quote} is {worst.model:.5f} against {worst.market:.5f}"]
    return []


def _with_risk_premia(dynamics: Dynamics, *, model: Model, market: MarketView, at: str) -> Dynamics | None:
    """Return the dynamics under the physical measure, or None if no factor in use has a risk premium."""
    known = factor_names(model, market)
    for name in model.risk_premia:
        if name not in known:
            raise InputError(at + pointer("risk_premia", name), f"the model has no such factor{suggest(name, known)}")
    factors = [replace(factor, risk_premium=model.risk_premia.get(factor.name, 0.0)) for factor in dynamics.factors]
    physical = Dynamics(tuple(factors), dynamics.correlation)
    return None if physical == dynamics else physical


def correlation_warnings(model: Model, dynamics: Dynamics) -> list[str]:
    """With several currencies or equities, say which correlations the model seems to have forgotten.

    Left out, a correlation is zero. That is seldom meant, and it changes how exposures offset.
    """
    remedy = "if that is meant, give a correlation of 0"
    uncorrelated = _uncorrelated_assets(model, dynamics)
    if uncorrelated:
        return [f"model.correlations has no entry for {', '.join(uncorrelated)}, so they move on their own; {remedy}"]
    missing = _missing_pairs(model, dynamics)
    if missing:
        return [f"model.correlations has no entry for {some_of(missing)}; {remedy}"]
    return []


def _uncorrelated_assets(model: Model, dynamics: Dynamics) -> list[str]:
    """Return the currencies, if there are several, and likewise the equities, that are in no correlation in use."""
    asset_of = {factor.name: factor.key for factor in dynamics.factors}
    correlated: set[str] = set()
    for entry in model.correlations:
        if all(name in asset_of for name in entry.between):
            correlated.update(asset_of[name] for name in entry.between)
    currencies = dynamics.keys_of("rates")
    equities = dynamics.keys_of("equities")
    # Any FX rate is against the base currency, so a correlation that names one currency concerns that one too.
    if correlated & set(currencies):
        correlated.add(dynamics.base_currency)

    uncorrelated = []
    for assets in (currencies, equities):
        if len(assets) > 1:
            uncorrelated += [asset for asset in assets if asset not in correlated]
    return uncorrelated


def _missing_pairs(model: Model, dynamics: Dynamics) -> list[str]:
    """Return the pairs of FX rates, and of equities, that have no entry. Such pairs are seldom near independent."""
    given = {frozenset(entry.between) for entry in model.correlations}
    prices = [factor for factor in dynamics.factors if factor.kind != "rates"]
    return [
        f"{first.name} with {second.name}"
        for first, second in itertools.combinations(prices, 2)
        if first.kind == second.kind and frozenset((first.name, second.name)) not in given
    ]


def check_dispersion(dynamics: Dynamics, last_day: int, at: str) -> list[str]:
    """Refuse a model whose prices spread too widely by `last_day` to simulate, and warn of one that comes near.

    As a lognormal price spreads, its mean comes from a tail that few paths reach. The standard error, which is
    estimated from the same paths, does not show that.
    """
    covariance = dynamics.moments([0, max(last_day, 1)]).covariance[0]
    warnings = []
    for factor in dynamics.factors:
        # A rate moves prices through the bank account, whose logarithm is R.
        name = f"integral:{factor.key}" if factor.kind == "rates" else factor.name
        variable = dynamics.variables[name]
        deviation = float(np.sqrt(covariance[variable, variable]))
        message = f"by the last flow, {factor.name} gives prices a log standard deviation of {deviation:.1f}"
        if deviation > _LARGEST_DEVIATION[factor.kind]:
            raise InputError(at + pointer(factor.kind, factor.key), f"{message}, which no simulation can resolve")
        if deviation > _NOISY_DEVIATION:
            warnings.append(f"{message}: standard errors may be understated")
    return warnings
