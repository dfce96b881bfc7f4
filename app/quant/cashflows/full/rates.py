"""The index's rate in each period of some legs of one kind, before gearing and spread. Days count from 1970."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from app.quant.arrays import Bools, Floats, Ints
from app.quant.cashflows.fixings import project
from app.quant.cashflows.full.growths import GrowthSums
from app.quant.cashflows.full.overnight import Observation, observe, overnight_rates
from app.quant.cashflows.full.periods import is_first, is_last, place_of
from app.quant.cashflows.leg_terms import FullLeg, Periods, Places
from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.days import add_steps, step_of, to_day
from app.schemas.legs import StubRate

T = TypeVar("T")


class IndexRates(NamedTuple):
    rates: GrowthSums
    observed: Ints  # the positions of the periods on an overnight index that have no agreed rate
    observation: Observation | None  # of those, unless they are compounded plainly


def stubs_of(legs: Sequence[FullLeg], periods: Periods) -> Iterator[tuple[int, StubRate]]:
    """Yield the position and the terms of each of these periods that is a stub with terms of its own."""
    if any(leg.terms.front_stub or leg.terms.back_stub for leg in legs):
        is_front = is_first(legs, periods)
        is_back = is_last(legs, periods)
        for period in np.flatnonzero(is_front | is_back).tolist():
            terms = legs[periods.leg[period]].terms
            if stub := (is_front[period] and terms.front_stub) or (is_back[period] and terms.back_stub):
                yield period, stub


def fixing_days(legs: Sequence[FullLeg], periods: Periods, data: ReferenceData) -> Ints:
    """Return the day on which each period's term rate fixes."""
    rules = legs[0].rules
    calendar = data.calendar(rules.fixing_calendar, "")
    days: Ints = calendar.preceding(
        calendar.advance(periods.end if rules.is_in_arrears else periods.start, -rules.fixing_lag)
    )
    for period, first in _on_first_periods([leg.terms.first_fixing_date for leg in legs], legs, periods):
        days[period] = to_day(first)
    return days


def index_rates(legs: Sequence[FullLeg], periods: Periods, *, data: ReferenceData, places: Places) -> IndexRates:
    """Return each period's rate. A stub whose whole rate or amount is agreed has none."""
    name = legs[0].kind.rate_index
    assert name is not None
    rates = GrowthSums(np.zeros(len(periods.start)))
    stubs = dict(stubs_of(legs, periods))
    is_usual = np.ones(len(periods.start), dtype=bool)
    is_usual[list(stubs)] = False
    for period, agreed in _on_first_periods([leg.terms.first_rate for leg in legs], legs, periods):
        rates.known[period] = agreed
        is_usual[period] = False
        stubs.pop(period, None)

    def place_among(positions: Ints) -> Callable[[int], str]:
        return lambda number: place_of(legs[periods.leg[positions[number]]], places)

    usual = np.flatnonzero(is_usual)
    if data.indices[name].kind == "overnight":
        return _with_overnight_rates(rates, legs, periods, usual=usual, data=data, place=place_among(usual))

    fixing = fixing_days(legs, periods, data)
    start, end = _term_spans(legs, periods.select(usual), fixing[usual], data=data)
    rates.add(name, usual, project(name, start, end, data=data, place=place_among(usual), fixing=fixing[usual]))
    for stub_index, (own, shares) in _stub_shares(stubs, periods, data).items():
        start = np.maximum(periods.start[own], fixing[own])
        end = end_of_tenor(stub_index, start, data)
        projection = project(stub_index, start, end, data=data, place=place_among(own), fixing=fixing[own])
        rates.add(stub_index if data.has_curve(stub_index) else name, own, projection, share=shares)
    return IndexRates(rates, observed=usual[:0], observation=None)


def _on_first_periods(terms: list[T | None], legs: Sequence[FullLeg], periods: Periods) -> Iterator[tuple[int, T]]:
    """Yield the position of each leg's first period, and the term that it has for it. Few legs have one."""
    if terms.count(None) < len(terms):
        for period in np.flatnonzero(is_first(legs, periods)).tolist():
            if (term := terms[periods.leg[period]]) is not None:
                yield period, term


def end_of_tenor(name: str, start: Ints, data: ReferenceData) -> Ints:
    """Return the end of a deposit on a term index, from each start."""
    step = step_of(data.index_tenor(name) or data.indices[name].float_frequency)
    calendar = data.calendar(data.indices[name].calendar, data.root)
    return calendar.adjust(add_steps(start, step), "modified_following" if step.months else "following")


def _term_spans(legs: Sequence[FullLeg], periods: Periods, fixing: Ints, *, data: ReferenceData) -> tuple[Ints, Ints]:
    """Return the days over which each fixing is projected: its period if that is the tenor, or else the tenor.

    A period is moved by as many days as the leg's fixing lag differs from the index's, as in QuantLib.
    """
    kind = legs[0].kind
    rules = legs[0].rules
    assert kind.rate_index is not None
    index = data.indices[kind.rate_index]
    calendar = data.calendar(index.calendar, data.root)
    is_usual_lag = rules.fixing_lag == index.fixing_lag
    value_day = periods.end if rules.is_in_arrears else periods.start
    is_moved: Bools = ~np.full(len(fixing), is_usual_lag) | (value_day < fixing)
    start = np.where(is_moved, calendar.following(calendar.advance(fixing, index.fixing_lag)), value_day)
    if kind.resets == "over_tenor":
        return start, end_of_tenor(kind.rate_index, start, data)
    moved_end = calendar.advance(calendar.advance(periods.end, -rules.fixing_lag), index.fixing_lag)
    return start, np.maximum(periods.end if is_usual_lag else moved_end, start + 1)


def _stub_shares(stubs: dict[int, StubRate], periods: Periods, data: ReferenceData) -> dict[str, tuple[Ints, Floats]]:
    """Return, by index, the stubs that fix on it and its share in each. Two tenors share by calendar days."""
    by_index = defaultdict(list)
    for period, stub in stubs.items():
        if stub.index is None:
            continue
        share = 0.0
        if stub.interpolated_index is not None:
            start = periods.start[period : period + 1]
            first, second = (end_of_tenor(name, start, data)[0] for name in (stub.index, stub.interpolated_index))
            share = (periods.end[period] - first) / (second - first) if second != first else 0.0
            by_index[stub.interpolated_index].append((period, share))
        by_index[stub.index].append((period, 1 - share))
    return {
        name: (np.array([period for period, _ in shares]), np.array([share for _, share in shares]))
        for name, shares in by_index.items()
    }


def _with_overnight_rates(
    rates: GrowthSums,
    legs: Sequence[FullLeg],
    periods: Periods,
    *,
    usual: Ints,
    data: ReferenceData,
    place: Callable[[int], str],
) -> IndexRates:
    name = legs[0].kind.rate_index
    assert name is not None
    rules = legs[0].rules
    start, end = observed_spans(legs, periods.select(usual), data)
    if not (rules.is_averaged or rules.lockout or (rules.lookback and not rules.has_observation_shift)):
        rates.add(name, usual, project(name, start, end, data=data, place=place))
        return IndexRates(rates, observed=usual, observation=None)
    observation = observe(name, start, end, rules=rules, data=data, place=place)
    own = overnight_rates(name, observation, is_averaged=rules.is_averaged, as_of=data.as_of)
    own = own.summed(usual, len(rates.known))
    return IndexRates(GrowthSums(rates.known + own.known, own.growths), observed=usual, observation=observation)


def observed_spans(legs: Sequence[FullLeg], periods: Periods, data: ReferenceData) -> tuple[Ints, Ints]:
    """Return the days whose overnight rates each period pays: its own, or in advance those of a period before."""
    kind = legs[0].kind
    rules = legs[0].rules
    assert kind.rate_index is not None
    start = periods.start
    end = periods.end
    if not rules.is_in_arrears:
        calendar = data.calendar(kind.calendar, "")
        end = start
        start = np.array(
            [_start_before(legs[leg], day) for leg, day in zip(periods.leg, periods.latest_start, strict=True)],
            dtype=np.int64,
        )
        start = np.minimum(calendar.adjust(start, kind.convention), calendar.preceding(end - 1))
    if rules.has_observation_shift:
        calendar = data.calendar(data.indices[kind.rate_index].calendar, data.root)
        start = calendar.advance(start, -rules.lookback)
        end = np.maximum(calendar.advance(end, -rules.lookback), start + 1)
    return start, end


def _start_before(leg: FullLeg, latest_start: int) -> int:
    """Return the unadjusted start of the period before one. Before the first there is a regular one."""
    number = int(np.searchsorted(leg.dates, latest_start, "right")) - 1
    if number > 0:
        return leg.dates[number - 1]
    return int(add_steps(np.array(leg.start), leg.step, -1)) if any(leg.step) else 2 * leg.start - leg.end
