"""The steps from a netting set on one day to the same set on another, each with one more cause applied.

The market moves under the earlier trades. Then the trades change, and then the terms.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from app.engine.explain.dates import common_dates
from app.engine.explain.markets import market_steps
from app.engine.markets import under_csa
from app.engine.plan import RunPlan
from app.engine.resolve import ResolvedNettingSet, plan_run, read_terms, review
from app.quant.curves.market_view import MarketView
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.quant.simulation.timeline import Timeline
from app.schemas.errors import InputError
from app.schemas.explain import Cause
from app.schemas.netting import NettingSet
from app.schemas.xva import XvaSettings

_TERMS = ("bank", "method", "capital")


@dataclass(frozen=True)
class Stage:
    """All that a netting set's figures depend on. Its market is `market`, whatever the settings have."""

    market: MarketView
    settings: XvaSettings
    netting_set: NettingSet | None  # None on a day when there is no such set


class Ready(NamedTuple):
    portfolio: Portfolio
    plan: RunPlan


class Step(NamedTuple):
    cause: Cause
    after: Ready | None  # None if there is then no netting set


class Chain:
    """Every stage is run on the same dates and factors, so the steps between them have little noise.

    Attributes:
        start: the earlier day.
        steps: one for each cause that has changed. The last ends at the later day.
    """

    def __init__(self, first: Stage, last: Stage, ends: Sequence[ResolvedNettingSet]) -> None:
        """`ends` are those of the two stages that have a netting set, as their own jobs resolve them."""
        sets = [each.netting_set for each in (first, last) if each.netting_set is not None]
        self._csas = [sets[0].csa] if sets[0].csa == sets[-1].csa else [sets[0].csa, sets[-1].csa]
        self._dates = common_dates(
            ends, first=first.market, last=last.market, csas=self._csas, simulation=first.settings.simulation
        )
        self._currencies = {currency for end in ends for currency in end.portfolio.currencies}
        self._equities = {name for end in ends for name in end.portfolio.equities}
        self.warnings: list[str] = []
        self.start = self._ready(first)
        self.steps = self._steps(list(_stages(first, last)), last)

        staying = _without_trades_that_end(first, last)
        if self.warnings and staying != first:  # a trade that has gone may need what the later market no longer has
            faults = self.warnings
            self.warnings = []
            steps = self._steps([("trades", staying), *_stages(staying, last)], last)
            if len(self.warnings) < len(faults):
                self.steps = steps
                self.warnings.append(
                    "some trades that have gone cannot be valued on the later market, so they go first"
                )
            else:
                self.warnings = faults

    def remarks(self) -> list[str]:
        """Return the warnings about the trades between the two days, such as of an exercise that is assumed."""
        between = [step.after for step in self.steps[:-1] if step.after is not None]
        return list(dict.fromkeys(warning for ready in between for warning in ready.portfolio.warnings()))

    def _steps(self, stages: Sequence[tuple[Cause, Stage | InputError]], last: Stage) -> list[Step]:
        """A stage that cannot be valued is passed over, so its change is in the next that can."""
        steps = []
        passed_over: list[tuple[Cause, InputError]] = []
        for number, (cause, stage) in enumerate(stages, start=1):
            if number == len(stages):
                steps.append(Step(cause, self._ready(last)))
            elif isinstance(stage, InputError):
                passed_over.append((cause, stage))
                continue
            else:
                try:
                    steps.append(Step(cause, self._ready(stage)))
                except InputError as error:
                    passed_over.append((cause, error))
                    continue
            self.warnings += [
                f"the part of {skipped} is in that of {cause}, since it cannot be valued alone: {error}"
                for skipped, error in passed_over
            ]
            passed_over = []
        return steps

    def _ready(self, stage: Stage) -> Ready | None:
        netting_set = stage.netting_set
        if netting_set is None:
            return None
        settings = stage.settings
        market = under_csa(stage.market, netting_set.csa)
        portfolio = resolve_trades(netting_set.trades, market, "/netting_set/trades", method=settings.method)
        timelines = Timeline.sharing_rows(self._dates[market.as_of], self._csas, market)

        def plan_with(currencies: set[str], equities: set[str]) -> RunPlan:
            return plan_run(
                settings,
                market=market,
                terms=read_terms(settings, netting_set, market),
                timeline=timelines[self._csas.index(netting_set.csa)],
                currencies=currencies,
                equities=equities,
            )

        try:
            _check_has_all(market, self._currencies)
            plan = plan_with(self._currencies, self._equities)
        except InputError:  # this market has nothing for a currency or an equity that only the other day's trades have
            plan = plan_with(set(portfolio.currencies), set(portfolio.equities))
        review(plan, portfolio)
        return Ready(portfolio, plan)


def _check_has_all(market: MarketView, currencies: set[str]) -> None:
    for currency in currencies:
        market.discount(currency)
        market.fx_spot(currency)


def _stages(first: Stage, last: Stage) -> Iterator[tuple[Cause, Stage | InputError]]:
    """Yield the stage after each cause that has changed, or why its market cannot be built."""
    if first.netting_set is None:
        if last.netting_set is not None:
            yield "trades", last
        return
    stage = first
    new_model = first.settings.model_copy(update={"model": last.settings.model})
    has_new_model = first.settings.model != last.settings.model
    for cause, market in market_steps(first.market, last.market):
        if cause == "volatilities":
            stage = replace(stage, settings=new_model)
            has_new_model = False
        if isinstance(market, MarketView):
            stage = replace(stage, market=market)
        yield cause, stage if isinstance(market, MarketView) else market
    if has_new_model:
        stage = replace(stage, settings=new_model)
        yield "volatilities", stage

    if last.netting_set is None:
        yield "trades", last
        return
    if first.netting_set.trades != last.netting_set.trades:
        new_trades = first.netting_set.model_copy(update={"trades": last.netting_set.trades})
        yield "trades", replace(stage, netting_set=new_trades)
    if _terms_of(first) != _terms_of(last):
        yield "terms", last


def _terms_of(stage: Stage) -> list[object]:
    """Limits are left out, since no adjustment depends on them."""
    assert stage.netting_set is not None
    own = stage.netting_set.model_dump(exclude={"trades", "pfe_limit", "pfe_limits"})
    return [own, *(getattr(stage.settings, name) for name in _TERMS)]


def _without_trades_that_end(first: Stage, last: Stage) -> Stage:
    if first.netting_set is None or last.netting_set is None:
        return replace(first, netting_set=None)
    later = {trade.id: trade for trade in last.netting_set.trades}
    staying = tuple(trade for trade in first.netting_set.trades if later.get(trade.id) == trade)
    return replace(first, netting_set=first.netting_set.model_copy(update={"trades": staying}))
