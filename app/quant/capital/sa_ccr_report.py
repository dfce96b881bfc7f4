"""SA-CCR's exposure at default for trades in supervisory terms, with every intermediate figure."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from app.quant.capital import sa_ccr
from app.quant.capital.sa_ccr import Margining
from app.quant.capital.sa_ccr_add_ons import add_on_breakdown, end_years
from app.schemas.sa_ccr import HedgingSet, SaCcrResult, SupervisoryTrade


class Collateral(NamedTuple):
    """What covers a netting set. Amounts are after haircuts, and negative if the bank has posted them."""

    total: float = 0.0  # C
    independent: float = 0.0  # NICA, which is part of C
    margining: Margining | None = None  # None if the counterparty posts no variation margin


NO_COLLATERAL = Collateral()


def report_netting_set(
    trades: Sequence[SupervisoryTrade], collateral: Collateral, *, buckets: Sequence[int] | None = None
) -> SaCcrResult:
    """Return one netting set's EAD, in the currency of the trades' notionals and values.

    A margined set's is capped at that of the same trades and collateral, taken as unmargined.

    Args:
        buckets: each trade's maturity bucket, where its dates are known: years alone cannot tell a leap day.
    """
    if buckets is None:
        buckets = [sa_ccr.maturity_bucket(end_years(trade)) for trade in trades]
    margining = collateral.margining
    value = math.fsum(trade.value for trade in trades)
    uncovered = value - collateral.total

    breakdown = add_on_breakdown(trades, buckets, margining)
    add_on = breakdown.total
    unmargined_add_on = add_on if margining is None else add_on_breakdown(trades, buckets, None).total
    ead = sa_ccr.exposure_at_default(uncovered, add_on, margining=margining, independent=collateral.independent)
    unmargined_ead = sa_ccr.exposure_at_default(uncovered, unmargined_add_on)
    multiplier = sa_ccr.multiplier(uncovered, add_on)
    return SaCcrResult(
        ead=min(ead, unmargined_ead),
        value=value,
        collateral=collateral.total,
        replacement_cost=sa_ccr.replacement_cost(uncovered, margining, collateral.independent),
        add_on=add_on,
        multiplier=multiplier,
        pfe=multiplier * add_on,
        margined=margining is not None,
        margin_period_days=None if margining is None else margining.period_days,
        unmargined_ead=unmargined_ead,
        asset_classes=_add_on_by_asset_class(breakdown.hedging_sets),
        hedging_sets=breakdown.hedging_sets,
        trades=breakdown.trades,
        warnings=[],
    )


def sum_reports(reports: Sequence[SaCcrResult]) -> SaCcrResult:
    """Return the total of one or more netting sets without collateral. Its multiplier is PFE over the add-on."""
    add_on = sum(report.add_on for report in reports)
    pfe = sum(report.pfe for report in reports)
    hedging_sets = [hedging_set for report in reports for hedging_set in report.hedging_sets]
    return SaCcrResult(
        ead=sum(report.ead for report in reports),
        value=sum(report.value for report in reports),
        collateral=0.0,
        replacement_cost=sum(report.replacement_cost for report in reports),
        add_on=add_on,
        multiplier=pfe / add_on if add_on else 1.0,
        pfe=pfe,
        margined=False,
        margin_period_days=None,
        unmargined_ead=sum(report.unmargined_ead for report in reports),
        asset_classes=_add_on_by_asset_class(hedging_sets),
        hedging_sets=hedging_sets,
        trades=[trade for report in reports for trade in report.trades],
        warnings=[],
    )


def _add_on_by_asset_class(hedging_sets: Sequence[HedgingSet]) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for hedging_set in hedging_sets:
        totals[hedging_set.asset_class] += hedging_set.add_on
    return totals
