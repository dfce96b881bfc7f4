"""Each trade's share of a regulatory add-on over the netting set's life, at each date's mean prices and deltas.

Under a gross measure (CEM, the schedule, or no netting) a trade's share is its own add-on. Otherwise it is its Euler
share of SA-CCR's, which also stands in for SIMM and IMM.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, total_by
from app.quant.capital import sa_ccr
from app.quant.capital.groups import (
    CEM,
    MARGINED,
    POSITIONS_AT_A_TIME,
    SCHEDULE,
    SCHEDULE_WITH_PRINCIPAL,
    UNMARGINED,
    PositionGroup,
    PositionGroups,
    notional_measures,
)
from app.quant.capital.units import unit_price
from app.quant.products.margin_terms import Exemption
from app.quant.products.supervisory import HedgingKey
from app.quant.xva.value_cube import PortfolioCube
from app.quant.xva.weights import integration_weights


class _OwnAddOns(NamedTuple):
    """The signed add-ons of some positions of one group, each on its own."""

    group: PositionGroup
    trades: Ints  # by position
    amounts: Floats  # (maturity buckets, positions, the rows on which the group is alive)


def mva_shares(cube: PortfolioCube) -> Floats:
    """Return shape (trades,): shares that sum to 1, or zeros if there is no add-on. An exempt trade has none."""
    margin = cube.terms.initial_margin
    assert margin is not None
    groups = cube.groups if margin.include_principal else _without_exempt_trades(cube.groups)
    gross_measure = None
    if margin.method == "schedule":
        gross_measure = SCHEDULE_WITH_PRINCIPAL if margin.include_principal else SCHEDULE
    return _shares(cube, groups, gross_measure)


def kva_shares(cube: PortfolioCube) -> Floats:
    """Return shape (trades,): shares that sum to 1, or zeros if there is no add-on."""
    capital = cube.terms.capital
    assert capital is not None
    return _shares(cube, cube.groups, CEM if capital.ead_method == "cem" else None)


def _without_exempt_trades(groups: PositionGroups) -> PositionGroups:
    margined = {
        group: [each for each in positions if each.exemption is not Exemption.WHOLE_TRADE]
        for group, positions in groups.items()
    }
    return {group: positions for group, positions in margined.items() if positions}


def _shares(cube: PortfolioCube, groups: PositionGroups, gross_measure: int | None) -> Floats:
    """Integrate each trade's part of the add-on over time, with the weights of MVA and KVA."""
    terms = cube.terms
    block = cube.paths.block(0)
    model = block.model
    timeline = model.timeline
    row_weights = np.zeros(len(timeline.days))
    row_weights[timeline.exposure_rows] = integration_weights(timeline.dates, terms).both_alive[
        :, 0
    ] * block.discount.mean(axis=1)

    mean_multiples = {}  # by row
    for group in groups:
        rows = cube.notionals.sums[group].shape[1]
        if gross_measure is None:
            multiple = group.parameters.factor * group.multiple(block, rows)
        else:
            multiple = unit_price(group.unit, block, rows)
        mean_multiples[group] = np.broadcast_to(multiple, (rows, block.shape[1])).mean(axis=1)

    sa_ccr_measures = UNMARGINED if terms.csa is None else MARGINED
    measures = sa_ccr_measures if gross_measure is None else slice(gross_measure, gross_measure + 1)

    def own_add_ons() -> Iterator[_OwnAddOns]:
        for group, positions in groups.items():
            days = timeline.days[: len(mean_multiples[group])]
            for first in range(0, len(positions), POSITIONS_AT_A_TIME):
                chunk = positions[first : first + POSITIONS_AT_A_TIME]
                amounts = notional_measures(chunk, days, model.market.as_of)[measures] * mean_multiples[group]
                yield _OwnAddOns(group, np.array([each.trade for each in chunk]), amounts)

    is_netted = gross_measure is None and terms.netting
    slopes = _slopes(own_add_ons(), len(timeline.days)) if is_netted else {}
    shares = np.zeros(len(cube.portfolio.trades))
    for group, trades, amounts in own_add_ons():
        rows = amounts.shape[2]
        parts = amounts * slopes[group.hedging_key][:, None, :rows] if is_netted else np.abs(amounts)
        shares += total_by(trades, parts.sum(axis=0) @ row_weights[:rows], len(shares))
    # Trades that offset exactly leave a sum of rounding errors, which must not be scaled up to the adjustment.
    has_add_on = shares.sum() > 1e-9 * np.abs(shares).sum()
    return shares / shares.sum() if has_add_on else np.zeros_like(shares)


def _slopes(own_add_ons: Iterator[_OwnAddOns], rows: int) -> dict[HedgingKey, Floats]:
    """Return the derivative of the whole add-on by each hedging set's, shape (maturity buckets, rows)."""
    add_ons: dict[HedgingKey, Floats] = defaultdict(lambda: np.zeros((3, rows)))
    correlations = {}
    for group, _, amounts in own_add_ons:
        add_ons[group.hedging_key][:, : amounts.shape[2]] += amounts.sum(axis=1)
        correlations[group.hedging_key] = group.parameters.correlation

    equities = {key: by_bucket[0] for key, by_bucket in add_ons.items() if key.asset_class == "equity"}
    systematic = sum(correlations[key] * add_on for key, add_on in equities.items())
    equity_add_on = sa_ccr.one_factor_add_on((add_on, correlations[key]) for key, add_on in equities.items())

    slopes = {}
    for key, by_bucket in add_ons.items():
        if key in equities:
            specific = (1 - correlations[key] ** 2) * by_bucket
            slopes[key] = (correlations[key] * systematic + specific) / np.maximum(equity_add_on, 1e-100)
        else:
            slopes[key] = sa_ccr.BUCKET_CORRELATION @ by_bucket / np.maximum(sa_ccr.rate_notional(*by_bucket), 1e-100)
    return slopes
