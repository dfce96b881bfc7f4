"""The notional-based measures of a book on each row and path: SA-CCR's add-on, CEM's, and schedule margin."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints, kernel
from app.quant.capital import sa_ccr
from app.quant.capital.options import Option
from app.quant.capital.supervised import Place, Supervised
from app.quant.capital.units import Unit
from app.quant.dates.days import years_later
from app.quant.simulation.block import PathBlock
from app.quant.simulation.model import SimulationModel

# The columns of a group's sums, for each row.
UNMARGINED = slice(0, 3)  # effective notional by maturity bucket
MARGINED = slice(3, 6)  # the same without the maturity factor, which the CSA gives
CEM, SCHEDULE, SCHEDULE_WITH_PRINCIPAL, NOTIONAL, NOTIONAL_YEARS = range(6, 11)
_CEM_RATES = {"interest_rate": (0.0, 0.005, 0.015), "fx": (0.01, 0.05, 0.075), "equity": (0.06, 0.08, 0.1)}
_SCHEDULE_RATES = {"interest_rate": (0.01, 0.02, 0.04), "fx": (0.06,) * 3, "equity": (0.15,) * 3}
_AT_A_TIME = 1000


class Group(NamedTuple):
    """Trades whose measures differ from path to path by the same multiple."""

    place: Place
    unit: Unit
    option: Option | None

    @property
    def terms(self) -> sa_ccr.Supervisory:
        terms = sa_ccr.SUPERVISORY[self.place.asset_class][self.place.subclass]
        return terms._replace(
            factor=terms.factor * sa_ccr.TRANSACTION_SCALE["basis" if self.place.is_basis else "plain"]
        )

    def multiple(self, block: PathBlock, rows: int) -> Any:
        """Return the unit's price times the supervisory delta of a bought option, on the first rows."""
        price = self.unit.price(block, rows)
        option = self.option
        if option is None:
            return price
        forward, strike = option.forward_and_strike(block, rows)
        shift = sa_ccr.rate_shift(forward, strike) if self.place.asset_class == "interest_rate" else 0.0
        years = (option.expiry - block.model.timeline.days[:rows, None]) / DAYS_PER_YEAR
        delta = sa_ccr.bought_delta(
            option.is_call,
            forward=forward + shift,
            strike=strike + shift,
            years=years,
            volatility=self.terms.volatility,
        )
        delta = delta * option.share_at_risk(block.model.timeline.days[:rows, None])
        unexercised, exercised = option.status(block, rows)
        return price * (unexercised * delta + exercised * (1.0 if option.is_call else -1.0))


def grouped(items: Iterable[Supervised]) -> dict[Group, list[Supervised]]:
    groups = defaultdict(list)
    for item in items:
        groups[Group(item.place, item.unit, item.option)].append(item)
    return groups


def columns(items: Sequence[Supervised], days: Ints, as_of: int) -> Floats:
    """Return the columns of items of one group, each on its own: shape (columns, items, rows).

    SA-CCR takes an amortising notional's mean over the remaining life, and the gross measures the one outstanding.
    """
    place = items[0].place
    fields = [(i.notional, i.direction, i.start, i.end, i.maturity, i.is_in_gross, i.exempt) for i in items]
    notional, direction, start, end, maturity, is_in_gross, exempt = np.array(fields).T[:, :, None]
    is_alive = days < maturity
    mean_notional = notional * is_alive
    outstanding = mean_notional * is_in_gross
    for number, item in enumerate(items):
        if item.steps:
            mean_notional[number] = item.mean_notional(days) * is_alive[number]
            outstanding[number] = item.outstanding_notional(days) * is_alive[number]

    def years_to(day: Floats) -> Floats:
        return np.maximum(day - days, 0) / DAYS_PER_YEAR

    out = np.zeros((NOTIONAL_YEARS + 1, *mean_notional.shape))
    today = as_of + days
    if place.asset_class == "interest_rate":
        is_in_bucket = sa_ccr.dated_maturity_bucket(as_of + end, today) == np.arange(3)[:, None, None]
        out[MARGINED] = direction * mean_notional * sa_ccr.duration(years_to(start), years_to(end)) * is_in_bucket
    else:
        out[MARGINED][0] = direction * mean_notional
    life = years_to(maturity)
    out[UNMARGINED] = out[MARGINED] * sa_ccr.unmargined_maturity_factor(life)
    out[NOTIONAL] = outstanding
    out[NOTIONAL_YEARS] = np.minimum(outstanding, mean_notional) * life  # each amortisation has its own maturity

    # Bands go by the calendar and the contract's own date, so that a leap day or a payment lag moves no trade.
    last_day = as_of + np.minimum(end, maturity)
    five_years = years_later(today, 5)
    if not place.is_basis:
        cem_band = 1 * (last_day > years_later(today, 1)) + (last_day > five_years)
        out[CEM] = outstanding * np.array(_CEM_RATES[place.asset_class])[cem_band]
    schedule_band = 1 * (last_day >= years_later(today, 2)) + (last_day >= five_years)
    own = outstanding * np.array(_SCHEDULE_RATES[place.asset_class])[schedule_band]
    interest = outstanding * np.array(_SCHEDULE_RATES["interest_rate"])[schedule_band]
    out[SCHEDULE_WITH_PRINCIPAL] = own
    out[SCHEDULE] = np.where([[item.exempt_principal] for item in items], interest, own) * (1 - exempt)
    return out


@dataclass(frozen=True, eq=False)
class Notionals:
    """Each group's sums, shape (columns, the rows on which it is alive). Linear trades make a few groups in all."""

    model: SimulationModel
    sums: dict[Group, Floats]
    trades: int

    @classmethod
    def of(cls, items: Iterable[Supervised], model: SimulationModel) -> "Notionals":
        sums = {}
        trades = set[int]()
        for group, members in grouped(items).items():
            days = model.timeline.days[model.timeline.days < max(item.maturity for item in members)]
            chunks = (members[first : first + _AT_A_TIME] for first in range(0, len(members), _AT_A_TIME))
            sums[group] = np.sum([columns(chunk, days, model.market.as_of).sum(axis=1) for chunk in chunks], axis=0)
            trades.update(item.trade for item in members)
        return cls(model, sums, len(trades))

    def __add__(self, other: "Notionals") -> "Notionals":
        sums = dict(self.sums)
        for group, more in other.sums.items():
            longer, shorter = sorted((more, sums.get(group, more[:, :0])), key=lambda each: -each.shape[1])
            sums[group] = longer + np.pad(shorter, ((0, 0), (0, longer.shape[1] - shorter.shape[1])))
        return Notionals(self.model, sums, self.trades + other.trades)

    @cached_property
    def effective_maturity(self) -> Floats:
        """The notional-weighted years to maturity on each row, with notionals at today's prices."""
        total = np.zeros((2, len(self.model.timeline.days)))
        for group, sums in self.sums.items():
            total[:, : sums.shape[1]] += group.unit.price_today(self.model.market) * sums[[NOTIONAL, NOTIONAL_YEARS]]
        return total[1] / np.maximum(total[0], 1e-300)

    def gross(self, block: PathBlock, column: int) -> Floats:
        """Return the sum of notional times CEM's or the schedule's rate, in the base currency."""
        total = np.zeros(block.shape)
        for group, sums in self.sums.items():
            rows = min(sums.shape[1], block.shape[0])
            is_alive = 1.0 if group.option is None else np.add(*group.option.status(block, rows))
            total[:rows] += sums[column, :rows, None] * group.unit.price(block, rows) * is_alive
        return total

    def add_ons(self, block: PathBlock, variants: Sequence[slice], scales: Sequence[float]) -> list[Floats]:
        """Return SA-CCR's add-on on the exposure dates, in the base currency, for UNMARGINED, MARGINED or both."""
        rows = block.shape[0]
        dates = block.model.timeline.exposure_rows
        totals = [np.zeros((len(dates), block.shape[1])) for _ in variants]
        by_unit, entangled = self._hedging_sets
        for unit, by_row in by_unit.items():
            price = unit.price(block, rows)
            for total, variant, scale in zip(totals, variants, scales, strict=True):
                _add_scaled(
                    total,
                    weights=scale * by_row[variant.start // 3],
                    prices=price if np.ndim(price) else block.ones,
                    rows=dates,
                )

        equities: list[list[tuple[Floats, float]]] = [[] for _ in variants]
        for place, groups in entangled.items():
            terms = groups[0].terms
            width = 3 if place.asset_class == "interest_rate" else 1
            notionals = np.zeros((len(variants), width, *totals[0].shape))
            for group in groups:
                sums = self.sums[group]
                live = min(self.sums[group].shape[1], rows)
                multiple = group.multiple(block, live)
                for buckets, variant, scale in zip(notionals, variants, scales, strict=True):
                    for bucket, weights in zip(buckets, sums[variant], strict=False):
                        _add_scaled(
                            bucket,
                            weights=scale * weights,
                            prices=multiple if np.ndim(multiple) else block.ones,
                            rows=dates,
                        )
            for total, names, notional in zip(totals, equities, notionals, strict=True):
                if place.asset_class == "equity":
                    names.append((terms.factor * notional[0], terms.correlation))
                else:
                    total += terms.factor * (sa_ccr.rate_notional(*notional) if width > 1 else np.abs(notional[0]))
        return [
            total + sa_ccr.one_factor_add_on(names) if names else total
            for total, names in zip(totals, equities, strict=True)
        ]

    @cached_property
    def _hedging_sets(self) -> tuple[dict[Unit, Floats], dict[Place, list[Group]]]:
        """Return both add-ons per unit of the sets whose price factors out, by row; and the groups of the others."""
        by_place = defaultdict(list)
        by_unit = defaultdict[Unit, Floats](lambda: np.zeros((2, len(self.model.timeline.days))))
        for group in self.sums:
            by_place[group.place].append(group)
        for place, (group, *others) in list(by_place.items()):
            if not others and group.option is None and place.asset_class != "equity":
                sums = self.sums[by_place.pop(place)[0]]
                notionals = [sa_ccr.rate_notional(*sums[variant]) for variant in (UNMARGINED, MARGINED)]
                by_unit[group.unit][:, : sums.shape[1]] += group.terms.factor * np.array(notionals)
        return by_unit, by_place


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
