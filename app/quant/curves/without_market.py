"""Reference data for listing a trade's whole life: before any of it, with no fixing, and with no curve."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

from app.quant.curves.reference_data import ReferenceData
from app.quant.dates.calendars import Calendar
from app.schemas.conventions import RateIndex
from app.schemas.errors import InputError
from app.schemas.index_names import IndexField
from app.schemas.market import Market

_TENOR_IN_NAME = re.compile(r"(?<![0-9])(?!1D)[1-9][0-9]{0,2}[DWMY]$")


class WithoutMarket(ReferenceData):
    """An index or a calendar that is not built in is taken from a market, if one is given, or else is guessed.

    Attributes:
        guessed: the names of those that were.
    """

    def __init__(self, as_of: date, indices: Iterable[IndexField], market: Market | None = None) -> None:
        kept = {} if market is None else {name: getattr(market, name) for name in ("indices", "calendars", "equities")}
        super().__init__(Market.model_construct(as_of=as_of, base_currency="", curves={}, **kept))
        self.guessed: list[str] = []
        for _, name, currency in indices:
            if name not in self.indices:
                self.guessed.append(name)
                self.indices.own[name] = self._guessed_index(name, currency or name[:3])

    def calendar(self, name: str, at: str) -> Calendar:
        try:
            return super().calendar(name, at)
        except InputError:
            self.guessed += [] if name in self.guessed else [name]
            return super().calendar("WEEKENDS", at)

    def _guessed_index(self, name: str, currency: str) -> RateIndex:
        """Return an index on its currency's calendar: a term rate if its name ends in a tenor."""
        tenor = _TENOR_IN_NAME.search(name)
        terms: dict[str, Any] = {"currency": currency, "calendar": self.settlement_calendar_name(currency)}
        if tenor is None:
            return RateIndex.model_construct(kind="overnight", day_count="ACT/360", **terms)
        terms |= {"tenor": tenor[0], "float_frequency": tenor[0]}
        return RateIndex.model_construct(kind="term", day_count="ACT/360", fixing_lag=2, **terms)
