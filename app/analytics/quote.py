"""What does a deal cost with this counterparty, given all that is booked? Yotsuzuka (1997) sections 3 to 5."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from app.analytics.context import Context
from app.analytics.xva import samples
from app.engine.limits import check_cost
from app.engine.plan import Setup
from app.engine.quote_state import BookState, Desk, StateCache
from app.quant.dates.days import to_date
from app.quant.products.catalogue import product_of
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.quant.valuation.today import flow_values, trade_values
from app.quant.xva.adjustments import charges, counterparty_total
from app.quant.xva.assessment import Assessment, Passes, Views
from app.quant.xva.holdings import BookHoldings, Repriced, Together
from app.quant.xva.truncation import Additions
from app.schemas.errors import InputError, suggest
from app.schemas.quotes import PeakPfe, QuoteProfile, QuoteRequest, QuoteResult

_RATE_TOLERANCE = 1e-9
_MOST_STEPS = 30
_USUAL_STEPS = 3  # of the search for one break-even rate
_PLAIN_PASSES = 2  # the new trades with the book, and alone


def quote(
    request: QuoteRequest,
    context: Context,
    cache: StateCache | None = None,
    digests: Mapping[str, str] | None = None,
    passes: Passes | None = None,
) -> QuoteResult:
    desk = Desk(request, cache or StateCache(), digests or {})
    passes = passes or Passes(lambda _: None)
    market = desk.market
    simulation = request.simulation
    removed = _removed(request, desk.book)
    new = resolve_trades(request.new_trades, market, "/new_trades")
    cost = _Cost(request=request, book=desk.book, new=new, limit=context.cost_limit)
    state, warm = desk.state(new, passes, cost.check_cold)
    setup = state.setup
    terms = state.setup.terms
    cost.check_warm(setup)
    warnings = list(dict.fromkeys(state.warnings + setup.review(new)))

    rest = desk.without(state, removed) if removed else state.views
    added = setup.views(new, state.ground.worlds)
    additions = Additions(
        book=rest, known=None if removed else state.assessment, new=added.pricing, terms=terms, passes=passes
    )
    after = additions.together(added, simulation.pfe_quantile)
    charged = charges(after, terms, market)
    incremental = charged - state.charged
    # Alone, the new trades start with today's call, not with the collateral that the book holds.
    alone = replace(terms, csa=terms.csa and terms.csa.model_copy(update={"collateral_balance": None}))
    standalone = charges(additions.alone(added, alone), alone, market)

    npv = float(trade_values(new, market, setup.calibrated.dynamics).sum())
    annuities = flow_values(new.annuity(), market)
    par = ours = theirs = None
    if (
        len(new.trades) == 1
        and (par := product_of(new.trades[0]).par_rate(value=npv, annuity=annuities[0])) is not None
    ):
        solve = _BreakEven(
            state=state, additions=additions, swap=added, after=after, npv=npv, annuity=float(annuities[0]), cost=cost
        ).solve
        ours = solve(lambda each: charges(each, terms, market).value("total"))
        if request.counterparty_funding_spread is not None or request.counterparty_collateral_spread is not None:
            spreads = request.counterparty_funding_spread, request.counterparty_collateral_spread
            theirs = solve(lambda each: -counterparty_total(each, terms, *spreads))
            warnings += [] if theirs is not None else ["no fixed rate breaks even for the counterparty"]
        warnings += [] if ours is not None else ["no fixed rate breaks even"]
    elif request.counterparty_funding_spread is not None or request.counterparty_collateral_spread is not None:
        raise InputError(
            "/new_trades", "the counterparty's break-even rate needs exactly one new swap with a fixed leg"
        )

    desk.measure_again()
    keep = np.isin(np.arange(len(desk.book.trades)), removed)
    return QuoteResult(
        currency=market.base_currency,
        npv=npv,
        removed_npv=trade_values(desk.book.subset(keep), market, setup.calibrated.dynamics).sum() if removed else 0.0,
        before=state.charged.report(),
        after=charged.report(),
        incremental=incremental.report(),
        standalone=standalone.report(),
        upfront_charge=-incremental.value("total"),
        running_spread=-incremental.value("total") / np.abs(annuities).sum() if annuities.any() else None,
        par_rate=par,
        break_even_rate=ours,
        counterparty_break_even_rate=theirs,
        deal_exists=None
        if ours is None or theirs is None
        else bool((theirs - ours) * np.sign(annuities[0]) >= -10 * _RATE_TOLERANCE),
        peak_pfe=_peak(state.assessment, after, desk.netting_set.pfe_limit),
        profile=_profile(state.assessment, after, market.as_of),
        samples=samples(Together(rest.pricing, added.pricing), terms, simulation.sample_paths),
        warm=warm,
        provenance=replace(context, request_hash=desk.request_hash()).provenance(
            simulation.paths, simulation.seed, terms.simm_version
        ),
        warnings=warnings,
    )


def _removed(request: QuoteRequest, book: Portfolio) -> list[int]:
    """Return the positions of the trades to unwind. A new trade may take the id of one of those, and of no other."""
    positions = book.numbers
    removed = dict[str, int]()
    for number, name in enumerate(request.removed_trades):
        if name not in positions or name in removed:
            reason = "is repeated" if name in removed else f"is not in the netting set{suggest(name, positions)}"
            raise InputError(f"/removed_trades/{number}", f"'{name}' {reason}")
        removed[name] = positions[name]
    for number, trade in enumerate(request.new_trades):
        if trade.id in positions and trade.id not in removed:
            raise InputError(f"/new_trades/{number}/id", f"'{trade.id}' is already in the netting set")
    return list(removed.values())


class _Cost:
    """A quote's cost against the limit. Each pass over the paths costs what valuing the new trades does."""

    def __init__(self, request: QuoteRequest, book: Portfolio, new: Portfolio, limit: float) -> None:
        self._book = book
        self._new = new
        self._limit = limit
        self._steps_taken = 0
        has_rate = len(new.trades) == 1 and product_of(new.trades[0]).fixed_rate is not None
        spreads = request.counterparty_funding_spread, request.counterparty_collateral_spread
        self._searches = has_rate * (1 + any(spread is not None for spread in spreads))

    def check_cold(self, setup: Setup) -> None:
        check_cost(setup.cost(self._book), self._limit)
        self.check_warm(setup)

    def check_warm(self, setup: Setup) -> None:
        self._check_passes(setup, _PLAIN_PASSES + self._searches * _USUAL_STEPS)

    def add_step(self, setup: Setup) -> None:
        """Count a step of a search, which may need more than the usual number."""
        self._steps_taken += 1
        self._check_passes(setup, _PLAIN_PASSES + self._steps_taken)

    def _check_passes(self, setup: Setup, passes: int) -> None:
        purpose = ", break-even rates included" if self._searches else ""
        remedy = f"use fewer paths or dates; this quote goes over them {passes} times{purpose}"
        check_cost(passes * setup.cost(self._new), self._limit, remedy=remedy)


class _BreakEven:
    """Solves for the fixed rate of the one new swap, by secant steps that each cost one pass and no valuation."""

    def __init__(
        self,
        state: BookState,
        additions: Additions,
        swap: Views[BookHoldings],
        after: Assessment,
        npv: float,
        annuity: float,
        cost: _Cost,
    ) -> None:
        self._cost = cost
        portfolio = swap.pricing.book.portfolio
        self._state = state
        self._additions = additions
        self._swap = swap
        self._after = after
        self._per_rate = state.setup.views(portfolio.annuity(), state.ground.worlds)
        self._npv = npv
        self._annuity = annuity
        self._rate = product_of(portfolio.trades[0]).fixed_rate or 0.0

    def solve(self, adjustment: Callable[[Assessment], float]) -> float | None:
        """Return the rate at which the swap's value plus the change in `adjustment` is zero, if there is one."""
        before = adjustment(self._state.assessment)
        change = 0.0
        gain = self._npv + adjustment(self._after) - before
        slope = self._annuity
        previous_step = 1.0
        for _ in range(_MOST_STEPS):
            step = -gain / slope
            change += step
            if abs(self._rate + change) >= 1:
                return None
            if 10 * abs(step * previous_step) < _RATE_TOLERANCE:  # the secant's error is about the product of its steps
                return self._rate + change
            self._cost.add_step(self._state.setup)
            repriced = self._swap.join(self._per_rate, partial(Repriced, change=change))
            trial = self._additions.together(repriced)
            gain, previous = self._npv + self._annuity * change + adjustment(trial) - before, gain
            slope = (gain - previous) / step or slope
            previous_step = step
        return None


def _peak(before: Assessment, after: Assessment, limit: float | None) -> PeakPfe:
    assert before.pfe is not None and after.pfe is not None
    old = float(before.pfe.max())
    new = float(after.pfe.max())
    return PeakPfe(
        before=old, after=new, change=new - old, limit=limit, breached=None if limit is None else new > limit
    )


def _profile(before: Assessment, after: Assessment, as_of: int) -> QuoteProfile:
    series: dict[str, object] = {"dates": [to_date(as_of + day) for day in before.dates.tolist()]}
    for when, each in (("before", before), ("after", after)):
        series[f"discounted_epe_{when}"] = each.mean(each.discounted["positive"]).tolist()
        series[f"discounted_ene_{when}"] = each.mean(each.discounted["negative"]).tolist()
        series[f"pfe_{when}"] = np.asarray(each.pfe).tolist()
    return QuoteProfile.model_validate(series)
