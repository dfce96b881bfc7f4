"""Writing stored documents: whole, or a netting set trade by trade. No concurrent change is lost."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

import orjson

from app.analytics.storable import check_market, check_trades
from app.jobs.stores import Stores
from app.schemas.base import Schema
from app.schemas.documents import Collection, DocumentVersion
from app.schemas.errors import InputError
from app.schemas.market import Market
from app.schemas.netting import Csa, NettingSet
from app.schemas.trades import MAX_TRADES, Trade

Json = dict[str, Any]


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


def as_sent(document: Schema) -> Json:
    return document.model_dump(mode="json", exclude_unset=True)


class Books:
    def __init__(self, stores: Stores) -> None:
        self._documents = stores.documents
        self._locks: WeakValueDictionary[tuple[str, str], threading.Lock] = WeakValueDictionary()

    def put(self, collection: Collection, name: str, document: Schema, writer: Writer) -> DocumentVersion:
        if isinstance(document, Market):
            check_market(document)
        elif isinstance(document, NettingSet):
            check_trades(document.trades, [f"/trades/{number}" for number in range(len(document.trades))])
        content = as_sent(document)
        return self._write(collection, name, lambda _: content, writer, reads=False)

    def book(
        self, name: str, trades: Sequence[Trade], writer: Writer, *, replace: bool = True, dry_run: bool = False
    ) -> tuple[DocumentVersion, int]:
        """Add trades, already checked, in place of any with the same id. Return also how many were replaced."""
        incoming, replaced = {trade.id: as_sent(trade) for trade in trades}, 0

        def change(netting_set: Json) -> Json:
            nonlocal replaced
            booked = {trade["id"]: trade for trade in netting_set.get("trades", [])}
            repeated = booked.keys() & incoming.keys()
            if repeated and not replace:
                raise InputError("", f"already booked, and replace is off: {', '.join(sorted(repeated)[:20])}")
            if len(booked := booked | incoming) > MAX_TRADES:
                raise InputError("", f"a netting set holds at most {MAX_TRADES:,} trades")
            replaced = len(repeated)
            return netting_set | {"trades": list(booked.values())}

        return self._write("netting-sets", name, change, writer, dry_run=dry_run), replaced

    def remove(self, name: str, trade_id: str, writer: Writer) -> DocumentVersion:
        def change(netting_set: Json) -> Json:
            trades = netting_set.get("trades", [])
            if len(kept := [trade for trade in trades if trade["id"] != trade_id]) == len(trades):
                raise NotStoredError(f"netting set '{name}' has no trade '{trade_id}'")
            return netting_set | {"trades": kept}

        return self._write("netting-sets", name, change, writer)

    def amend_csa(self, name: str, csa: Csa | None, writer: Writer) -> DocumentVersion:
        def change(netting_set: Json) -> Json:
            if csa is None:
                return {field: value for field, value in netting_set.items() if field != "csa"}
            if not netting_set.get("netting", True):
                raise InputError("", "a csa is called on the net value, and this set has netting: false")
            return netting_set | {"csa": as_sent(csa)}

        return self._write("netting-sets", name, change, writer)

    def _write(
        self,
        collection: Collection,
        name: str,
        change: Callable[[Json], Json],
        writer: Writer,
        *,
        reads: bool = True,
        dry_run: bool = False,
    ) -> DocumentVersion:
        """Apply a change to the latest version, again if another gateway wrote first. The lock saves retries."""
        with self._locks.setdefault((collection, name), threading.Lock()):
            while True:
                head = self._documents.head(collection, name)
                if head is None and reads:
                    raise NotStoredError(f"there is no '{name}' in /v1/{collection}")
                version = head.info.version if head else 0
                expected = writer.versions is None or (head is not None and {"*", str(version)} & set(writer.versions))
                if not expected or (writer.only_new and head is not None):
                    raise ChangedError(f"'{name}' is at version {version}" if head else f"'{name}' does not exist")
                content = change(orjson.loads(self._documents.content(collection, head.info)) if head and reads else {})
                if head is not None and dry_run:
                    return head.info
                summary = dict(_summary(content))
                if info := self._documents.add(
                    collection, name, version + 1, orjson.dumps(content), summary, writer.caller
                ):
                    return info


def _summary(content: Json) -> Iterator[tuple[str, Any]]:
    yield from ((name, content[name]) for name in ("as_of", "counterparty") if name in content)
    if "counterparty" in content:
        yield from (("trades", len(content.get("trades", []))), ("has_csa", content.get("csa") is not None))
