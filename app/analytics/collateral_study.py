"""Which collateral terms make a netting set cheapest? Saito (2016) section 6.

Every case runs on the same paths. Each CSA values the trades and finds their initial margin, each rating and threshold
is collateralised and measured, and each funding spread is only integrated.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from app.analytics.context import Context
from app.engine.convergence import converge
from app.engine.limits import path_counts, run_cost
from app.engine.markets import market_of, under_csa
from app.engine.plan import RunPlan
from app.engine.resolve import calibrate, plan_run, read_terms, refuse_sample_paths, review
from app.engine.run_warnings import plan_warnings
from app.engine.simulate import KEPT_BYTES, on_same_states, simulate
from app.quant.curves.market_view import MarketView
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.quant.simulation.job_grid import exposure_dates
from app.quant.simulation.timeline import Timeline
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.integration import integrate
from app.quant.xva.sweep import Sweep
from app.quant.xva.terms import XvaTerms
from app.quant.xva.value_cube import value
from app.schemas.capital import FormulaCvaCapital
from app.schemas.errors import InputError
from app.schemas.netting import NettingSet
from app.schemas.references import inline
from app.schemas.studies import CollateralCase, CollateralStudyRequest, CollateralStudyResult, NamedCsa, RatingCase


class _Case(NamedTuple):
    """One CSA with one rating of the counterparty."""

    csa: str
    rating: str | None
    plan: RunPlan
    discounting_cost: float
    by_threshold: list[XvaTerms]  # of initial margin


class _Study(NamedTuple):
    portfolio: Portfolio
    cases: list[_Case]
    warnings: list[str]


def check(request: CollateralStudyRequest) -> float:
    """Refuse bad input without simulating, and return the estimated cost."""
    study = _resolve(request)
    return _cost(study.portfolio, study.cases)


def _cost(portfolio: Portfolio, cases: Sequence[_Case]) -> float:
    return sum(run_cost(case.plan, portfolio) * len(case.by_threshold) for case in cases)


def _choose_paths(portfolio: Portfolio, cases: Sequence[_Case], sweep: Sweep, context: Context) -> list[str]:
    """End the paths at the count that the first case needs, unless the request gave one. Return any warning."""
    plan = replace(cases[0].plan, terms=cases[0].by_threshold[0])
    if plan.settings.simulation.paths is not None:
        return []
    counts = path_counts(plan, cost=_cost(portfolio, cases), cost_limit=context.cost_limit)
    runner = BlockRunner(lambda _: context.progress(0.0))
    return converge(sweep.exposures(plan.terms), plan, runner, counts=counts).warnings


def run(request: CollateralStudyRequest, context: Context) -> CollateralStudyResult:
    portfolio, cases, warnings = _resolve(request)
    first_plan = cases[0].plan
    paths = simulate(first_plan, kept_bytes=KEPT_BYTES)
    groups = [list(group) for _, group in groupby(cases, key=_what_moves_values)]

    rows: list[CollateralCase] = []
    for group, stage in zip(groups, BlockRunner(context.progress).stages(len(groups)), strict=True):
        plan = group[0].plan
        sweep = Sweep(value(portfolio, on_same_states(paths, plan), plan.terms))
        if plan is first_plan:
            warnings += _choose_paths(portfolio, cases, sweep=sweep, context=context)
        rows += _rows(group, sweep, request=request, runner=stage)
    return CollateralStudyResult(
        as_of=first_plan.market.source.as_of,
        currency=first_plan.market.base_currency,
        npv=first_plan.values_today(portfolio).sum(),
        cases=rows,
        cheapest=_cheapest(rows),
        provenance=context.provenance(paths.pricing.generator.paths, request.simulation.seed),
        warnings=warnings,
    )


def _what_moves_values(case: _Case) -> tuple[str, str | None]:
    """A rating does only if FX rates jump at default, since until then they drift with the hazard rate."""
    return case.csa, case.rating if any(case.plan.terms.wrong_way.fx_jumps.values()) else None


def _rows(
    cases: Sequence[_Case], sweep: Sweep, *, request: CollateralStudyRequest, runner: BlockRunner
) -> Iterator[CollateralCase]:
    """Yield the result of some cases that share their values, at each threshold and funding spread."""
    each_profiles = sweep.profiles([terms for case in cases for terms in case.by_threshold], runner)
    for case in cases:
        for terms in case.by_threshold:
            profiles = next(each_profiles)
            for funded in _at_funding_spreads(terms, request):
                xva = integrate(profiles, funded, case.plan.market)
                yield CollateralCase(
                    csa=case.csa,
                    initial_margin_threshold=terms.initial_margin.threshold if terms.initial_margin else None,
                    funding_spread=funded.funding_spread,
                    rating=case.rating,
                    total_cost=case.discounting_cost - xva.total_value,
                    discounting_cost=case.discounting_cost,
                    xva=xva.report(),
                    kva_breakdown=xva.kva_breakdown(),
                )


def _cheapest(rows: Sequence[CollateralCase]) -> list[CollateralCase]:
    """Return the cheapest terms for each rating and funding spread."""
    cheapest: dict[tuple[str | None, float | None], CollateralCase] = {}
    for row in rows:
        key = row.rating, row.funding_spread
        if key not in cheapest or row.total_cost < cheapest[key].total_cost:
            cheapest[key] = row
    return list(cheapest.values())


def _resolve(request: CollateralStudyRequest) -> _Study:
    refuse_sample_paths(request)
    netting_set = inline(request.netting_set, "/netting_set")
    market = under_csa(market_of(request), netting_set.csa)
    portfolio = resolve_trades(netting_set.trades, market, "/netting_set/trades", method=request.method)
    named_csas = request.csas or (NamedCsa(name="as booked", csa=netting_set.csa),)
    _check_cases(request, named_csas, netting_set)
    if request.funding_spreads and request.bank.funding_spread is None:
        bank = request.bank.model_copy(update={"funding_spread": request.funding_spreads[0]})
        request = request.model_copy(update={"bank": bank})

    csas = [each.csa for each in named_csas]
    calibrated = calibrate(request, market=market, currencies=portfolio.currencies, equities=portfolio.equities)
    dates = exposure_dates(
        request.simulation, portfolio=portfolio, csas=list(filter(None, csas)), market=market, model=calibrated
    )
    timelines = Timeline.sharing_rows(dates, csas, market)

    cases: list[_Case] = []
    npvs: dict[MarketView, float] = {}
    warnings: list[str] = []
    for number, (named, timeline) in enumerate(zip(named_csas, timelines, strict=True)):
        at = f"/csas/{number}/csa" if request.csas else "/netting_set/csa"
        terms = read_terms(request, netting_set.model_copy(update={"csa": named.csa}), market, csa_at=at)
        own_market = under_csa(market, named.csa, at)
        if cases:  # the model is calibrated once
            plan = replace(cases[0].plan, market=own_market, terms=terms, timeline=timeline)
        else:
            plan = plan_run(
                request,
                market=own_market,
                terms=terms,
                timeline=timeline,
                currencies=portfolio.currencies,
                equities=portfolio.equities,
                calibrated=calibrated,
            )
        warnings += plan_warnings(plan) + review(plan, portfolio)
        if own_market not in npvs:
            npvs[own_market] = float(plan.values_today(portfolio).sum())
        for rank, rating in enumerate(request.ratings or [None]):
            rated = terms if rating is None else _rated(terms, rating, market=market, at=f"/ratings/{rank}")
            case = _Case(
                csa=named.name,
                rating=None if rating is None else rating.name,
                plan=replace(plan, terms=rated),
                discounting_cost=npvs[cases[0].plan.market] - npvs[own_market] if cases else 0.0,
                by_threshold=list(_at_thresholds(rated, request.initial_margin_thresholds)),
            )
            cases.append(case)
    return _Study(portfolio, cases, list(dict.fromkeys(warnings)))


def _check_cases(request: CollateralStudyRequest, named_csas: Sequence[NamedCsa], netting_set: NettingSet) -> None:
    for field, entries in (("csas", named_csas), ("ratings", request.ratings or ())):
        if len({each.name for each in entries}) < len(entries):
            raise InputError(f"/{field}", "repeats a name")
    csas = [each.csa for each in named_csas if each.csa is not None]
    if csas and not netting_set.netting:
        raise InputError("/netting_set/netting", "a csa is called on the net value")
    if request.initial_margin_thresholds and not any(csa.initial_margin for csa in csas):
        raise InputError("/initial_margin_thresholds", "no csa has initial_margin")


def _rated(terms: XvaTerms, rating: RatingCase, *, market: MarketView, at: str) -> XvaTerms:
    """Return the terms with a rating's credit curve and regulatory weights, where it gives them."""
    capital = terms.capital
    if rating.risk_weight is not None or rating.irb is not None:
        if capital is None or (rating.risk_weight is not None and rating.irb is not None):
            raise InputError(at, "one of risk_weight and irb may be given, and needs a capital block")
        capital = capital.model_copy(update={"risk_weight": rating.risk_weight, "irb": rating.irb})
    if rating.cva_weight is not None:
        if capital is None or not isinstance(capital.cva_capital, FormulaCvaCapital):
            raise InputError(f"{at}/cva_weight", "needs capital.cva_capital with a formula method")
        capital = capital.model_copy(
            update={"cva_capital": capital.cva_capital.model_copy(update={"weight": rating.cva_weight})}
        )
    credit = terms.counterparty if rating.credit is None else market.credit(rating.credit, f"{at}/credit")
    return replace(terms, counterparty=credit, capital=capital)


def _at_thresholds(terms: XvaTerms, thresholds: tuple[float, ...] | None) -> Iterator[XvaTerms]:
    if terms.csa is None or terms.csa.initial_margin is None or thresholds is None:
        yield terms
        return
    for threshold in thresholds:
        margin = terms.csa.initial_margin.model_copy(update={"threshold": threshold})
        yield replace(terms, csa=terms.csa.model_copy(update={"initial_margin": margin}))


def _at_funding_spreads(terms: XvaTerms, request: CollateralStudyRequest) -> Iterator[XvaTerms]:
    """The bank lends at its funding spread too, unless it gives a lending spread."""
    for spread in request.funding_spreads or [terms.funding_spread]:
        lending_spread = spread if request.bank.lending_spread is None else request.bank.lending_spread
        yield replace(terms, funding_spread=spread, lending_spread=lending_spread)
