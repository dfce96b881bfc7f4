"""The notional-based measures of a netting set on each row and path: SA-CCR's add-on, CEM's, and schedule margin."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import Floats, Ints, kernel
from app.quant.capital import sa_ccr
from app.quant.capital.groups import (
    MARGINED,
    NOTIONAL,
    NOTIONAL_YEARS,
    POSITIONS_AT_A_TIME,
    UNMARGINED,
    PositionGroup,
    PositionGroups,
    notional_measures,
)
from app.quant.capital.units import unit_price, unit_price_today
from app.quant.products.supervisory import HedgingKey, NotionalUnit
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel


class AddOns(NamedTuple):
    """SA-CCR's aggregate add-on in the base currency, shape (dates, paths)."""

    unmargined: Floats
    margined: Floats  # the same array, for a netting set that is not margined


class _HedgingSets(NamedTuple):
    """A hedging set with one linear group has an add-on that is a number by row, times its unit's price."""

    unmargined_by_unit: dict[NotionalUnit, Floats]  # the sum of those numbers, shape (rows,)
    margined_by_unit: dict[NotionalUnit, Floats]  # the same without the maturity factor
    others: dict[HedgingKey, list[PositionGroup]]  # which are aggregated on each path


class _Variant(NamedTuple):
    """The unmargined or the margined add-on, as it is summed over a block's hedging sets."""

    measures: slice
    maturity_factor: float  # 1 if the measures have theirs
    by_unit: dict[NotionalUnit, Floats]
    total: Floats
    equities: list[tuple[Floats, float]]  # each name's add-on and correlation


@dataclass(frozen=True, eq=False)
class Notionals:
    """Each group's `notional_measures`, summed over its positions. Linear trades make a few groups in all."""

    model: SimulationModel
    sums: dict[PositionGroup, Floats]  # shape (measures, the rows on which the group is alive)
    trades: int  # how many are live

    @classmethod
    def of(cls, groups: PositionGroups, model: SimulationModel) -> "Notionals":
        sums = {}
        trades: set[int] = set()
        for group, positions in groups.items():
            days = model.timeline.days[model.timeline.days < max(each.maturity for each in positions)]
            chunks = [
                notional_measures(positions[first : first + POSITIONS_AT_A_TIME], days, model.market.as_of).sum(axis=1)
                for first in range(0, len(positions), POSITIONS_AT_A_TIME)
            ]
            sums[group] = np.sum(chunks, axis=0)
            trades.update(each.trade for each in positions)
        return cls(model, sums, len(trades))

    def __add__(self, other: "Notionals") -> "Notionals":
        sums = dict(self.sums)
        for group, more in other.sums.items():
            longer, shorter = sorted((more, sums.get(group, more[:, :0])), key=lambda each: -each.shape[1])
            sums[group] = longer.copy()
            sums[group][:, : shorter.shape[1]] += shorter
        return Notionals(self.model, sums, self.trades + other.trades)

    @cached_property
    def effective_maturity(self) -> Floats:
        """The notional-weighted years to maturity, shape (rows,), with notionals at today's prices."""
        notional = np.zeros(len(self.model.timeline.days))
        notional_years = np.zeros_like(notional)
        for group, sums in self.sums.items():
            price = unit_price_today(group.unit, self.model.market)
            notional[: sums.shape[1]] += price * sums[NOTIONAL]
            notional_years[: sums.shape[1]] += price * sums[NOTIONAL_YEARS]
        return notional_years / np.maximum(notional, 1e-300)

    def gross(self, block: PathBlock, measure: int) -> Floats:
        """Return one of the measures that do not net, such as CEM, in the base currency: shape (rows, paths)."""
        total = np.zeros(block.shape)
        for group, sums in self.sums.items():
            rows = min(sums.shape[1], block.shape[0])
            is_alive: Any = 1.0
            if group.option is not None:
                status = group.option.status(block, rows)
                is_alive = status.unexercised + status.exercised
            total[:rows] += sums[measure, :rows, None] * unit_price(group.unit, block, rows) * is_alive
        return total

    def add_ons(self, block: PathBlock, margining: sa_ccr.Margining | None) -> AddOns:
        """Return SA-CCR's add-ons on the exposure dates. Both are made at once, since they share options' deltas."""
        dates = block.model.timeline.exposure_rows
        shape = len(dates), block.shape[1]
        sets = self._hedging_sets
        unmargined = _Variant(
            UNMARGINED, maturity_factor=1.0, by_unit=sets.unmargined_by_unit, total=np.zeros(shape), equities=[]
        )
        if margining is None:
            self._add_hedging_sets(block, [unmargined])
            return AddOns(unmargined.total, unmargined.total)
        margined = _Variant(
            MARGINED,
            maturity_factor=margining.maturity_factor,
            by_unit=sets.margined_by_unit,
            total=np.zeros(shape),
            equities=[],
        )
        self._add_hedging_sets(block, [unmargined, margined])
        return AddOns(unmargined.total, margined.total)

    def _add_hedging_sets(self, block: PathBlock, variants: list[_Variant]) -> None:
        for unit in self._hedging_sets.unmargined_by_unit:
            price = unit_price(unit, block, block.shape[0])
            for variant in variants:
                _add_on_dates(variant.total, variant.maturity_factor * variant.by_unit[unit], price, block=block)
        for key, groups in self._hedging_sets.others.items():
            self._add_hedging_set(key, groups, block=block, variants=variants)
        for variant in variants:
            if variant.equities:
                np.add(variant.total, sa_ccr.one_factor_add_on(variant.equities), out=variant.total)

    def _add_hedging_set(
        self, key: HedgingKey, groups: list[PositionGroup], *, block: PathBlock, variants: list[_Variant]
    ) -> None:
        buckets = 3 if key.asset_class == "interest_rate" else 1
        effective_notionals = np.zeros((len(variants), buckets, *variants[0].total.shape))
        for group in groups:
            sums = self.sums[group]
            multiple = group.multiple(block, min(sums.shape[1], block.shape[0]))
            for variant, by_bucket in zip(variants, effective_notionals, strict=True):
                for bucket, by_row in zip(by_bucket, sums[variant.measures], strict=False):
                    _add_on_dates(bucket, variant.maturity_factor * by_row, multiple, block=block)

        parameters = groups[0].parameters
        for variant, by_bucket in zip(variants, effective_notionals, strict=True):
            if key.asset_class == "equity":
                variant.equities.append((parameters.factor * by_bucket[0], parameters.correlation))
            else:
                notional = sa_ccr.rate_notional(*by_bucket) if buckets > 1 else np.abs(by_bucket[0])
                np.add(variant.total, parameters.factor * notional, out=variant.total)

    @cached_property
    def _hedging_sets(self) -> _HedgingSets:
        by_key = defaultdict(list)
        for group in self.sums:
            by_key[group.hedging_key].append(group)
        rows = len(self.model.timeline.days)
        sets = _HedgingSets(unmargined_by_unit={}, margined_by_unit={}, others={})
        for key, groups in by_key.items():
            group = groups[0]
            if len(groups) > 1 or group.option is not None or key.asset_class == "equity":
                sets.others[key] = groups
                continue
            sums = self.sums[group]
            for by_unit, measures in ((sets.unmargined_by_unit, UNMARGINED), (sets.margined_by_unit, MARGINED)):
                by_row = by_unit.setdefault(group.unit, np.zeros(rows))
                by_row[: sums.shape[1]] += group.parameters.factor * sa_ccr.rate_notional(*sums[measures])
        return sets


def _add_on_dates(total: Floats, by_row: Floats, multiple: Any, *, block: PathBlock) -> None:
    """Add amounts by row, times a multiple by row and path (or 1), to a total by exposure date and path."""
    prices = multiple if np.ndim(multiple) else block.ones
    _add_scaled(total, weights=by_row, prices=prices, rows=block.model.timeline.exposure_rows)


@kernel
def _add_scaled(total: Floats, weights: Floats, prices: Floats, rows: Ints) -> None:
    """Add to each date the weight times the prices of its row; weights past their end are zero."""
    for date, row in enumerate(rows):
        if row < len(weights) and weights[row] != 0:
            result = total[date]
            price = prices[row]
            weight = weights[row]
            for p in range(len(result)):
                result[p] += weight * price[p]
