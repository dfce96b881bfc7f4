"""Checking fixings, and merging them into their stored series."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Literal, NamedTuple

from app.books import shadowed_fixings
from app.books.bookkeeper import Bookkeeper
from app.books.versions import Writer, outcome
from app.quant.curves.fx_spots import looks_inverted
from app.quant.curves.reference_data import fixing_fault
from app.quant.dates.built_in_calendars import OF_CURRENCY
from app.schemas.documents import DocumentVersion
from app.schemas.errors import MOST_ERRORS, FieldError, InputError, pointer, suggest
from app.schemas.index_spellings import standard_index_name
from app.schemas.standard_indices import STANDARD_INDICES
from app.schemas.unlikely_rates import as_percentage, is_unlikely_rate
from app.schemas.wording import first_warnings
from app.store.changes import Json
from app.store.documents import DocumentStore

NewValues = Mapping[date, float | None]  # None removes a date


class _Subject(NamedTuple):
    """What a series is of."""

    name: str  # under which it is stored
    kind: Literal["index", "equity", "pair", "unknown"]
    warning: str | None = None


class FixingsKeeper:
    def __init__(self, documents: DocumentStore, bookkeeper: Bookkeeper) -> None:
        self._documents = documents
        self._versions = bookkeeper.versions
        self._market_names = bookkeeper.market_names

    def stored_name(self, name: str) -> str:
        """Return the id of a series, however its index is spelt."""
        return name if self._documents.last("fixings", name) else self._subject(name).name

    def merge(self, name: str, values: NewValues, writer: Writer) -> tuple[DocumentVersion, bool]:
        """Return the series' version, and whether that is new: values that are stored already make none."""
        subject = self._subject(name)
        given = {day: value for day, value in values.items() if value is not None}
        self._check(subject, given)
        corrections: list[str] = []
        is_different = False

        def change_of(stored: Json) -> Json | None:
            nonlocal is_different
            new = {str(day): value for day, value in sorted(values.items()) if stored.get(str(day)) != value}
            corrections[:] = [
                f"the {subject.name} fixing of {day} was {stored[day]:g}, and is now {value:g}"
                for day, value in new.items()
                if day in stored and value is not None
            ]
            is_different = bool(new)
            return {"set": new} if new else None

        info = self._versions.amend("fixings", subject.name, change_of, writer=writer, may_create=bool(given))
        by_date = {str(day): value for day, value in given.items()}
        shadowed = shadowed_fixings.of_new_fixings(subject.name, by_date, self._documents)
        warnings = [*filter(None, [subject.warning]), *shadowed, *_unlikely(subject, given), *corrections]
        return outcome(info, writer, first_warnings(warnings)), is_different

    def _subject(self, name: str) -> _Subject:
        if name in STANDARD_INDICES or name in self._market_names.indices():
            return _Subject(name, "index")
        if name in self._market_names.equities():
            return _Subject(name, "equity")
        if (standard := standard_index_name(name, None)) is not None:
            return _Subject(standard, "index", f"the fixings of '{name}' are stored as those of {standard}")
        if name[:3] != name[3:] and {name[:3], name[3:]} <= OF_CURRENCY.keys():
            return _Subject(name, "pair")
        hint = suggest(name, [*STANDARD_INDICES, *self._market_names.indices(), *self._market_names.equities()])
        warning = f"'{name}' is no standard index or pair, and no stored market has it, so nothing uses these yet{hint}"
        return _Subject(name, "unknown", warning)

    def _check(self, subject: _Subject, given: Mapping[date, float]) -> None:
        inverse = subject.name[3:] + subject.name[:3]
        if subject.kind == "pair" and self._documents.head("fixings", inverse) is not None:
            raise InputError("", f"the fixings of this pair are stored as {inverse}: give them in that order")
        if subject.kind == "unknown":
            return
        errors = [
            FieldError(pointer=pointer(day), message=fault)
            for day, value in given.items()
            if (fault := fixing_fault(value, is_price=subject.kind != "index")) is not None
        ]
        if errors:
            raise InputError.of(errors[:MOST_ERRORS])


def _unlikely(subject: _Subject, given: Mapping[date, float]) -> Iterator[str]:
    name = subject.name
    for day, value in given.items():
        if subject.kind == "pair" and looks_inverted(name[:3], name[3:], value):
            yield f"the {name} fixing of {day} is {value:g}, the price of one {name[:3]} in {name[3:]}: is it inverted?"
        elif name in STANDARD_INDICES and is_unlikely_rate(value, STANDARD_INDICES[name].currency):
            yield as_percentage(f"the {name} fixing of {day}", value)
