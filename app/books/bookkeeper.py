"""Writing stored documents: whole, or a netting set trade by trade. No concurrent change is lost."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from weakref import WeakValueDictionary

import orjson

from app.books.booking_warnings import csa_warnings, index_warnings, rate_warnings
from app.books.market_indices import MarketIndices
from app.books.storable import check_market, check_trades
from app.schemas.base import Schema
from app.schemas.documents import NOTHING_CHANGED, Collection, DocumentVersion
from app.schemas.errors import InputError
from app.schemas.index_names import index_fields, with_standard_indices
from app.schemas.market import Market
from app.schemas.netting import Csa, NettingSet
from app.schemas.standard_indices import STANDARD_INDICES
from app.schemas.trades import MAX_TRADES, Trade
from app.store.changes import Json, apply_changes
from app.store.documents import Head
from app.store.stores import Stores

_SETS: Collection = "netting-sets"


class NotStoredError(Exception):
    """There is no such document, or no such trade in it."""


class ChangedError(Exception):
    """The document is not at the version that the writer expects."""


@dataclass(frozen=True)
class Writer:
    """Who writes, and on what condition."""

    caller: str | None = None
    versions: Sequence[str] | None = None  # one of these must be the latest; "*" stands for any
    only_new: bool = False
    dry_run: bool = False  # make every check, and store nothing


def as_sent(document: Schema) -> Json:
    return document.model_dump(mode="json", exclude_unset=True)


class Bookkeeper:
    def __init__(self, stores: Stores) -> None:
        self._documents = stores.documents
        self._market_indices = MarketIndices(stores.documents)
        self._locks: WeakValueDictionary[tuple[str, str], threading.Lock] = WeakValueDictionary()

    def put(self, collection: Collection, name: str, document: Schema, writer: Writer) -> DocumentVersion:
        warnings: list[str] = []
        if isinstance(document, Market):
            check_market(document)
        elif isinstance(document, NettingSet):
            check_trades(document.trades, [f"/trades/{number}" for number in range(len(document.trades))])
            trades, warnings = self._review(document.trades)
            warnings += csa_warnings(document.csa)
            if trades:
                document = document.model_copy(update={"trades": trades})
        content = as_sent(document)
        with self._lock(collection, name):
            while True:
                head = self._documents.head(collection, name)
                version = _expected_version(name, head, writer)
                if writer.dry_run:
                    return _outcome(head.info if head else _no_version(name, writer), writer, warnings)
                if info := self._add(collection, name=name, version=version + 1, content=content, writer=writer):
                    return _outcome(info, writer, warnings)

    def counterparty_of(self, name: str) -> str:
        counterparty = self._latest_set(name).info.counterparty
        assert counterparty is not None
        return counterparty

    def book(
        self,
        name: str,
        trades: Sequence[Trade],
        writer: Writer,
        *,
        replace: bool = True,
        counterparty: str | None = None,
    ) -> tuple[DocumentVersion, int]:
        """Add trades, already checked, in place of any with the same id. Return also how many were replaced.

        Args:
            counterparty: whose trades these are, if they were checked against the netting set's counterparty.
        """
        trades, warnings = self._review(trades)
        incoming = {trade.id: as_sent(trade) for trade in trades}
        replaced = 0

        def check(netting_set: Json) -> None:
            nonlocal replaced
            if counterparty not in (None, netting_set["counterparty"]):
                raise ChangedError(f"'{name}' now has the counterparty '{netting_set['counterparty']}'")
            booked = _trade_ids(netting_set)
            repeated = booked & incoming.keys()
            if repeated and not replace:
                raise InputError("", f"already booked, and replace is off: {', '.join(sorted(repeated)[:20])}")
            if len(booked) + len(incoming) - len(repeated) > MAX_TRADES:
                raise InputError("", f"a netting set holds at most {MAX_TRADES:,} trades")
            replaced = len(repeated)

        info = self._amend(name, change={"book": list(incoming.values())}, check=check, writer=writer)
        return _outcome(info, writer, warnings), replaced

    def remove(self, name: str, trade_id: str, writer: Writer) -> DocumentVersion:
        def check(netting_set: Json) -> None:
            if trade_id not in _trade_ids(netting_set):
                raise NotStoredError(f"netting set '{name}' has no trade '{trade_id}'")

        return _outcome(self._amend(name, change={"remove": trade_id}, check=check, writer=writer), writer, warnings=[])

    def amend_csa(self, name: str, csa: Csa | None, writer: Writer) -> DocumentVersion:
        def check(netting_set: Json) -> None:
            if csa is not None and not netting_set.get("netting", True):
                raise InputError("", "a csa is called on the net value, and this set has netting: false")

        info = self._amend(name, change={"csa": None if csa is None else as_sent(csa)}, check=check, writer=writer)
        return _outcome(info, writer, csa_warnings(csa))

    def _review(self, trades: Sequence[Trade]) -> tuple[tuple[Trade, ...], list[str]]:
        """Return the trades as they are stored, with the standard names of their indices, and what to warn of."""
        warnings = rate_warnings(trades)
        if all(index.name in STANDARD_INDICES for trade in trades for index in index_fields(trade)):
            return tuple(trades), warnings
        known = self._market_indices.names()
        return tuple(with_standard_indices(trade, known) for trade in trades), warnings + index_warnings(trades, known)

    def _latest_set(self, name: str) -> Head:
        if (head := self._documents.head(_SETS, name)) is None:
            raise NotStoredError(f"there is no '{name}' in /v1/{_SETS}")
        return head

    def _amend(self, name: str, change: Json, check: Callable[[Json], None], writer: Writer) -> DocumentVersion:
        """Apply a change to the latest version if `check` lets it, and again if another gateway wrote first."""
        with self._lock(_SETS, name):
            while True:
                head = self._latest_set(name)
                version = _expected_version(name, head, writer)
                pieces = self._documents.pieces(_SETS, head.info)
                before = pieces.document()
                check(before)
                if writer.dry_run:
                    return head.info
                after = apply_changes(before, [change])
                if info := self._add(
                    _SETS,
                    name=name,
                    version=version + 1,
                    content=after,
                    writer=writer,
                    change=pieces.extended_by(change),
                ):
                    return info

    def _lock(self, collection: Collection, name: str) -> threading.Lock:
        """Return the lock that saves this gateway's writers of one document from trying again."""
        return self._locks.setdefault((collection, name), threading.Lock())

    def _add(
        self,
        collection: Collection,
        name: str,
        version: int,
        content: Json,
        writer: Writer,
        change: bytes | None = None,
    ) -> DocumentVersion | None:
        summary = dict(_summary(content))
        return self._documents.add(
            collection,
            name=name,
            version=version,
            content=orjson.dumps(content),
            summary=summary,
            author=writer.caller,
            change=change,
        )


def _expected_version(name: str, head: Head | None, writer: Writer) -> int:
    """Return the latest version, or 0 for none, if it is one that the writer expects."""
    version = head.info.version if head else 0
    expected = writer.versions is None or (head is not None and {"*", str(version)} & set(writer.versions))
    if not expected or (writer.only_new and head is not None):
        raise ChangedError(f"'{name}' is at version {version}" if head else f"'{name}' does not exist")
    return version


def _no_version(name: str, writer: Writer) -> DocumentVersion:
    return DocumentVersion(id=name, version=0, created_at=datetime.now(UTC), created_by=writer.caller)


def _outcome(info: DocumentVersion, writer: Writer, warnings: list[str]) -> DocumentVersion:
    if writer.dry_run:
        warnings = [NOTHING_CHANGED, *warnings]
    return info.model_copy(update={"dry_run": writer.dry_run, "warnings": warnings})


def _trade_ids(netting_set: Json) -> set[str]:
    return {trade["id"] for trade in netting_set.get("trades", [])}


def _summary(content: Json) -> Iterator[tuple[str, Any]]:
    yield from ((name, content[name]) for name in ("as_of", "counterparty") if name in content)
    if "counterparty" in content:
        yield from (("trades", len(content.get("trades", []))), ("has_csa", content.get("csa") is not None))
