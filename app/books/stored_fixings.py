"""Stored series of fixings, added to a market. Its own fixings win, and those after its date are left out."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from app.books.shelf import why_absent
from app.engine.hashing import digest
from app.schemas.errors import InputError
from app.schemas.index_spellings import standard_index_name
from app.schemas.market import Market
from app.schemas.references import split_reference
from app.schemas.standard_indices import STANDARD_INDICES
from app.store.cache import Recent
from app.store.documents import DocumentStore, Head

_KEPT_BYTES = 40_000_000  # of series, and again of markets that have them
_BYTES_A_FIXING = 100
_LEAST_BYTES = 1_000_000  # of a market, which stays in memory for as long as its copy with fixings does


class Series(NamedTuple):
    head: Head
    fixings: dict[date, float]  # in order of date


class _Choice(NamedTuple):
    """The series that one market takes, and that market with them."""

    market: Market
    heads: list[Head]


class StoredFixings:
    def __init__(self, documents: DocumentStore) -> None:
        self._documents = documents
        self._series = Recent[Series](_KEPT_BYTES)
        self._choices = Recent[_Choice](_KEPT_BYTES)

    def add_to(
        self, market: Market, references: Sequence[str] | None = None, *, content_hash: str | None = None, at: str = ""
    ) -> tuple[Market, list[Head]]:
        """Return the market with stored fixings, and the versions that those are of.

        Args:
            references: the series, each as `index` or `index@version`. None for the latest of all that it could use.
            content_hash: of a stored market, which saves adding the same series to it again.
            at: points at the references, for errors.
        """
        versions = self._documents.last_versions("fixings") if references is None else self._named(references, at)
        if not versions:
            return market, []
        key = None if content_hash is None else digest(content_hash, repr(versions), str(references is None))
        if key is not None and (known := self._choices.get(key)) is not None:
            return known

        names = _names_in(market, list(versions))
        for number, name in enumerate(versions if references is not None else ()):
            if name not in names:
                raise InputError(f"{at}/{number}", f"the market has no use for the fixings of {name}")
        found = [series for name in sorted(names) if (series := self._read(name, versions[name])) is not None]
        choice = _Choice(_with_series(market, found, names), [series.head for series in found])
        if key is not None:
            count = sum(map(len, choice.market.fixings.values()))
            self._choices.keep(key, choice, _LEAST_BYTES + _BYTES_A_FIXING * count)
        return choice

    def _named(self, references: Sequence[str], at: str) -> dict[str, int]:
        wanted = [(self._spelt(name), version) for name, version in map(split_reference, references)]
        unread = [each for each in wanted if self._series.get(f"{each[0]}@{each[1]}") is None]
        heads = dict(zip(unread, self._documents.heads("fixings", unread), strict=True)) if unread else {}
        versions: dict[str, int] = {}
        for number, (name, version) in enumerate(wanted):
            if (name, version) in heads:
                if (head := heads[name, version]) is None:
                    raise InputError(f"{at}/{number}", why_absent(self._documents, "fixings", name, version=version))
                version = head.info.version
            if name in versions:
                raise InputError(f"{at}/{number}", f"{name} is repeated")
            assert version is not None
            versions[name] = version
        return versions

    def _spelt(self, name: str) -> str:
        standard = standard_index_name(name, None)
        return name if standard in (None, name) or self._documents.last("fixings", name) else str(standard)

    def _read(self, name: str, version: int) -> Series | None:
        """Return None for the version that retired a series."""
        key = f"{name}@{version}"
        if (series := self._series.get(key)) is None:
            if (head := self._documents.head("fixings", name, version)) is None:
                return None
            content = self._documents.pieces("fixings", head.info).document()
            series = Series(head, {date.fromisoformat(day): content[day] for day in sorted(content)})
            self._series.keep(key, series, _BYTES_A_FIXING * (len(content) + 1))
        return series


def _names_in(market: Market, stored: Sequence[str]) -> dict[str, list[str]]:
    """Return each stored series that a market could use, with the names under which the market would look it up."""
    with_fx_rates = {code for pair in market.fx_rates for code in (pair[:3], pair[3:])}
    projected = {standard_index_name(curve.index or name, None) for name, curve in market.curves.items()}
    own_spellings = [(standard_index_name(name, index.currency), name) for name, index in market.indices.items()]

    def is_known(name: str) -> bool:
        if name in market.indices or name in market.equities or name in projected:
            return True
        if name in STANDARD_INDICES:
            return STANDARD_INDICES[name].currency in (market.base_currency, *with_fx_rates)
        return name[:3] != name[3:] and {name[:3], name[3:]} <= with_fx_rates

    names = {name: [name] for name in stored if is_known(name)}
    for standard, own in own_spellings:
        if standard is not None and standard in stored and own not in stored:
            names.setdefault(standard, []).append(own)
    return names


def _with_series(market: Market, found: Sequence[Series], names: dict[str, list[str]]) -> Market:
    fixings = dict(market.fixings)
    for series in found:
        for name in names[series.head.info.id]:
            inverse = market.fixings.get(name[3:] + name[:3], {}) if len(name) == 6 else {}  # a pair, the other way up
            past = {day: value for day, value in series.fixings.items() if day <= market.as_of and day not in inverse}
            if past:
                fixings[name] = past | market.fixings.get(name, {})
    return market.model_copy(update={"fixings": dict(sorted(fixings.items()))}) if found else market
