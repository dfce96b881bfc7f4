"""Resolve: from a request to a portfolio and the plan of its run. Every question about a netting set starts here.

All that can be refused without simulating is refused here, so that bad input never becomes a job.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from app.engine.limits import check_memory_of_paths, check_memory_of_pricers
from app.engine.markets import market_of, under_csa
from app.engine.plan import STRESSED_MODEL_AT, RunPlan
from app.engine.run_warnings import plan_warnings, portfolio_warnings
from app.quant.capital.cva_capital import formula_charge
from app.quant.curves.market_view import MarketView
from app.quant.margin.market_inputs import simm_for
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.quant.simulation.calibrated_model import CalibratedModel, calibrate_model
from app.quant.simulation.job_grid import exposure_dates
from app.quant.simulation.limit_dates import limit_buckets
from app.quant.simulation.timeline import Timeline
from app.quant.xva.advanced_cva_capital import spread_vars
from app.quant.xva.terms import XvaTerms
from app.schemas.capital import AdvancedCvaCapital
from app.schemas.errors import InputError
from app.schemas.netting import NettingSet, WrongWay
from app.schemas.references import inline
from app.schemas.xva import OneSetRequest, XvaSettings


class ResolvedNettingSet(NamedTuple):
    portfolio: Portfolio
    plan: RunPlan
    warnings: list[str]


def resolve(request: OneSetRequest) -> ResolvedNettingSet:
    """Build the curves, turn the trades into flows and claims, calibrate the model, and choose the dates."""
    netting_set = inline(request.netting_set, "/netting_set")
    market = under_csa(market_of(request), netting_set.csa)
    terms = read_terms(request, netting_set, market)
    portfolio = resolve_trades(netting_set.trades, market, "/netting_set/trades", method=request.method)
    calibrated = calibrate(request, market=market, currencies=portfolio.currencies, equities=portfolio.equities)
    csas = [terms.csa] if terms.csa else []
    dates = exposure_dates(
        request.simulation, portfolio=portfolio, csas=csas, market=market, model=calibrated, buckets=terms.limit_buckets
    )
    plan = plan_run(
        request,
        market=market,
        terms=terms,
        timeline=Timeline.of(dates, terms.csa, market),
        currencies=portfolio.currencies,
        equities=portfolio.equities,
        calibrated=calibrated,
    )
    return ResolvedNettingSet(portfolio, plan, plan_warnings(plan) + review(plan, portfolio))


def read_terms(
    settings: XvaSettings, netting_set: NettingSet, market: MarketView, *, csa_at: str = "/netting_set/csa"
) -> XvaTerms:
    """Look up the parties' credit curves and SIMM's parameters. `csa_at` points at the CSA, for errors."""
    bank = settings.bank
    lending_spread = bank.funding_spread if bank.lending_spread is None else bank.lending_spread
    if settings.method.funding_benefit and lending_spread is None:
        raise InputError("/method/funding_benefit", "needs bank.funding_spread or bank.lending_spread")
    wrong_way = netting_set.wrong_way or WrongWay()
    for currency in wrong_way.fx_jumps:
        market.fx_spot(currency, f"/netting_set/wrong_way/fx_jumps/{currency}")
    margin = None if netting_set.csa is None else netting_set.csa.initial_margin
    terms = XvaTerms(
        counterparty=market.credit(netting_set.counterparty, "/netting_set/counterparty"),
        bank=None if bank.credit is None else market.credit(bank.credit, "/bank/credit"),
        funding_spread=bank.funding_spread,
        lending_spread=lending_spread,
        netting=netting_set.netting,
        csa=netting_set.csa,
        simm=simm_for(margin, market, f"{csa_at}/initial_margin") if margin and margin.method == "simm" else None,
        capital=settings.capital,
        wrong_way=wrong_way,
        method=settings.method,
        pfe_limit=netting_set.pfe_limit,
        limit_buckets=tuple(limit_buckets(netting_set.pfe_limits, market.as_of)),
    )
    if terms.uses_imm and not terms.netting:
        raise InputError("/netting_set/netting", "IMM needs netting: without it, send each trade as a netting set")
    _check_dates_of_cva_capital(terms, market.as_of)
    return terms


def calibrate(
    settings: XvaSettings, *, market: MarketView, currencies: Collection[str], equities: Collection[str]
) -> CalibratedModel:
    """Return the request's model for these currencies and equities."""
    return calibrate_model(inline(settings.model, "/model"), market=market, currencies=currencies, equities=equities)


def plan_run(
    settings: XvaSettings,
    *,
    market: MarketView,
    terms: XvaTerms,
    timeline: Timeline,
    currencies: Collection[str],
    equities: Collection[str],
    calibrated: CalibratedModel | None = None,
) -> RunPlan:
    """Return the plan that simulates these currencies and equities on a timeline.

    Args:
        calibrated: what `calibrate` gave for them, if it has been called already.
    """
    check_memory_of_paths(settings, terms, timeline)
    if calibrated is None:
        calibrated = calibrate(settings, market=market, currencies=currencies, equities=equities)
    stressed = None
    if settings.capital is not None and settings.capital.stressed_model is not None:
        stressed = calibrate_model(
            settings.capital.stressed_model,
            market=market,
            currencies=currencies,
            equities=equities,
            at=STRESSED_MODEL_AT,
        )
    return RunPlan(
        settings=settings, market=market, terms=terms, timeline=timeline, calibrated=calibrated, stressed=stressed
    )


def review(plan: RunPlan, portfolio: Portfolio) -> list[str]:
    """Refuse a portfolio that cannot be run on this plan, and return the warnings about it."""
    check_memory_of_pricers(plan, portfolio)
    return portfolio_warnings(plan, portfolio)


def refuse_sample_paths(settings: XvaSettings) -> None:
    if settings.simulation.sample_paths:
        raise InputError("/simulation/sample_paths", "this job returns no paths")


def _check_dates_of_cva_capital(terms: XvaTerms, as_of: int) -> None:
    """Read the tenors of its scenarios or hedges, which the run itself reads only at its end."""
    method = None if terms.capital is None else terms.capital.cva_capital
    if isinstance(method, AdvancedCvaCapital):
        spread_vars(method, terms.counterparty, as_of)
    elif method is not None:
        formula_charge(method, weighted_ead=np.zeros((1, 1)), dates=np.zeros(1, dtype=np.int64), as_of=as_of)
