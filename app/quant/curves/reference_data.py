"""The part of a market that resolving a trade needs: indices, calendars and past fixings."""

import re
from collections.abc import Mapping
from datetime import date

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
    """A market's indices, calendars, equities and fixings, looked up by name.

    A look-up that fails raises an input error at `at`, the field that named the thing.

    Attributes:
        source: the market as the request gave it.
        root: its JSON pointer in the request.
        as_of: today, in days since 1970.
        indices: the standard indices and the market's own, also under the spellings that its curves use.
    """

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
        """Return an index's conventions. If a currency is given, refuse an index of any other."""
        index = self.indices.get(name)
        if index is None:
            hint = suggest(name, self.indices)
            raise InputError(at, f"unknown index '{name}', which market.indices could define{hint}")
        if currency is not None and index.currency != currency:
            raise InputError(at, f"{name} is an index of {index.currency}, not of {currency}")
        return index

    def curve_spelling(self, index: str) -> str:
        """Return the name under which the market would have an index's curve."""
        for spelling, standard in self._standard_names.items():
            if standard == index:
                return spelling
        return index

    def leading_index(self, currency: str) -> RateIndex | None:
        """Return the index that sets a currency's default conventions: an overnight one if there is one."""
        name = _leading_index_name(self.indices, currency)
        return None if name is None else self.indices[name]

    def index_months(self, name: str) -> int | None:
        """Return a term index's tenor in months. It is None for an overnight index, and where it is unknown."""
        return self._index_months[name]

    def settlement_calendar_name(self, currency: str) -> str:
        """Return the calendar on which a currency is paid: that of the market's own index of it, if there is one."""
        name = _leading_index_name(self.source.indices, currency)
        return OF_CURRENCY.get(currency, "WEEKENDS") if name is None else self.indices[name].calendar

    def home_calendar(self) -> Calendar:
        """Return the calendar of the base currency's leading index, or weekdays if it has none."""
        index = self.leading_index(self.base_currency)
        return self.calendar(index.calendar if index else "WEEKENDS", self.root)

    def equity(self, name: str, at: str) -> Equity:
        """Return the equity of this name in `market.equities`."""
        if name not in self.source.equities:
            raise InputError(at, f"market.equities has no '{name}'{suggest(name, self.source.equities)}")
        return self.source.equities[name]

    def calendar(self, name: str, at: str) -> Calendar:
        """Return a built-in calendar or one of the market's own. Names joined by `+` give the days open in all."""
        if name not in self._calendars:
            self._calendars[name] = self._build_calendar(name, at)
        return self._calendars[name]

    def fixings(self, name: str, days: Ints) -> Floats:
        """Return the fixings on these days since 1970, NaN where the market has none."""
        fixings = self.source.fixings
        series = fixings.get(name, {})
        standard = self._standard_names.get(name)
        if standard is not None:  # fixings may be under either spelling
            series = fixings.get(standard, {}) | series
        return np.array([series.get(to_date(day), np.nan) for day in days.tolist()], dtype=np.float64)

    def check_reference_data(self) -> None:
        """Refuse definitions and fixings that are wrong, whether or not a trade uses them."""
        for name, index in self.source.indices.items():
            self.calendar(index.calendar, self.root + pointer("indices", name, "calendar"))
        for name in self.source.calendars:
            self.calendar(name, self.root + pointer("calendars", name))
        for name, series in self.source.fixings.items():
            self._check_fixings(name, series)

    def _check_fixings(self, name: str, series: Mapping[date, float]) -> None:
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
            base = part
            custom = self.source.calendars.get(part)
            if custom is not None:
                holidays.update(map(to_day, custom.holidays))
                base = custom.base
            if base not in BUILT_IN:
                raise InputError(at, f"unknown calendar '{base}'{suggest(base, [*BUILT_IN, *self.source.calendars])}")
            built_in.add(base)
        calendar = joint_calendar(tuple(sorted(built_in)), tuple(sorted(holidays)))
        if holidays:
            longest_closure = np.diff(np.flatnonzero(calendar.is_open)).max() - 1
            if longest_closure > _MOST_HOLIDAYS_IN_A_ROW:
                raise InputError(at, f"is closed for more than {_MOST_HOLIDAYS_IN_A_ROW} days in a row")
        return calendar


def _leading_index_name(indices: Mapping[str, RateIndex], currency: str) -> str | None:
    """Return the first by name of a currency's overnight indices, or else of its term indices."""
    names = [name for name, index in indices.items() if index.currency == currency]
    return min(names, key=lambda name: (indices[name].kind != "overnight", name), default=None)


def _tenor_months(name: str, index: RateIndex) -> int | None:
    """Return a term index's tenor: the one it states, or else the one that ends its name, or else its frequency."""
    if index.kind == "overnight":
        return None
    if index.tenor is not None:
        return months_in(index.tenor)
    tenor_in_name = re.search(r"(?<![0-9])([12346]M|12M|1Y)$", name)
    if tenor_in_name is not None:
        return months_in(tenor_in_name[0])
    if index.float_frequency == "1Y":  # which may be only the default
        return None
    return months_in(index.float_frequency)
