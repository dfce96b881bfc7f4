"""What a file holds, whatever its format: trades, each with the names by which the file says whose it is."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pydantic import RootModel

from app.books.storable import trade_errors
from app.files.xml_nodes import UnsupportedError
from app.schemas.errors import FieldError, InputError, pointer
from app.schemas.netting import Csa
from app.schemas.parsing import validate
from app.schemas.trades import Trade


class _OneTrade(RootModel[Trade]):
    pass


@dataclass
class Entry:
    """One trade of a file. With no `trade` it is dead, hidden, unsupported, or among the file's errors."""

    id: str
    place: str  # as a person would look for it, such as "row 5"
    at: str  # the pointer of an error about it
    trade: Trade | None = None
    counterparty: tuple[str, ...] = ()  # all the names that the file has for it
    netting_set: str | None = None
    dead_status: str | None = None
    is_hidden: bool = False
    unsupported: str | None = None  # the reason
    unsupported_field: str = ""

    def error(self, message: str, field: str = "") -> FieldError:
        place = f"{self.place}, {field}" if field else self.place
        return FieldError(pointer=f"{self.at}/{field}".rstrip("/"), message=f"{place}: {message}")


@dataclass
class CsaEntry:
    """A netting set's collateral terms, or the `fault` that keeps them from being read."""

    netting_set: str
    csa: Csa | None = None
    fault: str | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class IgnoredNames:
    """A blotter's column that says whose its trades are, and that the user asked to leave unread."""

    heading: str
    is_counterparty: bool  # or else it is the netting set
    cells: dict[int, str]  # by row


@dataclass
class TradeFile:
    entries: list[Entry] = field(default_factory=list)
    csas: dict[str, CsaEntry] = field(default_factory=dict)  # by netting set, if it is a file of those
    errors: list[FieldError] = field(default_factory=list)  # of rows that could not be read
    ignored_columns: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    ignored_names: list[IgnoredNames] = field(default_factory=list)


def xml_entry(trade_id: str, read: Callable[[Entry], dict[str, Any]]) -> Entry:
    """Return the entry of one trade in an XML file. `read` gives its fields, and may fill in whose it is."""
    entry = Entry(trade_id, f"trade '{trade_id}'", pointer("trades", trade_id))
    try:
        fields = read(entry)
        if entry.dead_status is None:
            entry.trade = _fit_to_store(_as_json({"id": trade_id} | fields))
    except UnsupportedError as error:
        entry.unsupported = str(error)
    except InputError as error:
        causes = (
            f"{each.pointer.strip('/').replace('/', '.')}: {each.message}".lstrip(": ") for each in error.errors[:3]
        )
        entry.unsupported = "; ".join(causes)
    return entry


def _fit_to_store(fields: Any) -> Trade:
    trade = validate(_OneTrade, fields).root
    if errors := trade_errors([trade], [""]):
        raise InputError.of(errors)
    return trade


def _as_json(value: Any) -> Any:
    """Return fields as a client would send them: dates as text, and nothing that is empty."""
    if isinstance(value, dict):
        return {str(name): _as_json(each) for name, each in value.items() if each not in (None, [], {})}
    if isinstance(value, list | tuple):
        return [_as_json(each) for each in value]
    return value if isinstance(value, str | int | float) else str(value)
