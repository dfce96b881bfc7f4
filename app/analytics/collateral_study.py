"""Which collateral terms make a netting set cheapest? Saito (2016) section 6."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from app.analytics.context import Context
from app.engine.plan import KEPT_BYTES, Setup, lay_out, read_terms, refuse_sample_paths
from app.quant.curves.market_view import MarketView
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.quant.simulation.grid import exposure_dates
from app.quant.simulation.timeline import Timeline
from app.quant.valuation.today import trade_values
from app.quant.xva.adjustments import charges
from app.quant.xva.assessment import Passes, assess
from app.quant.xva.terms import XvaTerms
from app.schemas.capital import FormulaCvaCapital
from app.schemas.errors import InputError
from app.schemas.references import inline
from app.schemas.studies import CollateralCase, CollateralStudyRequest, CollateralStudyResult, NamedCsa, RatingCase


@dataclass(frozen=True, eq=False)
class _Case:
    csa: str
    rating: str | None
    setup: Setup
    by_threshold: list[XvaTerms]


def check(request: CollateralStudyRequest) -> float:
    cases, portfolio, _ = _prepare(request)
    return sum(case.setup.cost(portfolio) * len(case.by_threshold) for case in cases)


def run(request: CollateralStudyRequest, context: Context) -> CollateralStudyResult:
    cases, portfolio, warnings = _prepare(request)
    first = cases[0].setup
    rows = []
    sources = first.sources(KEPT_BYTES)
    count = sum(len(case.by_threshold) for case in cases)
    stages = itertools.count()
    for case in cases:
        views = case.setup.views(portfolio, case.setup.worlds(sources))
        for terms in case.by_threshold:
            assessment = assess(views, terms, Passes(context.stage(next(stages), count).progress))
            for spread in request.funding_spreads or [terms.funding_spread]:
                lending = spread if request.bank.lending_spread is None else request.bank.lending_spread
                charged = charges(
                    assessment, replace(terms, funding_spread=spread, lending_spread=lending), first.market
                )
                row = CollateralCase(
                    csa=case.csa,
                    initial_margin_threshold=terms.initial_margin.threshold if terms.initial_margin else None,
                    funding_spread=spread,
                    rating=case.rating,
                    total_cost=-charged.value("total"),
                    xva=charged.report(),
                    kva_breakdown=charged.kva_breakdown(),
                )
                rows.append(row)
    cheapest: dict[tuple[str | None, float | None], CollateralCase] = {}
    for row in rows:
        key = row.rating, row.funding_spread
        cheapest[key] = min(cheapest.get(key, row), row, key=lambda each: each.total_cost)
    return CollateralStudyResult(
        currency=first.market.base_currency,
        npv=trade_values(portfolio, first.market, first.calibrated.dynamics).sum(),
        cases=rows,
        cheapest=list(cheapest.values()),
        provenance=context.provenance(request.simulation.paths, request.simulation.seed),
        warnings=warnings,
    )


def _prepare(request: CollateralStudyRequest) -> tuple[list[_Case], Portfolio, list[str]]:
    refuse_sample_paths(request)
    market = MarketView(inline(request.market, "/market"))
    netting_set = inline(request.netting_set, "/netting_set")
    market.check()
    portfolio = resolve_trades(netting_set.trades, market, "/netting_set/trades")
    csas = request.csas or (NamedCsa(name="as booked", csa=netting_set.csa),)
    agreements = [each.csa for each in csas if each.csa is not None]
    for field, names in (
        ("csas", [each.name for each in csas]),
        ("ratings", [each.name for each in request.ratings or ()]),
    ):
        if len(set(names)) < len(names):
            raise InputError(f"/{field}", "repeats a name")
    if agreements and not netting_set.netting:
        raise InputError("/netting_set/netting", "a csa is called on the net value")
    if request.initial_margin_thresholds and not any(csa.initial_margin for csa in agreements):
        raise InputError("/initial_margin_thresholds", "no csa has initial_margin")
    if request.funding_spreads and request.bank.funding_spread is None:
        request = request.model_copy(
            update={"bank": request.bank.model_copy(update={"funding_spread": request.funding_spreads[0]})}
        )

    dates = exposure_dates(request.simulation.grid, portfolios=[portfolio], csas=agreements, market=market)
    cases: list[_Case] = []
    warnings: list[str] = []
    for number, timeline in enumerate(Timeline.sharing_rows(dates, [each.csa for each in csas], market)):
        at = f"/csas/{number}/csa" if request.csas else "/netting_set/csa"
        terms = read_terms(
            request, netting_set=netting_set.model_copy(update={"csa": csas[number].csa}), market=market, csa_at=at
        )
        setup = (
            replace(cases[0].setup, terms=terms, timeline=timeline)
            if cases
            else lay_out(
                request,
                market=market,
                terms=terms,
                timeline=timeline,
                currencies=portfolio.currencies,
                equities=portfolio.equities,
            )
        )
        warnings += setup.warnings() + setup.review(portfolio)
        for rank, rating in enumerate(request.ratings or [None]):
            rated = terms if rating is None else _rated(terms, rating=rating, market=market, at=f"/ratings/{rank}")
            by_threshold = list(_at_thresholds(rated, request.initial_margin_thresholds))
            cases.append(
                _Case(
                    csa=csas[number].name,
                    rating=rating.name if rating else None,
                    setup=replace(setup, terms=rated),
                    by_threshold=by_threshold,
                )
            )
    return cases, portfolio, list(dict.fromkeys(warnings))


def _rated(terms: XvaTerms, rating: RatingCase, market: MarketView, at: str) -> XvaTerms:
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
