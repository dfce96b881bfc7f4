"""How do value and adjustments move with each quote, and under stress?"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from app.analytics.context import Context
from app.engine.plan import KEPT_BYTES, Setup, lay_out, prepare, read_terms, refuse_sample_paths
from app.engine.scenarios import quotes_of, shifted
from app.quant.curves.market_view import MarketView
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.quant.valuation.today import trade_values
from app.quant.xva.adjustments import Charges, charges
from app.quant.xva.assessment import Passes, Views, assess
from app.quant.xva.holdings import BookHoldings
from app.quant.xva.shifted import ShiftedHoldings
from app.schemas.errors import InputError
from app.schemas.references import inline
from app.schemas.studies import QuoteSensitivity, Scenario, ScenarioChange, SensitivitiesRequest, SensitivitiesResult


def check(request: SensitivitiesRequest) -> float:
    refuse_sample_paths(request)
    setup, portfolio, _ = prepare(request)
    for number, scenario in enumerate(request.scenarios):
        _under(scenario, request=request, base=setup, portfolio=portfolio, at=f"/scenarios/{number}")
    return setup.cost(portfolio) * (1 + len(request.scenarios) + len(list(_bumps(request, setup, portfolio))) / 4)


def run(request: SensitivitiesRequest, context: Context) -> SensitivitiesResult:
    refuse_sample_paths(request)
    setup, portfolio, warnings = prepare(request)
    bumps = list(_bumps(request, setup, portfolio))
    count = 1 + len(bumps) + len(request.scenarios)
    engine = _Engine(request=request, setup=setup, portfolio=portfolio, passes=Passes(context.stage(0, count).progress))

    sensitivities = []
    for number, bump in enumerate(bumps, start=1):
        passes = Passes(context.stage(number, count).progress)
        try:
            change = engine.change(_as_scenario(bump), passes, "")
        except InputError:  # such as a short CDS quote so high that the next cannot be met: bump it down instead
            bump = bump | {"bump": -bump["bump"]}
            change = engine.change(_as_scenario(bump), passes, "")
        sensitivities.append(QuoteSensitivity(**bump, **change))
    scenarios = [
        ScenarioChange(
            name=each.name,
            **engine.change(each, Passes(context.stage(1 + len(bumps) + i, count).progress), f"/scenarios/{i}"),
        )
        for i, each in enumerate(request.scenarios)
    ]
    return SensitivitiesResult(
        currency=setup.market.base_currency,
        npv=engine.npv,
        xva=engine.charged.report(),
        sensitivities=sensitivities,
        scenarios=scenarios,
        provenance=context.provenance(request.simulation.paths, request.simulation.seed, setup.terms.simm_version),
        warnings=warnings,
    )


def _bumps(request: SensitivitiesRequest, setup: Setup, portfolio: Portfolio) -> Iterator[dict[str, Any]]:
    """Yield a bump of every quote that the netting set depends on."""
    market = setup.market
    factors = setup.calibrated.dynamics.factors
    model = inline(request.model, "/model")
    curves = {name for flows in portfolio.flow_tables for name in flows.indices} | {
        market.discount_name(f.key) for f in factors if f.kind == "rates"
    }
    for fit in setup.calibrated.calibration:
        curves.update(
            q.index for q in market.source.swaption_volatilities.get(fit.factor.removeprefix("rates:"), ()) if q.index
        )
    curves |= {market.quotes_discount_name(name) for name in curves if market.source.curves[name].quoted}
    credit = dict.fromkeys([inline(request.netting_set, "/netting_set").counterparty, request.bank.credit])
    names = {
        "curves": sorted(curves),
        "credit": [name for name in credit if name],
        "volatilities": [f.name for f in factors],
    }
    for risk in dict.fromkeys(request.risks):
        if risk in names:
            for name in names[risk]:
                size = 0.01 if risk == "volatilities" and not name.startswith("rates:") else 1e-4
                for quote in quotes_of(risk, name=name, market=market.source, model=model, at="")[1]:
                    yield {"risk": risk, "name": name, "quote": quote, "bump": size}
        else:
            yield from ({"risk": risk, "name": f.key, "quote": None, "bump": 0.01} for f in factors if f.kind == risk)


def _as_scenario(bump: dict[str, Any]) -> Scenario:
    shift = bump["bump"] if bump["quote"] is None else {bump["quote"]: bump["bump"]}
    return Scenario(name="bump").model_copy(update={bump["risk"]: {bump["name"]: shift}})


def _under(
    scenario: Scenario, request: SensitivitiesRequest, base: Setup, portfolio: Portfolio, at: str
) -> tuple[Setup, Portfolio]:
    """Return the setup under a scenario: the base's dates, and a model calibrated again if it was calibrated."""
    netting_set = inline(request.netting_set, "/netting_set")
    try:
        source, model = shifted(base.market.source, model=inline(request.model, "/model"), scenario=scenario, at=at)
        settings = request.model_copy(update={"market": source, "model": model})
        market = MarketView(source)
        market.adopt_curves(base.market, unless=scenario.curves)
        setup = lay_out(
            settings,
            market=market,
            terms=read_terms(settings, netting_set, market),
            timeline=base.timeline,
            currencies=portfolio.currencies,
            equities=portfolio.equities,
        )
        market.check_curves()
        if scenario.volatilities:
            setup.review(portfolio)
    except InputError as error:
        if at and not error.errors[0].pointer.startswith(at):
            raise InputError(at, f"under it, {error}") from None
        raise
    # An equity swap that resets today takes its number of shares from the spot.
    return setup, resolve_trades(netting_set.trades, market, "/netting_set/trades") if scenario.equities else portfolio


class _Engine:
    """Reuses as much of the base run as a scenario leaves unchanged: its sums, its values, or its random numbers."""

    def __init__(self, request: SensitivitiesRequest, setup: Setup, portfolio: Portfolio, passes: Passes) -> None:
        self.request = request
        self.setup = setup
        self.portfolio = portfolio
        self.sources = setup.sources(KEPT_BYTES)
        worlds = setup.worlds(self.sources)
        views = setup.views(portfolio, worlds)
        self.flows = setup.views(replace(portfolio, claims=()), worlds).pricing if portfolio.claims else views.pricing
        self.assessment = assess(views, setup.terms, passes)
        self.charged = charges(self.assessment, setup.terms, setup.market)
        self.npv = float(trade_values(portfolio, setup.market, setup.calibrated.dynamics).sum())

    def change(self, scenario: Scenario, passes: Passes, at: str) -> dict[str, Any]:
        setup, portfolio = _under(scenario, request=self.request, base=self.setup, portfolio=self.portfolio, at=at)
        wrong_way = setup.terms.wrong_way
        assessment = self.assessment
        npv = self.npv
        moves_values = scenario.curves or scenario.fx or scenario.equities or scenario.volatilities
        if moves_values or wrong_way.hazard_sensitivity or wrong_way.fx_jumps:
            assessment = assess(self._views(setup, portfolio), setup.terms, passes)
            npv = float(trade_values(portfolio, setup.market, setup.calibrated.dynamics).sum())
        difference: Charges = charges(assessment, setup.terms, setup.market) - self.charged
        return {"npv": npv - self.npv, "xva": difference.report()}

    def _views(self, setup: Setup, portfolio: Portfolio) -> Views[BookHoldings]:
        same_paths = setup.measures == self.setup.measures
        timeline = setup.timeline
        views = setup.views(portfolio, setup.worlds(self.sources if same_paths else setup.sources(), keep=False))
        world = views.pricing.world
        if same_paths and not (
            world.has_jumps or setup.terms.needs_gross_values or (timeline.cutoffs < timeline.days).any()
        ):
            return replace(
                views,
                pricing=ShiftedHoldings(portfolio=portfolio, world=world, terms=setup.terms, base_flows=self.flows),
            )
        return views
