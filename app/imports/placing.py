"""Which netting set each of a file's trades goes into. None is netted with another counterparty's in silence.

What is refused, or deserves a look, is added to the file's errors and warnings.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from app.books.amendments import Amendment
from app.files.entries import CsaEntry, Entry, TradeFile
from app.files.names import same_name, words
from app.schemas.errors import FieldError, InputError, pointer, suggest
from app.schemas.references import ID_PATTERN
from app.schemas.wording import some_of

_REMEDY = (
    "send the file to /v1/trades/import, which fills each netting set that it names; "
    "or, if that is another name for this one, set the option one_set"
)


def into_one_set(found: TradeFile, name: str, counterparty: str, *, one_set: bool) -> Amendment:
    """Return what a file asks of one netting set."""
    amendment = Amendment(name, counterparty)
    strangers: dict[str, list[str]] = defaultdict(list)
    for entry in found.entries:
        for field, fault in _misfits(entry, amendment):
            if not one_set and not entry.is_hidden:
                found.errors.append(entry.error(f"{fault}: {_REMEDY}", field))
            elif entry.trade is not None:
                strangers[fault].append(f"'{entry.id}'")
    for fault, ids in strangers.items():
        found.warnings.append(f"{fault}, and these trades are netted here all the same: {some_of(ids)}")
    found.warnings += _of_ignored_columns(found, amendment)
    _fill(amendment, found.entries, found.errors)
    if found.csas:
        _take_csa(_csa_of(name, found.csas, one_set=one_set), amendment, found)
    return amendment


def into_named_sets(found: TradeFile, stored: Mapping[str, str]) -> list[Amendment]:
    """Return what a file asks of each netting set that it names.

    Args:
        stored: the counterparty of each netting set that there is.
    """
    directory = _Directory(stored)
    entries: dict[str, list[Entry]] = defaultdict(list)
    for entry in found.entries:
        try:
            entries[directory.set_of(entry)].append(entry)
        except ValueError as error:
            if not entry.is_hidden:
                found.errors.append(entry.error(str(error)))
    amendments: dict[str, Amendment] = {}
    for name, its_entries in entries.items():
        amendment = Amendment(name, directory.counterparties[name], is_new=name not in stored)
        for entry in its_entries:
            faults = () if entry.is_hidden else _misfits(entry, amendment)
            found.errors += [entry.error(fault, field) for field, fault in faults]
        _fill(amendment, its_entries, found.errors)
        if amendment.trades or not amendment.is_new:
            amendments[name] = amendment
    for name, csa in found.csas.items():
        if len(known := directory.sets_called(name)) != 1:
            found.warnings.append(f"netting set '{name}' is not stored, so its terms are not: import its trades first")
        else:
            _take_csa(csa, amendments.setdefault(known[0], Amendment(known[0], stored[known[0]])), found)
    found.warnings += [_of_new_set(each, stored) for each in amendments.values() if each.is_new]
    return list(amendments.values())


class _Directory:
    """The netting sets by name and by counterparty. One that a file names, and that is not stored, is added."""

    def __init__(self, stored: Mapping[str, str]) -> None:
        self.counterparties: dict[str, str] = {}
        self._by_name: dict[tuple[str, ...], list[str]] = defaultdict(list)
        self._by_counterparty: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for name, counterparty in stored.items():
            self._add(name, counterparty)

    def sets_called(self, name: str) -> list[str]:
        return [name] if name in self.counterparties else self._by_name[words(name)]

    def set_of(self, entry: Entry) -> str:
        """Return a trade's netting set, or raise `ValueError` with the reason why it has none."""
        if entry.netting_set is not None:
            known = self.sets_called(entry.netting_set)
        elif entry.counterparty:
            known = sorted({name for each in entry.counterparty for name in self._by_counterparty[words(each)]})
        else:
            raise ValueError("names neither a netting set nor a counterparty")
        if len(known) > 1:
            raise ValueError(f"could be in any of the netting sets {some_of(known)}: name one, or import it there")
        return known[0] if known else self._new(entry)

    def _new(self, entry: Entry) -> str:
        name = entry.netting_set or entry.counterparty[0].replace("/", "-")  # as in a Danish A/S
        if not entry.counterparty:
            raise ValueError(f"there is no netting set '{name[:100]}', and no counterparty to make one for")
        if not re.fullmatch(ID_PATTERN, name) or not re.fullmatch(r"[^\x00-\x1f\x7f]{1,200}", entry.counterparty[0]):
            raise ValueError(f"'{name[:100]}' cannot be the id of a new netting set: store one for it first")
        if name in self.counterparties:
            raise ValueError(f"its counterparty has no netting set, and the one called '{name}' is another's")
        self._add(name, entry.counterparty[0])
        return name

    def _add(self, name: str, counterparty: str) -> None:
        self.counterparties[name] = counterparty
        self._by_name[words(name)].append(name)
        self._by_counterparty[words(counterparty)].append(name)


def _misfits(entry: Entry, into: Amendment) -> Iterator[tuple[str, str]]:
    """Yield each field by which a trade says that it belongs elsewhere, and how."""
    if entry.counterparty and not any(same_name(each, into.counterparty) for each in entry.counterparty):
        theirs = entry.counterparty[0][:100]
        yield "counterparty", f"'{theirs}' is not the counterparty of '{into.netting_set}', '{into.counterparty}'"
    if entry.netting_set is not None and not same_name(entry.netting_set, into.netting_set):
        yield "netting_set", f"'{entry.netting_set[:100]}' is not this netting set, '{into.netting_set}'"


def _fill(amendment: Amendment, entries: Sequence[Entry], errors: list[FieldError]) -> None:
    first: dict[str, Entry] = {}
    for entry in entries:
        if entry.id and not entry.is_hidden and first.setdefault(entry.id, entry) is not entry:
            other = first[entry.id].place if first[entry.id].place != entry.place else "an earlier trade in the file"
            errors.append(entry.error(f"'{entry.id}' is also the id of {other}", "id"))
        elif entry.trade is not None:
            amendment.trades.append(entry.trade)
        elif entry.dead_status is not None:
            amendment.ended.add(entry.id)
        else:
            amendment.skipped.add(entry.id)


def _of_ignored_columns(found: TradeFile, into: Amendment) -> Iterator[str]:
    for column in found.ignored_names:
        own = into.counterparty if column.is_counterparty else into.netting_set
        if misfits := {number: text for number, text in column.cells.items() if not same_name(text, own)}:
            values = some_of([f"'{text[:100]}'" for text in dict.fromkeys(misfits.values())])
            yield (
                f"the ignored column '{column.heading[:100]}' holds {values}, which is not '{own}'; "
                f"these rows are netted here all the same: {some_of([str(number) for number in misfits])}"
            )


def _of_new_set(amendment: Amendment, stored: Mapping[str, str]) -> str:
    counterparties = set(stored.values())
    hint = "" if amendment.counterparty in counterparties else suggest(amendment.counterparty, counterparties)
    hint = hint if hint.endswith("?") else ""
    subject = f"netting set '{amendment.netting_set}'"
    return f"{subject} is new, with the counterparty '{amendment.counterparty}' and no csa{hint}"


def _csa_of(name: str, csas: Mapping[str, CsaEntry], *, one_set: bool) -> CsaEntry:
    names = [name] if name in csas else [each for each in csas if same_name(each, name)]
    if not names and one_set:
        names = list(csas)
    if len(names) != 1:
        remedy = ": the option one_set takes it all the same" if len(csas) == 1 else ""
        raise InputError("", f"the file defines {some_of([repr(each) for each in csas])}, and not '{name}'{remedy}")
    return csas[names[0]]


def _take_csa(entry: CsaEntry, amendment: Amendment, found: TradeFile) -> None:
    subject = f"netting set '{entry.netting_set}'"
    if entry.fault is not None:
        at = pointer("netting_sets", entry.netting_set)
        found.errors.append(FieldError(pointer=at, message=f"{subject}: {entry.fault}"))
    found.warnings += [f"{subject}: {each}" for each in entry.warnings]
    amendment.sets_csa = True
    amendment.csa = entry.csa
