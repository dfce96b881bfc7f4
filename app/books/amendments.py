"""What an import asks of one netting set, and what that changes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from app.schemas.base import Schema
from app.schemas.errors import InputError
from app.schemas.files import FieldChange, SetImport, TradeChange
from app.schemas.netting import Csa
from app.schemas.trades import MAX_TRADES, TRADE, Trade
from app.schemas.wording import some_of
from app.store.changes import Json, apply_changes


@dataclass
class Amendment:
    """Its trades have been checked, and their ids differ."""

    netting_set: str
    counterparty: str  # whose trades these are
    is_new: bool = False
    group: str | None = None  # for a set that is new
    trades: list[Trade] = field(default_factory=list)
    ended: set[str] = field(default_factory=set)  # the ids of trades to remove, if they are booked
    skipped: set[str] = field(default_factory=set)  # the ids of trades to leave as they are
    is_whole_book: bool = False  # any other trade is removed
    may_replace: bool = True
    sets_csa: bool = False
    csa: Csa | None = None


@dataclass(frozen=True)
class Amended:
    content: Json
    change: Json | None  # the one change that makes it of the version before, if there is one
    report: SetImport  # with the version still to be filled in

    @property
    def is_different(self) -> bool:
        report = self.report
        return any((report.created, report.added, report.changed, report.removed, report.csa_changes))


def amended(before: Json, amendment: Amendment, incoming: Sequence[Json]) -> Amended:
    """Return a netting set after an amendment, whose trades are given as they are to be stored."""
    booked = {trade["id"]: trade for trade in before.get("trades", [])}
    repeated = [trade for trade in incoming if trade["id"] in booked]
    staying = amendment.skipped | {trade["id"] for trade in incoming}
    removed = [each for each in booked if each in amendment.ended or (amendment.is_whole_book and each not in staying)]
    touched = sorted({trade["id"] for trade in repeated} | (amendment.ended & booked.keys()))
    if touched and not amendment.may_replace:
        raise InputError("", f"already booked, and replace is off: {some_of(touched)}")
    check_size(len(booked) + len(incoming) - len(repeated) - len(removed))

    changes: list[Json] = [{"remove": each} for each in removed]
    if incoming:
        changes.append({"book": list(incoming)})
    csa_changes: list[FieldChange] = []
    if amendment.sets_csa:
        check_csa_fits(amendment.csa, before)
        changes.append({"csa": amendment.csa and amendment.csa.model_dump(mode="json", exclude_unset=True)})
        old = Csa.model_validate(before["csa"]) if before.get("csa") else None
        csa_changes = list(_differences(_in_full(old), _in_full(amendment.csa), "csa"))
    report = SetImport(
        id=amendment.netting_set,
        version=0,
        imported=len(incoming),
        replaced=len(repeated),
        created=amendment.is_new,
        added=[trade["id"] for trade in incoming if trade["id"] not in booked],
        changed=[change for trade in repeated if (change := _change_of(booked[trade["id"]], trade))],
        removed=removed,
        csa_changes=csa_changes,
    )
    return Amended(apply_changes(before, changes), changes[0] if len(changes) == 1 else None, report)


def check_size(trade_count: int) -> None:
    if trade_count > MAX_TRADES:
        raise InputError("", f"a netting set holds at most {MAX_TRADES:,} trades")


def check_csa_fits(csa: Csa | None, netting_set: Json) -> None:
    if csa is not None and not netting_set.get("netting", True):
        raise InputError("", "a csa is called on the net value, and this set has netting: false")


def _change_of(booked: Json, imported: Json) -> TradeChange | None:
    if booked == imported:
        return None
    fields = list(_differences(_in_full(TRADE.validate_python(booked)), _in_full(TRADE.validate_python(imported)), ""))
    return TradeChange(id=booked["id"], fields=fields) if fields else None


def _in_full(terms: Schema | None) -> Json | None:
    """A field that is left out is the same as one that is given its default."""
    return None if terms is None else terms.model_dump(mode="json")


def _differences(booked: Any, imported: Any, path: str) -> Iterator[FieldChange]:
    if isinstance(booked, list) and isinstance(imported, list) and len(booked) == len(imported):
        booked = dict(enumerate(booked))
        imported = dict(enumerate(imported))
    if isinstance(booked, dict) and isinstance(imported, dict):
        for name in booked | imported:
            yield from _differences(booked.get(name), imported.get(name), f"{path}.{name}".lstrip("."))
    elif booked != imported:
        yield FieldChange(field=path, booked=booked, imported=imported)
