"""Checking and storing documents: whole, or a netting set trade by trade."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice

from app.books import shadowed_fixings
from app.books.amendments import Amendment, amended, check_csa_fits, check_size
from app.books.booking_warnings import csa_warnings, exercise_warnings, index_warnings, rate_warnings
from app.books.groups import check_group_change, ungrouped_warnings
from app.books.market_names import MarketNames
from app.books.setups import check_setup, setup_warnings
from app.books.shelf import NotStoredError, Shelf
from app.books.storable import check_market, check_trades
from app.books.stored_fixings import StoredFixings
from app.books.versions import ChangedError, Versions, Writer, expected_version, new_version, outcome
from app.schemas.base import Schema
from app.schemas.documents import NOTHING_CHANGED, Collection, DocumentVersion
from app.schemas.errors import InputError, suggest
from app.schemas.files import SetImport
from app.schemas.index_names import index_fields, with_standard_indices
from app.schemas.market import Market
from app.schemas.netting import Csa, NettingSet, NettingSetChange
from app.schemas.parsing import validate
from app.schemas.setups import Setup
from app.schemas.standard_indices import STANDARD_INDICES
from app.schemas.trades import Trade
from app.store.changes import Json, apply_changes
from app.store.documents import NewVersion
from app.store.stores import Stores

_SETS: Collection = "netting-sets"


def as_sent(document: Schema) -> Json:
    return document.model_dump(mode="json", exclude_unset=True)


class Bookkeeper:
    def __init__(self, stores: Stores) -> None:
        self._documents = stores.documents
        self._shelf = Shelf(stores.documents)
        self._fixings = StoredFixings(stores.documents)
        self.versions = Versions(stores.documents)
        self.market_names = MarketNames(stores.documents)

    def put(self, collection: Collection, name: str, document: Schema, writer: Writer) -> DocumentVersion:
        warnings: list[str] = []
        if isinstance(document, Market):
            warnings = check_market(self._fixings.add_to(document)[0])
            warnings += shadowed_fixings.of_a_new_market(name, document, self._fixings)
        elif isinstance(document, Setup):
            warnings = check_setup(document, self._documents, self._fixings)
        elif isinstance(document, NettingSet):
            check_trades(document.trades, [f"/trades/{number}" for number in range(len(document.trades))])
            trades, warnings = self._review(document.trades)
            warnings += csa_warnings(document.csa)
            if "group" not in document.model_fields_set and self._documents.last(_SETS, name) is None:
                warnings += ungrouped_warnings(name, None)
            if trades:
                document = document.model_copy(update={"trades": trades})
        return outcome(self.versions.put(collection, name, as_sent(document), writer=writer), writer, warnings)

    def retire(self, collection: Collection, name: str, writer: Writer) -> DocumentVersion:
        trades = self._shelf.head(collection, name).info.trades
        warnings = setup_warnings(collection, name, self._documents)
        if trades:
            warnings.append(f"the trades that it holds ({trades:,}) leave the book with it")
        return outcome(self.versions.retire(collection, name, writer), writer, warnings)

    def book(
        self, name: str, trades: Sequence[Trade], writer: Writer, *, removed: Sequence[str] = ()
    ) -> tuple[DocumentVersion, int]:
        """Remove some trades, and add others, already checked, in place of any with the same id.

        Return also how many were replaced.
        """
        trades, warnings = self._review(trades)
        incoming = {trade.id: as_sent(trade) for trade in trades}
        changes: list[Json] = [{"remove": trade_id} for trade_id in removed]
        if incoming:
            changes.append({"book": list(incoming.values())})
        replaced = 0

        def check(netting_set: Json) -> None:
            nonlocal replaced
            staying = {trade["id"] for trade in netting_set.get("trades", [])}
            for trade_id in removed:
                if trade_id not in staying:
                    raise NotStoredError(f"netting set '{name}' has no trade '{trade_id}'")
                staying.remove(trade_id)
            check_size(len(staying | incoming.keys()))
            repeated = sorted(staying & incoming.keys())
            if repeated and writer.quote is not None:
                raise InputError("", f"'{repeated[0]}' is the id of a booked trade, which the quote did not unwind")
            replaced = len(repeated)

        info = self._amend(name, changes[0] if len(changes) == 1 else {"all": changes}, check=check, writer=writer)
        return outcome(info, writer, warnings), replaced

    def amend_sets(
        self, amendments: Sequence[Amendment], writer: Writer, *, only_if_changed: bool
    ) -> tuple[list[SetImport], list[str]]:
        """Make all of an import's amendments in one transaction. Return what each did, and what to warn of."""
        reviewed, warnings = self._review([trade for each in amendments for trade in each.trades])
        warnings += [warning for each in amendments for warning in csa_warnings(each.csa)]
        stream = map(as_sent, reviewed)
        incoming = [list(islice(stream, len(each.trades))) for each in amendments]
        with ExitStack() as locks:
            for name in sorted(each.netting_set for each in amendments):
                locks.enter_context(self.versions.lock(_SETS, name))
            while True:
                drafts = [
                    self._draft(each, trades, writer=writer, only_if_changed=only_if_changed)
                    for each, trades in zip(amendments, incoming, strict=True)
                ]
                versions = sorted((version for _, version in drafts if version), key=lambda version: version.name)
                if not versions or self._documents.add(_SETS, versions, writer.caller):
                    return [report for report, _ in drafts], [NOTHING_CHANGED] * writer.dry_run + warnings

    def remove(self, name: str, trade_id: str, writer: Writer) -> DocumentVersion:
        return self.book(name, (), writer, removed=[trade_id])[0]

    def amend_csa(self, name: str, csa: Csa | None, writer: Writer) -> DocumentVersion:
        change = {"csa": None if csa is None else as_sent(csa)}
        info = self._amend(name, change, check=lambda before: check_csa_fits(csa, before), writer=writer)
        return outcome(info, writer, csa_warnings(csa))

    def amend_terms(self, name: str, terms: NettingSetChange, writer: Writer) -> DocumentVersion:
        change = {"set": as_sent(terms)}

        def check(before: Json) -> None:
            validate(NettingSet, apply_changes(before | {"trades": []}, [change]))

        warnings = csa_warnings(terms.csa)
        if terms.counterparty is not None and terms.counterparty not in (known := self.market_names.credit()):
            warnings.append(
                f"no stored market has a credit curve for '{terms.counterparty}'{suggest(terms.counterparty, known)}"
            )
        return outcome(self._amend(name, change, check=check, writer=writer), writer, warnings)

    def _review(self, trades: Sequence[Trade]) -> tuple[tuple[Trade, ...], list[str]]:
        """Return the trades as they are stored, with the standard names of their indices, and what to warn of."""
        warnings = rate_warnings(trades) + exercise_warnings(trades)
        if all(index.name in STANDARD_INDICES for trade in trades for index in index_fields(trade)):
            return tuple(trades), warnings
        known = self.market_names.indices()
        return tuple(with_standard_indices(trade, known) for trade in trades), warnings + index_warnings(trades, known)

    def _amend(self, name: str, change: Json, *, check: Callable[[Json], None], writer: Writer) -> DocumentVersion:
        """Apply a change to a netting set's latest version, if `check` lets it."""

        def checked(before: Json) -> Json:
            check(before)
            return change

        return self.versions.amend(_SETS, name, checked, writer=writer)

    def _empty_set(self, amendment: Amendment, *, is_new: bool) -> Json:
        """Return the netting set that an import makes. It is not new if its id was that of a retired one."""
        kept = self.versions.kept_group(_SETS, amendment.netting_set)
        fields = kept if amendment.group is None else {"group": amendment.group}
        check_group_change(kept.get("group"), fields.get("group"), is_new=is_new)
        return {"counterparty": amendment.counterparty} | fields

    def _draft(
        self, amendment: Amendment, incoming: list[Json], *, writer: Writer, only_if_changed: bool
    ) -> tuple[SetImport, NewVersion | None]:
        """Return what an amendment does to the latest version, and the version to store, if there is to be one."""
        name = amendment.netting_set
        head, number = self.versions.latest(_SETS, name)
        version = expected_version(name, head, writer)
        pieces = None if head is None else self._documents.pieces(_SETS, head.info)
        before = self._empty_set(amendment, is_new=number == 1) if pieces is None else pieces.document()
        if before["counterparty"] != amendment.counterparty:
            raise ChangedError(f"'{name}' now has the counterparty '{before['counterparty']}'")
        after = amended(before, replace(amendment, is_new=head is None), incoming)
        if writer.dry_run:
            return after.report.model_copy(update={"version": version, "trades": incoming}), None
        if not after.is_different and (only_if_changed or not incoming):
            return after.report.model_copy(update={"version": version}), None
        change = pieces.extended_by(after.change) if pieces and after.change else None
        new = new_version(name, number, after.content, change=change)
        return after.report.model_copy(update={"version": number}), new
