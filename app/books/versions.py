"""Writing a document's next version, on the writer's conditions. No concurrent change is lost."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from weakref import WeakValueDictionary

import orjson

from app.books.groups import check_group_change, check_id_is_free
from app.books.shelf import NotStoredError, why_absent
from app.schemas.documents import NOTHING_CHANGED, Collection, DocumentVersion
from app.store.changes import Json, apply_changes
from app.store.documents import DocumentStore, Head, NewVersion


class ChangedError(Exception):
    """The document is not at the version that the writer expects."""


@dataclass(frozen=True)
class Writer:
    """Who writes, and on what condition."""

    caller: str | None = None
    versions: Sequence[str] | None = None  # one of these must be the latest; "*" stands for any
    only_new: bool = False
    dry_run: bool = False  # make every check, and store nothing
    quote: str | None = None  # the id of the quote that a booking cites, or that a rerun repeats


class Versions:
    """Each write is tried on the latest version, and again if another gateway wrote first."""

    def __init__(self, documents: DocumentStore) -> None:
        self._documents = documents
        self._locks: WeakValueDictionary[tuple[str, str], threading.Lock] = WeakValueDictionary()

    def put(self, collection: Collection, name: str, content: Json, *, writer: Writer) -> DocumentVersion:
        """Store a whole document. A netting set that leaves out `group` keeps the one that it has."""

        def draft(_: Head | None, number: int) -> NewVersion:
            return new_version(name, number, self.kept_group(collection, name) | content)

        return self._write(collection, name, draft, writer=writer)

    def kept_group(self, collection: Collection, name: str) -> Json:
        """Return the `group` field that a netting set keeps when it is stored anew, even after it was retired."""
        group = self._documents.group_of(name) if collection == "netting-sets" else None
        check_id_is_free(name, group)
        return {} if group is None else {"group": group}

    def amend(
        self,
        collection: Collection,
        name: str,
        change_of: Callable[[Json], Json | None],
        *,
        writer: Writer,
        may_create: bool = False,
    ) -> DocumentVersion:
        """Store a change to a document.

        Args:
            change_of: is given the latest content. It returns the change, or None for no new version; or it refuses.
        """

        def draft(head: Head | None, number: int) -> NewVersion | None:
            assert head is not None or may_create
            pieces = None if head is None else self._documents.pieces(collection, head.info)
            before = {} if pieces is None else pieces.document()
            if (change := change_of(before)) is None:
                return None
            after = apply_changes(before, [change])
            stored_change = None if pieces is None else pieces.extended_by(change)
            return new_version(name, number, after, change=stored_change, quote=writer.quote)

        return self._write(collection, name, draft, writer=writer, must_exist=not may_create)

    def retire(self, collection: Collection, name: str, writer: Writer) -> DocumentVersion:
        """End a document. Its id may be used again, and then the numbers of its versions go on."""

        def draft(head: Head | None, number: int) -> NewVersion:
            assert head is not None
            summary = {"as_of": head.info.as_of, "counterparty": head.info.counterparty, "group": head.info.group}
            return NewVersion(name, number, b"{}", summary=summary, retires=True)

        return self._write(collection, name, draft, writer=writer, must_exist=True)

    def lock(self, collection: Collection, name: str) -> threading.Lock:
        """Return the lock that saves this gateway's writers of one document from trying again."""
        return self._locks.setdefault((collection, name), threading.Lock())

    def latest(self, collection: Collection, name: str) -> tuple[Head | None, int]:
        """Return a document's head, which is None unless it is in use, and the number of its next version."""
        last = self._documents.last(collection, name)
        if last is None:
            return None, 1
        return None if last.info.retired else last, last.info.version + 1

    def _write(
        self,
        collection: Collection,
        name: str,
        draft: Callable[[Head | None, int], NewVersion | None],
        *,
        writer: Writer,
        must_exist: bool = False,
    ) -> DocumentVersion:
        with self.lock(collection, name):
            while True:
                head, number = self.latest(collection, name)
                if head is None and must_exist:
                    raise NotStoredError(why_absent(self._documents, collection, name))
                expected_version(name, head, writer)
                new = draft(head, number)
                if new is not None:
                    before = head.info.group if head else self.kept_group(collection, name).get("group")
                    check_group_change(before, new.summary.get("group"), is_new=number == 1)
                if new is None or writer.dry_run:
                    return head.info if head else _no_version(name, writer)
                if added := self._documents.add(collection, [new], writer.caller):
                    return added[0]


def new_version(
    name: str, number: int, content: Json, *, change: bytes | None = None, quote: str | None = None
) -> NewVersion:
    summary = dict(_summary(content)) | ({} if quote is None else {"quote": quote})
    return NewVersion(name, number, orjson.dumps(content), summary=summary, change=change)


def expected_version(name: str, head: Head | None, writer: Writer) -> int:
    """Return the latest version, or 0 for none, if it is one that the writer expects."""
    version = head.info.version if head else 0
    expected = writer.versions is None or (head is not None and {"*", str(version)} & set(writer.versions))
    if not expected or (writer.only_new and head is not None):
        raise ChangedError(f"'{name}' is at version {version}" if head else f"'{name}' does not exist")
    return version


def outcome(info: DocumentVersion, writer: Writer, warnings: Sequence[str] = ()) -> DocumentVersion:
    """Return the answer to a write."""
    warnings = [NOTHING_CHANGED] * writer.dry_run + list(warnings)
    return info.model_copy(update={"dry_run": writer.dry_run, "warnings": warnings})


def _no_version(name: str, writer: Writer) -> DocumentVersion:
    return DocumentVersion(id=name, version=0, created_at=datetime.now(UTC), created_by=writer.caller)


def _summary(content: Json) -> Iterator[tuple[str, Any]]:
    yield from ((name, content[name]) for name in ("as_of", "counterparty", "group") if name in content)
    if "counterparty" in content:
        yield from (("trades", len(content.get("trades", []))), ("has_csa", content.get("csa") is not None))
    elif content and min(content)[0].isdigit():  # only a series of fixings is keyed by dates
        yield from (("fixings", len(content)), ("last_fixing", max(content)))
