"""What the products that are given leg by leg share: their legs, their faults, and their positions in SA-CCR."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

from app.quant.cashflows.leg_terms import FullLeg, Leg
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day, to_day
from app.quant.products.booking import BookingFault, faults_under, schedule_faults
from app.quant.products.builder import Builder
from app.quant.products.full_legs import full_leg
from app.quant.products.leg_dates import Life
from app.quant.products.remarks import FIXED_ONCE
from app.quant.products.supervisory import HedgingKey, NotionalUnit, ResolvedTrade, SupervisoryPosition, fx_position
from app.schemas.errors import InputError
from app.schemas.legs import SwapLeg
from app.schemas.trades import Money


def write_legs(legs: Sequence[SwapLeg], builder: Builder) -> list[Leg]:
    """Add a trade's `legs`. A fixed leg takes its defaults from the first index of its currency among them."""
    data = builder.data
    swap_indices: dict[str, str] = {}
    for leg in legs:
        if leg.index is not None and leg.index in data.indices:
            swap_indices.setdefault(leg.currency, leg.index)
    calendar = ""
    if not all(leg.calendar for leg in legs):
        calendar = builder.joint_calendar(
            *((leg.index or swap_indices.get(leg.currency), leg.currency) for leg in legs)
        )

    written: list[Leg] = []
    for number, terms in enumerate(legs):
        full = full_leg(
            terms,
            trade=builder.trade,
            name=f"leg {number}",
            field=f"/legs/{number}",
            at=builder.at,
            calendar=calendar,
            data=data,
            swap_index=data.indices.get(swap_indices.get(terms.currency, "")),
        )
        _warn_of_terms(full, builder)
        builder.add_leg(full)
        written.append(full)
    start = min(each.start for each in written)
    builder.lives[builder.trade] = Life(start - data.as_of, max(each.end for each in written) - data.as_of)
    return written


def _warn_of_terms(leg: FullLeg, builder: Builder) -> None:
    terms = leg.terms
    if leg.kind.resets == "over_tenor" and not leg.rules.is_in_arrears and terms.compounding is None:
        builder.warn(FIXED_ONCE, f"{terms.index} in {leg.kind.name}")
    for stub, has_fixed in ((terms.front_stub, leg.start), (terms.back_stub, leg.dates[-2])):
        if stub is not None and has_fixed >= builder.data.as_of:
            warn_of_missing_curves([stub.index, stub.interpolated_index], terms.index, builder)


def warn_of_missing_curves(names: Sequence[str | None], index: str | None, builder: Builder) -> None:
    """Warn of the tenors that the market does not project, and for which a leg's own index has to serve."""
    missing = [name for name in names if name not in (None, index) and not builder.data.has_curve(name or "")]
    if missing and builder.data.has_curve(index or ""):
        message = "the market has no curve of a stub's tenor, which is projected on that of its leg's index"
        builder.warn(message, " and ".join(map(str, missing)))


def leg_faults(legs: Sequence[SwapLeg]) -> Iterator[BookingFault]:
    for number, leg in enumerate(legs):
        yield from faults_under(f"legs/{number}", schedule_faults(leg))


def check_option_legs(legs: Sequence[Leg], builder: Builder) -> None:
    """Refuse the legs that an option cannot be written on: any but linear coupons in one currency."""
    for leg in cast(Sequence[FullLeg], legs):
        terms = leg.terms
        is_term_rate = terms.index is not None and builder.data.indices[terms.index].kind == "term"
        unsupported = {
            "currency": terms.currency != legs[0].kind.currency,
            "cap" if terms.cap is not None else "floor": terms.has_options,
            "fx_reset": terms.fx_reset is not None,
            "settlement_currency": terms.settlement_currency is not None,
            "fixing": is_term_rate and leg.rules.is_in_arrears,
            "final_exchange" if terms.final_exchange else "initial_exchange": terms.has_exchanges,
        }
        for field in (name for name, is_there in unsupported.items() if is_there):
            message = "an option is supported only on plain coupons in one currency, with no exchange of notional"
            raise InputError(f"{builder.at}{leg.field}/{field}", message)


class _Side(NamedTuple):
    """A leg as a linear position. Receiving the index is long, and so is paying a fixed rate."""

    terms: SwapLeg
    position: SupervisoryPosition


def linear_positions(legs: Sequence[SwapLeg], resolved: ResolvedTrade, market: MarketView) -> list[SupervisoryPosition]:
    """Return the positions of some legs, without their options. There is at least one, and the first is in gross.

    Legs in two currencies are an FX position. In one currency, each floating leg is a position, on its notional times
    its gearing (CRE52.36), and two of opposite sides are one basis position. Fixed legs count only if all are fixed.
    """
    sides = [_Side(leg, _leg_position(leg, resolved, market)) for leg in legs]
    sides = [each for each in sides if each.position.end > 0] or sides
    if (fx := _fx_position(sides, resolved, market)) is not None:
        return [fx]
    floating = [each for each in sides if each.terms.index is not None]
    if not floating:
        return [max((each.position for each in sides), key=lambda position: position.notional)]
    positions = []
    while floating:
        first = floating.pop(0)
        other = next((each for each in floating if each.position.direction * first.position.direction < 0), None)
        if other is None:
            positions.append(first.position)
        else:
            floating.remove(other)
            positions.append(_basis_position(first, other))
    return [position._replace(is_in_gross=not number) for number, position in enumerate(positions)]


def _leg_position(leg: SwapLeg, resolved: ResolvedTrade, market: MarketView) -> SupervisoryPosition:
    start = read_day(leg.start, market.as_of, "")
    end = read_day(leg.maturity, start, "")
    amounts = leg.fx_reset or leg
    direction = (1.0 if leg.direction == "receive" else -1.0) * (-1 if leg.index is None or leg.gearing < 0 else 1)
    days = sorted({*amounts.notionals, *leg.gearings})
    notional = amounts.notional or leg.fixed_amount or 0.0
    gearing = leg.gearing
    first = notional * abs(gearing)
    steps = []
    for day in days:
        notional = amounts.notionals.get(day, notional)
        gearing = leg.gearings.get(day, gearing)
        steps.append((to_day(day) - market.as_of, notional * abs(gearing)))
    return SupervisoryPosition(
        trade=resolved.number,
        hedging_key=HedgingKey("interest_rate", market.indices[leg.index].currency if leg.index else leg.currency),
        unit=NotionalUnit(amounts.currency),
        notional=first,
        direction=0.0 if leg.options_only else direction,
        start=start - market.as_of,
        end=end - market.as_of,
        maturity=resolved.last_day,
        steps=tuple(steps),
    )


def _basis_position(first: _Side, other: _Side) -> SupervisoryPosition:
    """Each pair of rates is a hedging set, in which receiving the first by name is long (CRE52.46)."""
    pair = sorted((first, other), key=lambda each: (each.terms.index, each.terms.frequency or ""))
    names = [each.terms.index or "" for each in pair]
    if names[0] == names[1]:
        names = [f"{each.terms.index} {each.terms.frequency or ''}".strip() for each in pair]
    larger = max(pair, key=lambda each: each.position.notional)
    key = HedgingKey("interest_rate", "/".join(names), is_basis=True)
    return larger.position._replace(hedging_key=key, direction=pair[0].position.direction * (names[0] != names[1]))


def _fx_position(sides: list[_Side], resolved: ResolvedTrade, market: MarketView) -> SupervisoryPosition | None:
    """Return the position of the first leg received against the first paid in another currency, if there is one."""
    pairs = (
        (received, paid)
        for received in sides
        for paid in sides
        if (received.terms.direction, paid.terms.direction) == ("receive", "pay")
        and received.terms.currency != paid.terms.currency
    )
    pair = next(pairs, None)
    if pair is None:
        return None
    receive, give = (
        Money.model_construct(currency=each.terms.currency, amount=_principal(each) or 1.0) for each in pair
    )
    position = fx_position(resolved, receive=receive, give=give, market=market)
    resetting = next((each.terms.fx_reset for each in pair if each.terms.fx_reset), None)
    amounts = resetting or next(each.terms for each in pair if each.terms.currency == position.unit.currency)
    steps = tuple((to_day(day) - market.as_of, amount) for day, amount in sorted(amounts.notionals.items()))
    if resetting is not None:
        position = position._replace(unit=NotionalUnit(resetting.currency), notional=resetting.notional)
    return position._replace(steps=steps)


def _principal(side: _Side) -> float | None:
    return side.terms.notional or side.terms.fixed_amount
