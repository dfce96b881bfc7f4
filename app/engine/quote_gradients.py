"""From derivatives by the engine's parameters to derivatives by the quotes that a scenario shifts.

The steps that built the plan are taken backwards: FX and equity volatilities, rate volatilities, credit curves,
projection curves and discount curves. Each passes on to the next what it was itself built from.
"""

from collections.abc import Mapping

import numpy as np

from app.engine.plan import RunPlan
from app.engine.scenarios import quotes_of
from app.quant.adjoint.curve_quotes import ByLabel, credit_curve_quotes, rate_curve_quotes
from app.quant.adjoint.lognormal_quotes import lognormal_quotes_gradient
from app.quant.adjoint.parameters import ParameterGradient
from app.quant.adjoint.swaption_quotes import is_inside_bounds, swaption_quotes
from app.quant.arrays import Floats
from app.quant.curves.curve import read_pillars
from app.quant.simulation.calibration import lognormal_quotes
from app.quant.simulation.dynamics import Factor
from app.quant.simulation.quoted_swaptions import QuotedSwaptions
from app.schemas.references import inline

QuoteKey = tuple[str, str, str | None]  # the risk, the name and the label, as `quotes_of` has them


def fitted_reversions(plan: RunPlan) -> list[str]:
    """Return the rate factors whose mean reversion moves with the quotes: it is fitted, and not at a bound."""
    dynamics = plan.calibrated.dynamics
    return [name for name in plan.calibrated.fitted_reversions if is_inside_bounds(dynamics.factor(name).reversion)]


def has_zero_volatility_quote(plan: RunPlan) -> bool:
    """Return whether the model is fitted to a quote of zero, where the fit has a corner and no derivative."""
    return any(quote.market == 0 for fit in plan.calibrated.calibration for quote in fit.quotes)


def by_quotes(gradient: ParameterGradient, plan: RunPlan) -> dict[QuoteKey, Floats]:
    """Return the derivatives per unit of shift of each quote, shape (columns,). A quote that is left out has zeros.

    They are through the pricing model alone, and not through a stressed one.
    """
    market = plan.market
    pending = ParameterGradient(
        log_discount=dict(gradient.log_discount),
        volatilities=dict(gradient.volatilities),
        reversions=dict(gradient.reversions),
    )
    derivatives: dict[QuoteKey, Floats] = {}

    def record(risk: str, name: str, by_label: ByLabel) -> None:
        derivatives.update({(risk, name, label): derivative for label, derivative in by_label.items()})

    for factor in sorted(plan.calibrated.dynamics.factors, key=lambda each: each.kind == "rates"):
        if factor.name in pending.volatilities or factor.name in pending.reversions:
            record("volatilities", factor.name, _volatility_quotes(factor, pending, plan))
    for name, by_logs in gradient.log_survival.items():
        by_quote, by_curve = credit_curve_quotes(name, by_logs, market)
        record("credit", name, by_quote)
        _add(pending.log_discount, by_curve)
    for name in sorted(market.source.curves, key=lambda each: -_curves_beneath(each, plan)):
        if name in pending.log_discount:
            by_quote, by_curve = rate_curve_quotes(name, pending.log_discount[name], market)
            record("curves", name, by_quote)
            _add(pending.log_discount, by_curve)
    return derivatives


def _volatility_quotes(factor: Factor, pending: ParameterGradient, plan: RunPlan) -> ByLabel:
    """Return the derivatives by a factor's quotes, and add to `pending` those by whatever else its fit read."""
    by_volatility = pending.volatilities.get(factor.name)
    if by_volatility is None:
        by_volatility = np.zeros((len(factor.volatilities), len(pending.reversions[factor.name])))
    model = inline(plan.settings.model, "/model")
    quotes = quotes_of("volatilities", factor.name, market=plan.market.source, model=model, at="")
    if quotes.is_in_model:
        given = getattr(model, factor.kind)[factor.key].volatility
        labels = read_pillars(given, plan.market.as_of, "").keys if isinstance(given, Mapping) else [None]
        return dict(zip(labels, by_volatility, strict=True))

    if factor.kind != "rates":
        options = lognormal_quotes(factor, plan.market, "")
        quoted = np.array([option.volatility for option in options])
        fit = lognormal_quotes_gradient(factor, plan.calibrated.dynamics, quoted=quoted, by_volatility=by_volatility)
        _add(pending.volatilities, fit.by_volatility)
        _add(pending.reversions, fit.by_reversion)
        return dict(zip((option.label for option in options), fit.by_quote, strict=True))

    by_reversion = None
    if factor.name in fitted_reversions(plan):
        by_reversion = pending.reversions.get(factor.name, np.zeros(by_volatility.shape[1]))
    swaptions = QuotedSwaptions(factor.key, plan.market)
    by_quote, by_curve = swaption_quotes(factor, swaptions, by_volatility=by_volatility, by_reversion=by_reversion)
    _add(pending.log_discount, by_curve)
    return {label: by_quote[int(number)] for label, (_, _, number, _) in quotes.paths.items()}


def _curves_beneath(name: str, plan: RunPlan) -> int:
    """Return the length of the chain of curves on which this one is bootstrapped."""
    market = plan.market
    if not market.source.curves[name].quoted or market.quotes_discount_name(name) == name:
        return 0
    return 1 + _curves_beneath(market.quotes_discount_name(name), plan)


def _add(totals: dict[str, Floats], parts: Mapping[str, Floats]) -> None:
    """Add by name, into new arrays: those of the caller are left as they were."""
    for name, part in parts.items():
        totals[name] = totals.get(name, 0.0) + part
