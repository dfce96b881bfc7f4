"""An XVA request checked and made ready to simulate. Every question about a netting set starts here."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.quant.capital.cva_capital import formula_charge
from app.quant.capital.sa_ccr import Margining
from app.quant.curves.market_view import MarketView
from app.quant.curves.plausibility import credit_warnings
from app.quant.margin.on_paths import simm_for, simm_warnings
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.quant.simulation.calibrated_model import CalibratedModel, calibrate_model, check_spread, correlation_warnings
from app.quant.simulation.dynamics import Dynamics
from app.quant.simulation.generator import PathGenerator
from app.quant.simulation.grid import exposure_dates
from app.quant.simulation.grid_warnings import (
    collateral_grid_warnings,
    first_year_warnings,
    grid_warnings,
    peak_warnings,
)
from app.quant.simulation.model import SimulationModel
from app.quant.simulation.paths import Simulator
from app.quant.simulation.timeline import Timeline
from app.quant.valuation.running import check_size
from app.quant.xva.adjustments import spread_vars
from app.quant.xva.assessment import Views
from app.quant.xva.holdings import BookHoldings
from app.quant.xva.position import World
from app.quant.xva.terms import XvaTerms
from app.schemas.capital import AdvancedCvaCapital, BasicCvaCapital
from app.schemas.errors import InputError
from app.schemas.netting import NettingSet, WrongWay
from app.schemas.references import inline
from app.schemas.unlikely_rates import wide_spread_warnings
from app.schemas.xva import MAX_DATES, Bank, OneSetRequest, XvaSettings

KEPT_BYTES = 300_000_000  # of paths that a job keeps for a later pass; any more are drawn again
_MOST_TAIL_VALUES = 16_000_000  # paths x dates above the PFE quantile: about 500 MB at the peak
_MOST_WRONG_WAY_VALUES = 50_000_000  # paths x dates: 400 MB
_MOST_OPTION_BYTES = 600_000_000
_STRESSED = "/capital/stressed_model"
Sources = list[PathGenerator | None]
Worlds = list[World | None]


@dataclass(frozen=True, eq=False)
class Setup:
    """Lists of sources and worlds are in the order of `Views`: pricing, physical, stressed."""

    settings: XvaSettings
    market: MarketView
    terms: XvaTerms
    timeline: Timeline
    calibrated: CalibratedModel
    stressed: CalibratedModel | None

    @cached_property
    def measures(self) -> list[Dynamics | None]:
        """The pricing, physical and stressed measures. Under FX jumps PFE needs paths of its own, which have none."""
        return [
            self.calibrated.dynamics,
            self.calibrated.physical
            or (self.calibrated.dynamics if any(self.terms.wrong_way.fx_jumps.values()) else None),
            None if self.stressed is None else self.stressed.physical or self.stressed.dynamics,
        ]

    @property
    def takes_several_passes(self) -> bool:
        return self.terms.uses_imm or bool(self.terms.wrong_way.hazard_sensitivity)

    def sources(self, kept_bytes: int = 0, widest_block: int = 512) -> Sources:
        simulation = self.settings.simulation
        share = kept_bytes // sum(each is not None for each in self.measures)
        return [
            None
            if each is None
            else PathGenerator(
                simulator=Simulator(each, self.timeline.days, widest_block),
                seed=simulation.seed,
                paths=simulation.paths,
                kept_bytes=share,
            )
            for each in self.measures
        ]

    def worlds(self, sources: Sources, *, keep: bool = True) -> Worlds:
        """A jump of the base currency is the opposite jump of all the others."""
        base = self.market.base_currency
        jumps = self.terms.wrong_way.fx_jumps
        foreign = [factor.key for factor in self.calibrated.dynamics.factors if factor.kind == "fx"]
        relative = {currency: (1 + jumps.get(currency, 0.0)) / (1 + jumps.get(base, 0.0)) - 1 for currency in foreign}
        relative = {currency: jump for currency, jump in relative.items() if jump}
        hazard = -self.terms.counterparty.survival.log(self.timeline.days)
        return [
            World(
                model=SimulationModel(
                    market=self.market, dynamics=dynamics, timeline=self.timeline, simulator=source.simulator
                ),
                source=source,
                fx_jumps=own_jumps,
                hazard=hazard,
                keep=keep,
            )
            if dynamics is not None and source is not None
            else None
            for dynamics, source, own_jumps in zip(self.measures, sources, (relative, {}, {}), strict=True)
        ]

    def views(self, portfolio: Portfolio, worlds: Worlds) -> Views[BookHoldings]:
        pricing, *others = (None if world is None else BookHoldings(portfolio, world, self.terms) for world in worlds)
        assert pricing is not None
        return Views(pricing, *others)

    def cost(self, portfolio: Portfolio) -> float:
        """Return the number of values that a run computes on paths. A core does about 10**8 a second."""
        terms = self.terms
        width = (
            len(self.calibrated.dynamics.variables)
            + 2 * len(portfolio.flows)
            + len(portfolio.trades) * terms.needs_gross_values
        )
        width += len(portfolio.claims) * (2 + 6 * (terms.simm is not None) + 4 * (terms.capital is not None))
        width += 6 * len(portfolio.currencies) * (terms.simm is not None) + 6 * (terms.capital is not None)
        width += terms.uses_imm * (20 + int(np.searchsorted(self.timeline.dates, 365)))
        passes = sum(each is not None for each in self.measures) + self.takes_several_passes
        return float(self.settings.simulation.paths * len(self.timeline.days) * width * passes)

    def review(self, portfolio: Portfolio) -> list[str]:
        """Refuse a portfolio that cannot be run on this setup, and return the warnings about it."""
        terms = self.terms
        last_day = portfolio.last_day
        for flows in portfolio.flows.values():
            check_size(flows, self.timeline)
        options = [claim for claim in portfolio.claims if claim.workload.exercise_dates]
        rows = sum(
            (1 + claim.workload.exercise_dates / 2) * np.searchsorted(self.timeline.days, claim.last_day)
            for claim in options
        )
        if rows * (20_000 if terms.simm else 1500) > _MOST_OPTION_BYTES:
            raise InputError(
                "/simulation/grid", "is too fine for this many swaptions to fit in memory: use longer steps"
            )

        warnings = check_spread(self.calibrated.dynamics, last_day, "/model") + portfolio.warnings()
        if self.stressed is not None:
            warnings += check_spread(self.stressed.dynamics, last_day, _STRESSED)
        warnings += self._grid_warnings(portfolio)
        if terms.uses_imm and (margining := Margining.of(terms.csa, len(portfolio.trades))) and margining.is_floored:
            warnings.append(
                f"IMM uses the CSA's margin period, below the rules' floor of {margining.period_days} business days"
            )
        if terms.initial_margin is not None and terms.simm is not None:
            warnings += simm_warnings(terms.initial_margin, simm=terms.simm, portfolio=portfolio, market=self.market)
        return warnings + (equity_kind_warnings(portfolio, self.market) if terms.capital else [])

    def _grid_warnings(self, portfolio: Portfolio) -> list[str]:
        terms = self.terms
        dates = self.timeline.dates
        if self.settings.simulation.grid is None:
            return peak_warnings(portfolio, terms.csa, self.market)
        warnings = grid_warnings(dates, portfolio, self.market.as_of)
        warnings += collateral_grid_warnings(dates, portfolio=portfolio, csa=terms.csa, market=self.market)
        return warnings + (first_year_warnings(dates, portfolio.last_day) if terms.uses_imm else [])

    def warnings(self) -> list[str]:
        warnings = self.market.warnings + self.calibrated.warnings + (self.stressed.warnings if self.stressed else [])
        warnings += correlation_warnings(inline(self.settings.model, "/model"), self.calibrated.dynamics)
        warnings += party_warnings(self.settings.bank, self.terms)
        capital = self.terms.capital
        if capital and isinstance(capital.cva_capital, BasicCvaCapital) and len(capital.ead_methods) > 1:
            warnings.append("capital.cva_capital.ead_method is not capital.ead_method, though MAR50.15 uses one EAD")
        if self.terms.uses_imm and self.stressed is None:
            warnings.append(
                "without capital.stressed_model IMM uses the base model alone, which the rules do not allow"
            )
        if any(self.terms.wrong_way.fx_jumps.values()):
            warnings.append(
                "only CVA sees fx_jumps; PFE and IMM ignore them, and all else assumes that the counterparty "
                "survives, while each currency drifts against its jump"
            )
        if self.terms.initial_margin is not None and self.terms.funding_spread is None:
            warnings.append("without bank.funding_spread, posted initial margin costs nothing here")
        return warnings


def party_warnings(bank: Bank, terms: XvaTerms) -> list[str]:
    warnings = credit_warnings("the counterparty's", terms.counterparty) + credit_warnings("the bank's", terms.bank)
    if bank == Bank():
        warnings.append(
            "without bank, the bank cannot default and funds at no spread: there is no DVA, FCA or MVA in the total"
        )
    spreads = {
        "bank.funding_spread": bank.funding_spread,
        "bank.lending_spread": bank.lending_spread,
        "csa.collateral_spread": terms.csa.collateral_spread if terms.csa else None,
    }
    return warnings + wide_spread_warnings(spreads)


def equity_kind_warnings(portfolio: Portfolio, market: MarketView) -> list[str]:
    unknown = sorted(name for name in portfolio.equities if market.source.equities[name].kind is None)
    return [f"without a kind, these are single names in SA-CCR: {', '.join(unknown)}"] if unknown else []


def prepare(request: OneSetRequest) -> tuple[Setup, Portfolio, list[str]]:
    """Refuse all that can be refused without simulating; return what a run needs, and its warnings."""
    market = MarketView(inline(request.market, "/market"))
    netting_set = inline(request.netting_set, "/netting_set")
    market.check()
    terms = read_terms(request, netting_set, market)
    portfolio = resolve_trades(netting_set.trades, market, "/netting_set/trades")
    dates = exposure_dates(
        request.simulation.grid, portfolios=[portfolio], csas=[terms.csa] if terms.csa else [], market=market
    )
    setup = lay_out(
        request,
        market=market,
        terms=terms,
        timeline=Timeline.of(dates, terms.csa, market),
        currencies=portfolio.currencies,
        equities=portfolio.equities,
    )
    return setup, portfolio, setup.warnings() + setup.review(portfolio)


def read_terms(
    settings: XvaSettings, netting_set: NettingSet, market: MarketView, csa_at: str = "/netting_set/csa"
) -> XvaTerms:
    bank = settings.bank
    margin = netting_set.csa and netting_set.csa.initial_margin
    lending = bank.funding_spread if bank.lending_spread is None else bank.lending_spread
    if settings.method.funding_benefit and lending is None:
        raise InputError("/method/funding_benefit", "needs bank.funding_spread or bank.lending_spread")
    for currency in netting_set.wrong_way.fx_jumps if netting_set.wrong_way else ():
        market.fx_spot(currency, f"/netting_set/wrong_way/fx_jumps/{currency}")
    terms = XvaTerms(
        counterparty=market.credit(netting_set.counterparty, "/netting_set/counterparty"),
        bank=None if bank.credit is None else market.credit(bank.credit, "/bank/credit"),
        funding_spread=bank.funding_spread,
        lending_spread=lending,
        netting=netting_set.netting,
        csa=netting_set.csa,
        simm=simm_for(margin, market, f"{csa_at}/initial_margin") if margin and margin.method == "simm" else None,
        capital=settings.capital,
        wrong_way=netting_set.wrong_way or WrongWay(),
        method=settings.method,
        pfe_limit=netting_set.pfe_limit,
    )
    if terms.uses_imm and not terms.netting:
        raise InputError("/netting_set/netting", "IMM needs netting: without it, send each trade as a netting set")
    method = settings.capital.cva_capital if settings.capital else None  # its dates are read to be refused early
    if isinstance(method, AdvancedCvaCapital):
        spread_vars(method, terms, market.as_of)
    elif method is not None:
        formula_charge(method, weighted_ead=np.zeros((1, 1)), dates=np.zeros(1, dtype=np.int64), as_of=market.as_of)
    return terms


def lay_out(
    settings: XvaSettings,
    market: MarketView,
    terms: XvaTerms,
    timeline: Timeline,
    currencies: Collection[str],
    equities: Collection[str],
) -> Setup:
    """Return the setup that simulates these currencies and equities on a timeline."""
    simulation = settings.simulation
    values = settings.simulation.paths * len(timeline.dates)
    if len(timeline.days) > MAX_DATES:
        raise InputError(
            "/simulation/grid", f"with the margin calls, gives {len(timeline.days):,} dates; the limit is {MAX_DATES:,}"
        )
    if values * (1 - simulation.pfe_quantile) > _MOST_TAIL_VALUES:
        raise InputError("/simulation/paths", f"paths x dates x (1 - pfe_quantile) is above {_MOST_TAIL_VALUES:,}")
    if terms.wrong_way.hazard_sensitivity and values > _MOST_WRONG_WAY_VALUES:
        raise InputError(
            "/simulation/paths", f"with hazard_sensitivity, paths x dates is at most {_MOST_WRONG_WAY_VALUES:,}"
        )
    model = calibrate_model(inline(settings.model, "/model"), market=market, currencies=currencies, equities=equities)
    stressed_model = settings.capital.stressed_model if settings.capital else None
    stressed = (
        None
        if stressed_model is None
        else calibrate_model(stressed_model, market=market, currencies=currencies, equities=equities, at=_STRESSED)
    )
    return Setup(settings=settings, market=market, terms=terms, timeline=timeline, calibrated=model, stressed=stressed)


def refuse_sample_paths(settings: XvaSettings) -> None:
    if settings.simulation.sample_paths:
        raise InputError("/simulation/sample_paths", "this job returns no paths")
