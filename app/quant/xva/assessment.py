"""The pass over the paths that turns positions into profiles and adjustments."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.xva.exposure import Exposure
from app.quant.xva.position import Position
from app.quant.xva.statistics import Integrand, UpperQuantile
from app.quant.xva.terms import Terms

Tally = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Assessment:
    """Sums over each replicate's paths, shape (dates, replicates), by name."""

    dates: Ints
    paths: int
    tally: Tally
    pfe: Floats

    def mean(self, name: str) -> Floats:
        return self.tally[name].sum(axis=1) / self.paths


def assess(
    positions: Iterable[Position],
    terms: Terms,
    dates: Ints,
    paths: int,
    quantile: float,
    watch: Callable[[Exposure], None],
) -> Assessment:
    total: Tally = {}
    tail = UpperQuantile(quantile, paths)
    for position in positions:
        exposure = Exposure(position, terms)
        watch(exposure)
        discount = position.block.discount
        tally = {
            "positive": exposure.positive.sums(discount),
            "negative": exposure.negative.sums(discount),
            "undiscounted": exposure.positive.sums(),
        }
        if exposure.collateral is not None:
            tally["collateral"] = Integrand(exposure.collateral).sums(discount)
            tally["undiscounted_collateral"] = Integrand(exposure.collateral).sums()
        total = {name: sums + total.get(name, 0.0) for name, sums in tally.items()}
        tail.add(exposure.positive.array())
    return Assessment(dates, paths, total, np.maximum(tail.result(), 0.0))
