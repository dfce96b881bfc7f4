"""The part of a market that resolving a trade needs: indices, calendars and past fixings."""

import re

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.dates.calendars import BUILT_IN, OF_CURRENCY, Calendar, joint_calendar
from app.quant.dates.days import months_in, to_date, to_day
from app.schemas.conventions import STANDARD_INDICES, RateIndex
from app.schemas.errors import InputError, pointer, suggest
from app.schemas.index_names import spelled_curves
from app.schemas.market import Equity, Market

_MOST_HOLIDAYS_IN_A_ROW = 14


class ReferenceData:
    """Look-ups that fail with an error at `at`, the field that named the thing."""

    def __init__(self, market: Market, root: str = "/market") -> None:
        self.source = market
        self.root = root
        self.as_of = to_day(market.as_of)
        self.base_currency = market.base_currency
        self.indices = STANDARD_INDICES | market.indices
        self._standard_names = spelled_curves(market)
        self.indices |= {name: self.indices[standard] for name, standard in self._standard_names.items()}
        self._index_months = {name: _tenor_months(name, index) for name, index in self.indices.items()}
        self._calendars: dict[str, Calendar] = {}

    def index(self, name: str, at: str, currency: str | None = None) -> RateIndex:
        index = self.indices.get(name)
        if index is None:
            raise InputError(
                at, f"unknown index '{name}', which market.indices could define{suggest(name, self.indices)}"
            )
        if currency is not None and index.currency != currency:
            raise InputError(at, f"{name} is an index of {index.currency}, not of {currency}")
        return index

    def curve_spelling(self, index: str) -> str:
        """Return the name under which the market would have an index's curve."""
        return next((name for name, standard in self._standard_names.items() if standard == index), index)

    def leading_index(self, currency: str) -> RateIndex | None:
        """Return the index that sets a currency's default conventions: an overnight one if there is one."""
        own = sorted((index.kind, name) for name, index in self.indices.items() if index.currency == currency)
        return self.indices[own[0][1]] if own else None

    def index_months(self, name: str) -> int | None:
        """Return a term index's tenor. It is None for an overnight index, and where nothing says what it is."""
        return self._index_months[name]

    def settlement_calendar_name(self, currency: str) -> str:
        """Return the days on which a currency can be paid: those of the market's own index of it, if there is one."""
        own = sorted((index.kind, name) for name, index in self.source.indices.items() if index.currency == currency)
        return self.indices[own[0][1]].calendar if own else OF_CURRENCY.get(currency, "WEEKENDS")

    def home_calendar(self) -> Calendar:
        index = self.leading_index(self.base_currency)
        return self.calendar(index.calendar if index else "WEEKENDS", self.root)

    def equity(self, name: str, at: str) -> Equity:
        if name not in self.source.equities:
            raise InputError(at, f"market.equities has no '{name}'{suggest(name, self.source.equities)}")
        return self.source.equities[name]

    def calendar(self, name: str, at: str) -> Calendar:
        if name not in self._calendars:
            self._calendars[name] = self._build_calendar(name, at)
        return self._calendars[name]

    def fixings(self, name: str, days: Ints) -> Floats:
        """Return the fixings on these days since 1970, NaN where the market has none."""
        fixings = self.source.fixings
        series = fixings.get(name, {})
        if standard := self._standard_names.get(name):
            series = fixings.get(standard, {}) | series
        return np.array([series.get(to_date(day), np.nan) for day in days.tolist()], dtype=np.float64)

    def check_reference_data(self) -> None:
        """Refuse definitions and fixings that are wrong, whether or not a trade uses them."""
        for name, index in self.source.indices.items():
            self.calendar(index.calendar, self.root + pointer("indices", name, "calendar"))
        for name in self.source.calendars:
            self.calendar(name, self.root + pointer("calendars", name))
        for name, series in self.source.fixings.items():
            at = self.root + pointer("fixings", name)
            is_price = name in self.source.equities
            if not is_price and name not in self.indices:
                raise InputError(at, f"is no index or equity{suggest(name, [*self.indices, *self.source.equities])}")
            for day, value in series.items():
                if day > self.source.as_of:
                    raise InputError(f"{at}/{day}", "is after as_of")
                if is_price and value <= 0:
                    raise InputError(f"{at}/{day}", "a price is positive")
                if not is_price and abs(value) >= 1:
                    raise InputError(f"{at}/{day}", f"a rate is a decimal, so {value:g}% is {value / 100:g}")

    def _build_calendar(self, name: str, at: str) -> Calendar:
        built_in: set[str] = set()
        holidays: set[int] = set()
        for part in name.split("+"):
            if own := self.source.calendars.get(part):
                holidays.update(map(to_day, own.holidays))
                part = own.base
            if part not in BUILT_IN:
                raise InputError(at, f"unknown calendar '{part}'{suggest(part, [*BUILT_IN, *self.source.calendars])}")
            built_in.add(part)
        calendar = joint_calendar(tuple(sorted(built_in)), tuple(sorted(holidays)))
        if holidays and np.diff(np.flatnonzero(calendar.is_open)).max() > _MOST_HOLIDAYS_IN_A_ROW + 1:
            raise InputError(at, f"is closed for more than {_MOST_HOLIDAYS_IN_A_ROW} days in a row")
        return calendar


def _tenor_months(name: str, index: RateIndex) -> int | None:
    if index.kind == "overnight":
        return None
    named = re.search(r"(?<![0-9])([12346]M|12M|1Y)$", name)
    frequency = None if index.float_frequency == "1Y" else index.float_frequency  # 1Y may be only the default
    tenor = index.tenor or (named[0] if named else frequency)
    return None if tenor is None else months_in(tenor)
