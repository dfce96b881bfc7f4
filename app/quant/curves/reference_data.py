"""The part of a market that resolving a trade needs: indices, calendars and past fixings."""

import re
from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.dates.built_in_calendars import BUILT_IN, OF_CURRENCY
from app.quant.dates.calendars import Calendar, joint_calendar
from app.quant.dates.daycounts import year_fraction
from app.quant.dates.days import to_day
from app.schemas.conventions import RateIndex
from app.schemas.errors import InputError, pointer, suggest
from app.schemas.index_names import spelled_curves
from app.schemas.market import Equity, Market
from app.schemas.standard_indices import CORE_INDICES, MAIN_INDICES, STANDARD_INDICES

_MOST_HOLIDAYS_IN_A_ROW = 14


class Indices(Mapping[str, RateIndex]):
    """A market's own indices, and then the standard ones, which all markets share and none has to hold."""

    def __init__(self, own: Mapping[str, RateIndex]) -> None:
        self.own = dict(own)

    def __getitem__(self, name: str) -> RateIndex:
        return self.own.get(name) or STANDARD_INDICES[name]

    def __contains__(self, name: object) -> bool:
        return name in self.own or name in STANDARD_INDICES

    def __iter__(self) -> Iterator[str]:
        return iter(STANDARD_INDICES | self.own)

    def __len__(self) -> int:
        return len(STANDARD_INDICES.keys() | self.own.keys())


class ReferenceData:
    """A market's indices, calendars, equities and fixings, looked up by name.

    A look-up that fails raises an input error at `at`, the field that named the thing.

    Attributes:
        source: the market as the request gave it.
        root: its JSON pointer in the request.
        as_of: today, in days since 1970.
        indices: the standard indices and the market's own, also under the spellings that its curves use.
        first_indices: those among them that a rule takes first: the market's own, and the core standard ones.
    """

    def __init__(self, market: Market, root: str = "/market") -> None:
        self.source = market
        self.root = root
        self.as_of = to_day(market.as_of)
        self.base_currency = market.base_currency
        self.indices = Indices(market.indices)
        self._standard_names = spelled_curves(market)
        self.indices.own |= {name: self.indices[standard] for name, standard in self._standard_names.items()}
        self.first_indices = {name: self.indices[name] for name in (*CORE_INDICES, *market.indices)}
        self.first_indices |= {
            name: self.indices[name] for name, standard in self._standard_names.items() if standard in CORE_INDICES
        }
        self._calendars: dict[str, Calendar] = {}
        self._fixings: dict[str, Floats] = {}  # the days and the rates of those that have been looked up

    def index(self, name: str, at: str, currency: str | None = None) -> RateIndex:
        """Return an index's conventions. If a currency is given, refuse an index of any other."""
        index = self.indices.get(name)
        if index is None:
            hint = suggest(name, self.indices)
            raise InputError(at, f"unknown index '{name}', which market.indices could define{hint}")
        if currency is not None and index.currency != currency:
            raise InputError(at, f"{name} is an index of {index.currency}, not of {currency}")
        return index

    def has_curve(self, index: str) -> bool:
        """Return whether the market projects an index."""
        return index in self.source.curves

    def curve_spelling(self, index: str) -> str:
        """Return the name under which the market would have an index's curve."""
        for spelling, standard in self._standard_names.items():
            if standard == index:
                return spelling
        return index

    def leading_index(self, currency: str) -> RateIndex | None:
        """Return the index that sets a currency's default conventions: an overnight one if there is one."""
        name = _leading_index_name(self.first_indices, currency) or MAIN_INDICES.get(currency)
        return None if name is None else self.indices[name]

    def index_tenor(self, name: str) -> str | None:
        """Return a term index's tenor: the one it states, or else the one that ends its name, or else its frequency.

        It is None for an overnight index, and where it is unknown.
        """
        index = self.indices[name]
        if index.kind == "overnight" or index.tenor is not None:
            return index.tenor
        if tenor_in_name := re.search(r"(?<![0-9])([12346]M|12M|1Y)$", name):
            return tenor_in_name[0]
        return None if index.float_frequency in ("1Y", "term") else index.float_frequency  # 1Y may be only the default

    def index_years(self, name: str, start: Ints, end: Ints) -> Floats:
        """Return year fractions in an index's day count."""
        index = self.indices[name]
        return year_fraction(index.day_count, start, end, calendar=self.calendar(index.calendar, self.root))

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
        if name not in self._fixings:
            fixings = self.source.fixings
            series = fixings.get(self._standard_names.get(name, ""), {}) | fixings.get(name, {})  # in either spelling
            by_day = sorted((to_day(day), rate) for day, rate in series.items())
            self._fixings[name] = np.array([*by_day, (np.inf, np.nan)]).T.copy()
        known_days, rates = self._fixings[name]
        place = np.searchsorted(known_days, days)
        return np.where(known_days[place] == days, rates[place], np.nan)

    def fx_fixings(self, currency: str, priced_in: str, days: Ints) -> Floats:
        """Return the price of a currency in another on these days, from the fixings of their pair in either order."""
        direct = self.fixings(currency + priced_in, days)
        return np.where(np.isnan(direct), 1 / self.fixings(priced_in + currency, days), direct)

    def may_have_fixings(self, name: str) -> bool:
        """Return whether a name is of an index, an equity or a pair of currencies."""
        return name in self.indices or name in self.source.equities or self._is_currency_pair(name)

    def check_reference_data(self) -> None:
        """Refuse definitions and fixings that are wrong, whether or not a trade uses them."""
        for name, index in self.source.indices.items():
            self.calendar(index.calendar, self.root + pointer("indices", name, "calendar"))
            self.calendar(index.swap_calendar or index.calendar, self.root + pointer("indices", name, "swap_calendar"))
        for name in self.source.calendars:
            self.calendar(name, self.root + pointer("calendars", name))
        for name, series in self.source.fixings.items():
            self._check_fixings(name, series)

    def _check_fixings(self, name: str, series: Mapping[date, float]) -> None:
        at = self.root + pointer("fixings", name)
        is_price = name in self.source.equities or (name not in self.indices and self._is_currency_pair(name))
        if not self.may_have_fixings(name):
            hint = suggest(name, [*self.indices, *self.source.equities, *self.source.fx_rates])
            raise InputError(at, f"is no index or equity, nor a pair of the market's currencies{hint}")
        for day, value in series.items():
            if day > self.source.as_of:
                raise InputError(f"{at}/{day}", "is after as_of")
            if (fault := fixing_fault(value, is_price=is_price)) is not None:
                raise InputError(f"{at}/{day}", fault)

    def _is_currency_pair(self, name: str) -> bool:
        currencies = {code for pair in self.source.fx_rates for code in (pair[:3], pair[3:])} | OF_CURRENCY.keys()
        return name[:3] in currencies and name[3:] in currencies and name[:3] != name[3:]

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


def fixing_fault(value: float, *, is_price: bool) -> str | None:
    """Say why a number cannot be a fixing, if it cannot."""
    if is_price:
        return "a price is positive" if value <= 0 else None
    return f"a rate is a decimal, so {value:g}% is {value / 100:g}" if abs(value) >= 1 else None


def _leading_index_name(indices: Mapping[str, RateIndex], currency: str) -> str | None:
    """Return the first by name of a currency's overnight indices, or else of its term indices."""
    names = [name for name, index in indices.items() if index.currency == currency]
    return min(names, key=lambda name: (indices[name].kind != "overnight", name), default=None)
