"""What does a deal cost with this counterparty, given all that is booked? Yotsuzuka (1997) sections 3 to 5.

A quote is the difference of two XVA runs on the same paths and dates. The run before the deal is kept between quotes.
So only the new trades are valued, and the sum of the two value cubes goes down the rest of the pipeline.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from app.analytics.context import Context
from app.engine.break_even import BreakEvenSearch, count_searches
from app.engine.cva_capital.deal import sa_cva_change
from app.engine.deal import Deal
from app.engine.drafts import at_spot_and_par, with_ids
from app.engine.pfe_limits import is_any_breached, limits_by_tenor
from app.engine.plan import RunPlan
from app.engine.quote_cost import QuoteCost
from app.engine.quote_state import BookedNettingSet
from app.engine.report import report_sample_paths
from app.engine.resolve import review
from app.engine.state_cache import StateCache
from app.quant.arrays import Bools
from app.quant.dates.days import to_date
from app.quant.products.portfolio import Portfolio
from app.quant.products.resolution import resolve_trades
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.exposure import ExposureCube
from app.quant.xva.profiles import ExposureProfiles
from app.schemas.errors import InputError, suggest
from app.schemas.quotes import PeakPfe, QuoteProfile, QuoteRequest, QuoteResult
from app.schemas.references import inline
from app.schemas.trades import Trade


def quote(
    request: QuoteRequest,
    context: Context,
    cache: StateCache | None = None,
    digests: Mapping[str, str] | None = None,
    runner: BlockRunner | None = None,
) -> QuoteResult:
    """Return the quote. The gateway gives the last three: its cache, stored documents' hashes, and its threads."""
    simulation = request.simulation
    runner = runner or BlockRunner()

    # Resolve the booked trades, or find them in the cache, and the deal.
    booked = BookedNettingSet(request, cache or StateCache(), digests or {})
    market = booked.market
    priced = at_spot_and_par(request.new_trades, market, inline(request.model, "/model"))
    trades = with_ids(priced, taken=booked.portfolio.numbers, market=market)
    is_removed = _removed_trades(request, trades, booked.portfolio)
    new_trades = resolve_trades(trades, market, "/new_trades", method=request.method)
    cost = QuoteCost(
        booked=booked.portfolio,
        new_trades=new_trades,
        searches=count_searches(request, new_trades),
        limit=context.cost_limit,
    )

    # Before the deal: the whole pipeline, unless the quote is warm.
    state = booked.state(new_trades, runner, check=cost.check_cold)
    plan = state.plan
    cost.check_warm(plan)
    warnings = list(dict.fromkeys(state.warnings + review(plan, new_trades)))

    # Value the deal on the same paths. Collateralise, measure and integrate: with the booked trades, and alone.
    deal = Deal(new_trades, is_removed=is_removed, booked=booked, state=state, runner=runner)
    npv = float(plan.values_today(new_trades).sum())
    search = BreakEvenSearch(deal=deal, request=request, npv=npv, cost=cost)
    run = deal.converge(cost.path_counts(plan), search.rate_changes)

    # Repeat those three steps at other fixed rates, until the deal breaks even.
    break_even = search.rates(run)
    booked.update_sizes()

    sa_cva = None
    if request.sa_cva is not None:
        sa_cva, of_capital = sa_cva_change(
            request, new_trades=trades, is_removed=is_removed, runner=runner, cost_limit=context.cost_limit
        )
        warnings += of_capital

    # Report.
    charge = -run.incremental.total.value
    exposures_after = ExposureCube(deal.exposure.cubes_after(deal.new_cubes).pricing, plan.terms)
    stamp = replace(context, request_hash=booked.request_hash())
    return QuoteResult(
        as_of=market.source.as_of,
        counterparty=inline(request.netting_set, "/netting_set").counterparty,
        new_trades=list(trades),
        removed_trades=list(request.removed_trades),
        currency=market.base_currency,
        npv=npv,
        removed_npv=plan.values_today(booked.portfolio.subset(is_removed)).sum() if is_removed.any() else 0.0,
        before=run.before.xva.report(),
        after=run.after.report(),
        incremental=run.incremental,
        standalone=run.standalone,
        upfront_charge=charge,
        running_spread=charge / np.abs(deal.annuities).sum() if deal.annuities.any() else None,
        par_rate=break_even.par,
        break_even_rate=break_even.bank,
        counterparty_break_even_rate=break_even.counterparty,
        deal_exists=break_even.deal_exists,
        peak_pfe=_report_peak_pfe(run.before.profiles, run.profiles_after, plan),
        sa_cva=sa_cva,
        profile=_report_profile(run.before.profiles, run.profiles_after, market.as_of),
        samples=report_sample_paths(exposures_after, simulation.sample_paths),
        warm=booked.is_warm,
        provenance=stamp.provenance(run.after.paths, simulation.seed, plan.terms.simm_version),
        warnings=[*warnings, *run.warnings, *break_even.warnings],
    )


def _removed_trades(request: QuoteRequest, new_trades: Sequence[Trade], booked: Portfolio) -> Bools:
    """Return whether each booked trade is unwound. A new trade may take the id of one that is, and of no other."""
    numbers = booked.numbers
    is_removed = np.zeros(len(booked.trades), dtype=bool)
    for position, name in enumerate(request.removed_trades):
        at = f"/removed_trades/{position}"
        if name not in numbers:
            raise InputError(at, f"'{name}' is not in the netting set{suggest(name, numbers)}")
        if is_removed[numbers[name]]:
            raise InputError(at, f"'{name}' is repeated")
        is_removed[numbers[name]] = True
    for position, trade in enumerate(new_trades):
        if trade.id in numbers and not is_removed[numbers[trade.id]]:
            raise InputError(f"/new_trades/{position}/id", f"'{trade.id}' is already in the netting set")
    return is_removed


def _report_peak_pfe(before: ExposureProfiles, after: ExposureProfiles, plan: RunPlan) -> PeakPfe:
    limit = plan.terms.pfe_limit
    by_tenor = limits_by_tenor(after, plan)
    peak_before = before.peak_pfe.value
    peak_after = after.peak_pfe.value
    return PeakPfe(
        before=peak_before,
        after=peak_after,
        change=peak_after - peak_before,
        standard_error=after.peak_pfe.standard_error,
        limit=limit,
        breached=is_any_breached(peak_after, limit, by_tenor),
        by_tenor=by_tenor,
        by_tenor_before=limits_by_tenor(before, plan),
    )


def _report_profile(before: ExposureProfiles, after: ExposureProfiles, as_of: int) -> QuoteProfile:
    assert before.pfe is not None and after.pfe is not None
    return QuoteProfile(
        dates=[to_date(as_of + day) for day in before.dates.tolist()],
        discounted_epe_before=before.mean(before.discounted.positive).tolist(),
        discounted_epe_after=after.mean(after.discounted.positive).tolist(),
        discounted_ene_before=before.mean(before.discounted.negative).tolist(),
        discounted_ene_after=after.mean(after.discounted.negative).tolist(),
        pfe_before=before.pfe.tolist(),
        pfe_after=after.pfe.tolist(),
    )
