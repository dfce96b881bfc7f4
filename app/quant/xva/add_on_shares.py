"""Each trade's share of a regulatory add-on over the netting set's life, at each date's mean prices and deltas.

Under a gross measure (CEM, the schedule, or no netting) a trade's share is its own add-on. Otherwise it is its Euler
share of SA-CCR's, which also stands in for SIMM and IMM.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from app.quant.arrays import Floats, total_by
from app.quant.capital import sa_ccr
from app.quant.capital.notionals import (
    CEM,
    MARGINED,
    SCHEDULE,
    SCHEDULE_WITH_PRINCIPAL,
    UNMARGINED,
    Group,
    columns,
    grouped,
)
from app.quant.capital.supervised import Place
from app.quant.xva.holdings import BookHoldings
from app.quant.xva.weights import weights_for

_AT_A_TIME = 1000


def add_on_shares(holdings: BookHoldings, adjustment: str) -> Floats:
    """Return shares of `mva` or `kva` that sum to 1, or zeros if there is no add-on."""
    terms = holdings.terms
    block = holdings.world.block(0)
    timeline = holdings.world.model.timeline
    margin, capital = (terms.initial_margin, None) if adjustment == "mva" else (None, terms.capital)
    gross_column = CEM if capital is not None and capital.ead_method == "cem" else None
    if margin is not None and margin.method == "schedule":
        gross_column = SCHEDULE_WITH_PRINCIPAL if margin.include_principal else SCHEDULE
    groups = grouped(
        item for item in holdings.supervised if margin is None or margin.include_principal or not item.exempt
    )
    variant = UNMARGINED if terms.csa is None else MARGINED
    rows = len(timeline.days)
    by_row = np.zeros(rows)
    by_row[timeline.exposure_rows] = weights_for(timeline.dates, terms).both_alive[:, 0] * block.discount.mean(axis=1)

    multiples = {}
    for group in groups:
        live = holdings.notionals.sums[group].shape[1]
        multiple = (
            group.terms.factor * group.multiple(block, live) if gross_column is None else group.unit.price(block, live)
        )
        multiples[group] = np.broadcast_to(multiple, (live, block.shape[1])).mean(axis=1)

    def chunks() -> Iterator[tuple[Group, list[int], Floats]]:
        """Yield trades of a group, and their add-ons by bucket, trade and row."""
        for group, items in groups.items():
            for chunk in (items[first : first + _AT_A_TIME] for first in range(0, len(items), _AT_A_TIME)):
                own = columns(chunk, timeline.days[: len(multiples[group])], holdings.world.model.market.as_of)
                yield (
                    group,
                    [item.trade for item in chunk],
                    own[variant if gross_column is None else [gross_column]] * multiples[group],
                )

    is_netted = gross_column is None and terms.netting
    add_ons = defaultdict[Place, Floats](lambda: np.zeros((3, rows)))
    for group, _, own in chunks() if is_netted else ():
        add_ons[group.place][:, : own.shape[2]] += own.sum(axis=1)
    slopes = _slopes(add_ons, {group.place: group.terms.correlation for group in groups})
    shares = np.zeros(len(holdings.book.portfolio.trades))
    for group, trades, own in chunks():
        parts = own * slopes[group.place][:, None, : own.shape[2]] if is_netted else np.abs(own)
        shares += total_by(np.array(trades), parts.sum(axis=0) @ by_row[: own.shape[2]], len(shares))
    # Trades that offset exactly leave a sum of rounding errors, which must not be scaled up to the adjustment.
    has_add_on = shares.sum() > 1e-9 * np.abs(shares).sum()
    return shares / shares.sum() if has_add_on else np.zeros_like(shares)


def _slopes(add_ons: dict[Place, Floats], correlations: dict[Place, float]) -> dict[Place, Floats]:
    """Return the derivative of the whole add-on by each hedging set's, by bucket and row."""
    names = {place: each[0] for place, each in add_ons.items() if place.asset_class == "equity"}
    systematic = sum(correlations[place] * each for place, each in names.items())
    equity = sa_ccr.one_factor_add_on((each, correlations[place]) for place, each in names.items())
    return {
        place: (correlations[place] * systematic + (1 - correlations[place] ** 2) * each) / np.maximum(equity, 1e-100)
        if place in names
        else sa_ccr.BUCKET_CORRELATION @ each / np.maximum(sa_ccr.rate_notional(*each), 1e-100)
        for place, each in add_ons.items()
    }
