"""What is today's exposure at default by SA-CCR?"""

from collections import defaultdict
from typing import Any

import numpy as np

from app.analytics.context import NO_LIMITS, Context
from app.analytics.margin import netting_set_margin
from app.engine.run_warnings import equity_kind_warnings
from app.engine.today import Today
from app.engine.todays_cost import SA_CCR, SA_CCR_AND_SIMM
from app.quant.arrays import DAYS_PER_YEAR
from app.quant.capital.options import OptionOnPaths, option_on_paths
from app.quant.capital.sa_ccr import Margining, after_haircut, dated_maturity_bucket
from app.quant.capital.sa_ccr_report import by_asset_class, report
from app.quant.capital.units import unit_price_today
from app.quant.collateral.variation import variation_margin
from app.quant.products.resolution import repeated_ids
from app.quant.products.supervisory import SupervisoryPosition
from app.schemas.errors import MOST_ERRORS, InputError
from app.schemas.references import inline
from app.schemas.sa_ccr import SaCcrRequest, SaCcrResult, SupervisoryOption, SupervisoryTrade

_ADDITIVE = ("ead", "value", "replacement_cost", "add_on", "pfe", "unmargined_ead")


def sa_ccr(request: SaCcrRequest, context: Context = NO_LIMITS) -> SaCcrResult:
    if request.trades is not None:
        if errors := repeated_ids(request.trades, "/trades"):
            raise InputError.of(errors[:MOST_ERRORS])
        terms = request.margin
        margining = (
            None
            if terms is None
            else Margining(terms.threshold + terms.minimum_transfer_amount, terms.margin_period_days)
        )
        return report(
            request.trades,
            collateral=request.collateral or 0.0,
            margining=margining,
            independent=terms.independent_collateral if terms else 0.0,
        )

    assert request.netting_set is not None
    csa = inline(request.netting_set, "/netting_set").csa
    today = Today.of(request, SA_CCR_AND_SIMM if csa and csa.initial_margin else SA_CCR, context.cost_limit)
    by_trade = _items_at_risk(today)
    warnings = today.warnings + equity_kind_warnings(today.book.portfolio, today.block.model.market)
    if not today.netting_set.netting and by_trade:
        return _summed([_report([items], today) for items in by_trade], warnings)

    variation = independent = 0.0
    if csa is not None:
        called = variation_margin(
            today.values.sum().reshape(1, 1), csa=csa, timeline=today.block.model.timeline, last_day=1
        ).item()
        variation = float(after_haircut(called, csa.haircut))
        independent = float(after_haircut(csa.independent_amount, csa.haircut))
        if csa.initial_margin is not None:
            required = netting_set_margin(today, csa.initial_margin, "/netting_set/csa/initial_margin")
            independent += max(required.collect.total - csa.initial_margin.threshold, 0.0)
            warnings += required.warnings
    margining = Margining.of(csa, len(by_trade))
    result = _report(by_trade, today, collateral=variation + independent, margining=margining, independent=independent)
    return result.model_copy(update={"warnings": list(dict.fromkeys(warnings))})


def _items_at_risk(today: Today) -> list[list[SupervisoryPosition]]:
    """Return the items of each live trade. One with no risk left keeps a row all the same, for its value."""
    by_trade = defaultdict(list)
    for item in today.book.portfolio.supervisory_positions(today.block.model.market):
        by_trade[item.trade].append(item)
    return [[item for item in items if item.direction] or items[:1] for items in by_trade.values()]


def _report(by_trade: list[list[SupervisoryPosition]], today: Today, **collateral_terms: Any) -> SaCcrResult:
    as_of = today.block.model.market.as_of
    trades = [_in_supervisory_terms(item, period, today) for items in by_trade for period, item in enumerate(items)]
    ends = np.array([as_of + item.end for items in by_trade for item in items])
    return report(trades, buckets=dated_maturity_bucket(ends, np.array([as_of])).tolist(), **collateral_terms)


def _in_supervisory_terms(item: SupervisoryPosition, period: int, today: Today) -> SupervisoryTrade:
    place = item.hedging_key
    name = today.book.portfolio.trades[item.trade].id
    notional = item.mean_notional(np.zeros(1))[0] if item.steps else item.notional
    direction = item.direction
    option = None
    if (on_paths := option_on_paths(item, today.book)) is not None:
        is_unexercised, is_exercised = (np.asarray(each).item() for each in on_paths.status(today.block, 1))
        if is_unexercised:
            option = _supervisory_option(on_paths, today)
            notional *= np.asarray(on_paths.share_at_risk(np.zeros(1, dtype=np.int64))).item()
        else:  # decided today
            direction *= is_exercised * (1 if on_paths.is_call else -1)
    return SupervisoryTrade.model_construct(
        id=name if item.is_in_gross else f"{name}#{period + 1}",
        asset_class=place.asset_class,
        subclass=place.subclass,
        hedging_set=None if place.asset_class == "equity" else place.name,
        entity=place.name if place.asset_class == "equity" else None,
        transaction="basis" if place.is_basis else "plain",
        notional=abs(direction) * notional * unit_price_today(item.unit, today.block.model.market),
        value=0.0 if period else today.values[item.trade],
        direction="long" if direction >= 0 else "short",
        maturity_years=item.maturity / DAYS_PER_YEAR,
        start_years=max(item.start, 0) / DAYS_PER_YEAR,
        end_years=max(item.end, 0) / DAYS_PER_YEAR,
        option=option,
    )


def _supervisory_option(option: OptionOnPaths, today: Today) -> SupervisoryOption:
    forward, strike = (np.asarray(each).item() for each in option.forward_and_strike(today.block, 1))
    return SupervisoryOption.model_construct(
        type="call" if option.is_call else "put",
        forward=forward,
        strike=strike,
        expiry_years=option.expiry / DAYS_PER_YEAR,
    )


def _summed(singles: list[SaCcrResult], warnings: list[str]) -> SaCcrResult:
    """Without netting, each trade is a netting set of its own."""
    totals = {name: sum(getattr(each, name) for each in singles) for name in _ADDITIVE}
    sets = [each for single in singles for each in single.hedging_sets]
    return singles[0].model_copy(
        update={
            **totals,
            "multiplier": totals["pfe"] / totals["add_on"] if totals["add_on"] else 1.0,
            "asset_classes": by_asset_class(sets),
            "hedging_sets": sets,
            "trades": [each for single in singles for each in single.trades],
            "warnings": warnings,
        }
    )
