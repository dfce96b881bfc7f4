"""Any legs as linear positions, for SA-CCR, CEM and the margin schedule. Days count from `as_of`.

The trade's life is cut wherever a leg starts, ends or steps. In each stretch the legs of one currency add up:

    floating legs of opposite sides   a basis position, as far as they match (CRE52.46)
    the rest of the floating legs     an interest rate position, on notional times gearing (CRE52.36)
    fixed legs                        the same, as far as they exceed the floating ones

Where some currencies are received and others paid, the trade is an FX position instead.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day, to_day
from app.quant.products.supervisory import HedgingKey, NotionalUnit, ResolvedTrade, SupervisoryPosition, fx_position
from app.schemas.legs import SwapLeg
from app.schemas.trades import Money

Stretch = tuple[int, int]


class _Leg(NamedTuple):
    terms: SwapLeg
    side: float  # +1 if the bank receives it
    start: int
    end: int
    notionals: list[tuple[int, float]]  # from each day, the first being its start
    gearings: list[tuple[int, float]]

    @classmethod
    def of(cls, terms: SwapLeg, today: int) -> "_Leg":
        start = read_day(terms.start, today, "") - today
        end = read_day(terms.maturity, today + start, "") - today
        amounts = terms.fx_reset or terms
        notionals, gearings = (
            [(start, first), *((max(to_day(day) - today, start), value) for day, value in sorted(steps.items()))]
            for first, steps in (
                (amounts.notional or terms.fixed_amount or 0.0, amounts.notionals),
                (terms.gearing, terms.gearings),
            )
        )
        return cls(
            terms,
            1.0 if terms.direction == "receive" else -1.0,
            start=start,
            end=end,
            notionals=notionals,
            gearings=gearings,
        )

    @property
    def unit(self) -> NotionalUnit:
        return NotionalUnit((self.terms.fx_reset or self.terms).currency)

    def notional(self, day: int) -> float:
        return _value_on(day, self.notionals) if self.start <= day < self.end else 0.0

    def gearing(self, day: int) -> float:
        return _value_on(day, self.gearings)


def linear_positions(
    terms: Sequence[SwapLeg], resolved: ResolvedTrade, market: MarketView
) -> list[SupervisoryPosition]:
    """Return the positions of some legs, without their options. The first is the whole trade's, and is in gross."""
    legs = [_Leg.of(each, market.as_of) for each in terms]
    legs = [leg for leg in legs if leg.end > 0] or legs
    days = {day for leg in legs for day, _ in (*leg.notionals, *leg.gearings) if day < leg.end}
    stretches = list(pairwise(sorted(days | {leg.end for leg in legs})))
    if positions := _fx_positions(legs, stretches, resolved=resolved, market=market):
        return positions

    alike = defaultdict(list)
    for leg in legs:
        index = leg.terms.index
        alike[market.indices[index].currency if index else leg.terms.currency, leg.unit].append(leg)
    risks = [
        position
        for (currency, unit), own in alike.items()
        for key, amounts in _net_amounts(own, stretches, currency).items()
        for position in _runs(amounts, stretches, _position(resolved, key, unit))
    ]
    # CEM has no add-on for a swap of two floating rates in one currency.
    currency, unit = next(iter(alike))
    is_basis = bool(risks) and all(each.hedging_key.is_basis for each in risks)
    key = risks[0].hedging_key if is_basis else HedgingKey("interest_rate", currency)
    gross = _with_amounts(
        _position(resolved, key, unit), [_gross(legs, day, market) for day, _ in stretches], stretches
    )
    if len(risks) == 1 and risks[0]._replace(direction=0.0) == gross:  # as for most swaps
        return risks
    return [gross, *(each._replace(is_in_gross=False) for each in risks)]


def _value_on(day: int, steps: list[tuple[int, float]]) -> float:
    return next((value for since, value in reversed(steps) if since <= day), steps[0][1])


def _position(resolved: ResolvedTrade, key: HedgingKey, unit: NotionalUnit) -> SupervisoryPosition:
    """Return one that has no size or direction yet."""
    return SupervisoryPosition(
        resolved.number, key, unit, notional=0.0, direction=0.0, start=0, end=0, maturity=resolved.last_day
    )


def _with_amounts(
    position: SupervisoryPosition, amounts: Sequence[float], stretches: Sequence[Stretch]
) -> SupervisoryPosition:
    changes = zip(stretches[1:], pairwise(amounts), strict=True)
    return position._replace(
        notional=abs(amounts[0]),
        start=stretches[0][0],
        end=stretches[-1][1],
        steps=tuple((day, abs(amount)) for (day, _), (before, amount) in changes if amount != before),
    )


def _runs(amounts: list[float], stretches: list[Stretch], blank: SupervisoryPosition) -> Iterator[SupervisoryPosition]:
    """Yield a position for each run of stretches in which the amounts have one sign."""
    for sign, run in groupby(zip(amounts, stretches, strict=True), key=lambda each: (each[0] > 0) - (each[0] < 0)):
        if sign:
            own_amounts, own_stretches = zip(*run, strict=True)
            yield _with_amounts(blank._replace(direction=float(sign)), own_amounts, own_stretches)


def _net_amounts(legs: list[_Leg], stretches: list[Stretch], currency: str) -> dict[HedgingKey, list[float]]:
    """Return each hedging set's amount in each stretch. Receiving the index is long, and so is paying a fixed rate."""
    legs = [leg for leg in legs if not leg.terms.options_only]
    floating = [leg for leg in legs if leg.terms.index is not None]
    fixed = [leg for leg in legs if leg.terms.index is None]
    if fixed and not floating:  # two fixed legs differ in their dates, and so do not offset each other
        side = max(fixed, key=lambda leg: leg.notionals[0][1]).side
        fixed = [leg for leg in fixed if leg.side == side]

    amounts: dict[HedgingKey, list[float]] = defaultdict(lambda: [0.0] * len(stretches))
    outright = amounts[HedgingKey("interest_rate", currency)]
    for number, (day, _) in enumerate(stretches):
        geared = [leg.side * leg.notional(day) * leg.gearing(day) for leg in floating]
        paid_fixed = -sum(leg.side * leg.notional(day) for leg in fixed)
        covered = abs(sum(leg.side * leg.notional(day) for leg in floating))
        uncovered = max(abs(paid_fixed) - covered, 0.0)
        outright[number] = sum(geared) + (uncovered if paid_fixed > 0 else -uncovered)
        for key, amount in _matched(floating, geared):
            amounts[key][number] += amount
    return amounts


def _matched(floating: list[_Leg], geared: list[float]) -> Iterator[tuple[HedgingKey, float]]:
    """Yield the amounts in which one rate is received against another. Receiving the first by name is long."""
    by_rate: dict[tuple[str, str], float] = defaultdict(float)
    for leg, amount in zip(floating, geared, strict=True):
        by_rate[leg.terms.index or "", leg.terms.frequency or ""] += amount
    for received in by_rate:
        for paid in by_rate:
            if (amount := min(by_rate[received], -by_rate[paid])) > 0:
                by_rate[received] -= amount
                by_rate[paid] += amount
                pair = sorted((received, paid))
                names = [" ".join(each).strip() if received[0] == paid[0] else each[0] for each in pair]
                key = HedgingKey("interest_rate", "/".join(names), is_basis=True)
                yield key, amount if pair[0] == received else -amount


def _gross(legs: list[_Leg], day: int, market: MarketView) -> float:
    """Return the larger side's notional, with any leverage, in the first leg's unit at today's FX rates."""
    unit = legs[0].unit.currency
    sides = {1.0: 0.0, -1.0: 0.0}
    of_options = 0.0
    for leg in legs:
        amount = leg.notional(day) * max(abs(leg.gearing(day)), 1.0)
        if leg.unit.currency != unit:
            amount *= market.fx_spot(leg.unit.currency) / market.fx_spot(unit)
        if leg.terms.options_only:
            of_options = max(of_options, amount)
        else:
            sides[leg.side] += amount
    return max(*sides.values(), of_options)


def _fx_positions(
    legs: list[_Leg], stretches: list[Stretch], *, resolved: ResolvedTrade, market: MarketView
) -> list[SupervisoryPosition]:
    """Two currencies are one position in their pair. Of more, each is a position against the base currency."""
    by_currency = defaultdict(list)
    for leg in legs:
        if not leg.terms.options_only:
            by_currency[leg.terms.currency].append(leg)
    if len(by_currency) < 2:
        return []
    held = {}  # each currency's net notional, as a position in its own unit
    for currency, own in by_currency.items():
        amounts = [sum(leg.side * leg.notional(day) for leg in own) for day, _ in stretches]
        if live := [number for number, amount in enumerate(amounts) if amount]:
            run = slice(live[0], live[-1] + 1)
            blank = _position(resolved, HedgingKey("fx", currency), own[0].unit)
            blank = blank._replace(direction=1.0 if max(amounts, key=abs) > 0 else -1.0)
            held[currency] = _with_amounts(blank, amounts[run], stretches[run])
    if len({each.direction for each in held.values()}) < 2:
        return []
    if len(held) == 2:
        return [_in_pair(held, resolved, market)]

    base = market.base_currency
    positions = [
        _in_pair({currency: own, base: own._replace(direction=-own.direction)}, resolved, market)
        for currency, own in held.items()
        if currency != base
    ]
    gross = _with_amounts(positions[0], [_gross(legs, day, market) for day, _ in stretches], stretches)
    gross = gross._replace(unit=legs[0].unit, direction=0.0)
    return [gross, *(each._replace(is_in_gross=False) for each in positions)]


def _in_pair(held: dict[str, SupervisoryPosition], resolved: ResolvedTrade, market: MarketView) -> SupervisoryPosition:
    """A notional that resets is, on every day, worth the other currency's amount that sets it."""
    give, receive = (
        Money.model_construct(currency=currency, amount=held[currency].notional)
        for currency in sorted(held, key=lambda currency: held[currency].direction)
    )
    position = fx_position(resolved, receive=receive, give=give, market=market)
    for currency, each in held.items():
        if each.unit.currency != currency:
            return position._replace(unit=each.unit, notional=each.notional, steps=each.steps)
    return position._replace(steps=held[position.unit.currency].steps)
