"""An XVA request checked and made ready to simulate. Every question about a netting set starts here."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from app.quant.curves.market_view import MarketView
from app.quant.dates.days import to_date
from app.quant.products.portfolio import Portfolio, resolve
from app.quant.simulation.grid import exposure_dates
from app.quant.simulation.scene import Scene
from app.quant.simulation.specification import Specification, specify
from app.quant.simulation.timeline import Timeline
from app.quant.valuation.running import check_size
from app.quant.xva.terms import Terms
from app.schemas.errors import InputError
from app.schemas.netting import NettingSet
from app.schemas.xva import MAX_DATES, XvaRequest, XvaSettings

_MOST_TAIL_VALUES = 16_000_000  # paths x dates above the PFE quantile, about 500 MB at the peak


@dataclass(frozen=True, eq=False)
class Setup:
    settings: XvaSettings
    market: MarketView
    portfolio: Portfolio
    terms: Terms
    timeline: Timeline
    model: Specification
    warnings: list[str]

    @cached_property
    def scene(self) -> Scene:
        return Scene(self.market, self.model.dynamics, self.timeline)

    @property
    def cost(self) -> float:
        """The number of values that the run computes on paths; a core does about 10**8 a second."""
        width = len(self.model.dynamics.variables) + 2 * len(self.portfolio.flows) + 4 * len(self.portfolio.claims)
        width += len(self.portfolio.trades) * self.terms.needs_gross_values
        return float(self.settings.simulation.paths * len(self.timeline.days) * width)


def prepare(request: XvaRequest) -> Setup:
    """Refuse all that can be refused without simulating."""
    market = MarketView(request.market)
    warnings = market.check()
    terms = read_terms(request, request.netting_set, market)
    portfolio = resolve(request.netting_set.trades, market, "/netting_set/trades")
    return arrange(request, market, [portfolio], terms, warnings)


def read_terms(settings: XvaSettings, netting_set: NettingSet, market: MarketView) -> Terms:
    bank = settings.bank
    lending = bank.funding_spread if bank.lending_spread is None else bank.lending_spread
    if settings.method.funding_benefit and lending is None:
        raise InputError("/method/funding_benefit", "needs bank.funding_spread or bank.lending_spread")
    return Terms(
        counterparty=market.credit(netting_set.counterparty, "/netting_set/counterparty"),
        bank=None if bank.credit is None else market.credit(bank.credit, "/bank/credit"),
        funding_spread=bank.funding_spread,
        lending_spread=lending,
        netting=netting_set.netting,
        csa=netting_set.csa,
        method=settings.method,
    )


def arrange(
    settings: XvaSettings, market: MarketView, portfolios: Sequence[Portfolio], terms: Terms, warnings: list[str]
) -> Setup:
    """Return the setup of the first portfolio, on dates and factors that serve them all."""
    simulation, last_day = settings.simulation, max(each.last_day for each in portfolios)
    dates = exposure_dates(simulation.grid, portfolios, [terms.csa] if terms.csa else [], market)
    timeline = Timeline.of(dates, terms.csa, market)
    if len(timeline.days) > MAX_DATES:
        raise InputError(
            "/simulation/grid", f"with the margin calls, gives {len(timeline.days):,} dates; the limit is {MAX_DATES:,}"
        )
    if simulation.paths * len(dates) * (1 - simulation.pfe_quantile) > _MOST_TAIL_VALUES:
        raise InputError(
            "/simulation/paths",
            f"paths x dates x (1 - pfe_quantile) is above {_MOST_TAIL_VALUES:,}, with {len(dates):,} dates",
        )
    for portfolio in portfolios:
        for flows in portfolio.flows.values():
            check_size(flows, timeline)

    currencies = {currency for each in portfolios for currency in each.currencies}
    model = specify(
        settings.model, market, currencies, {name for each in portfolios for name in each.equities}, last_day
    )
    warnings = warnings + model.warnings + [warning for each in portfolios for warning in each.warnings()]
    if dates[-1] < last_day:
        ends, last = (to_date(market.as_of + day) for day in (dates[-1], last_day))
        warnings.append(f"the grid ends on {ends}, before the last flow on {last}: later exposure is not counted")
    return Setup(settings, market, portfolios[0], terms, timeline, model, warnings)
