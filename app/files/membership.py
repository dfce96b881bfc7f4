"""A blotter's columns that say whether a row belongs in the netting set: its counterparty, netting set and status."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from app.files.columns import as_text, row_error
from app.files.sheets import Sheet, key
from app.schemas.errors import FieldError
from app.schemas.wording import some_of

# These match a heading's letters and digits, in lower case.
_IDENTIFIER = "(?:id|code|key|no|number|lei|name|shortname|longname|fullname|legalname|legalentity|entity)?"
_OF_TRADE = "(?:trade|deal|transaction|contract|booking|lifecycle)?"
_COUNTERPARTY = re.compile(f"{_OF_TRADE}(?:counterpart(?:y|ies)?|cpty|ctpy|cpt|cp|cparty|client|customer){_IDENTIFIER}")
_NETTING_SET = re.compile(f"(?:nettingset|netset|nettinggroup|nettingagreement|nettingnode){_IDENTIFIER}|nettingid")
_STATUS = re.compile(f".*status(?:code)?|{_OF_TRADE}state|lifecycle")
_LIVE_FLAG = re.compile("(?:is)?(?:live|active)(?:flag)?")
_DEAD_FLAG = re.compile("(?:is)?(?:cancell?ed|terminated|void|voided|matured|deleted)(?:flag)?")

# Any other status is refused, since a list of the dead ones could never be whole.
_LIVE_STATUSES = (
    "live, alive, active, open, outstanding, current, in force, effective, running, valid, ok, new, booked, done, "
    "executed, traded, amended, modified, corrected, verified, validated, approved, authorised, authorized, accepted, "
    "released, confirmed, affirmed, matched, cleared, registered, unconfirmed, pending, pending confirmation, "
    "awaiting confirmation, forward starting"
)
_LIVE = {key(status) for status in _LIVE_STATUSES.split(",")}
_YES = {"true", "yes", "y", "1"}
_NO = {"false", "no", "n", "0"}


@dataclass(frozen=True)
class Destination:
    """The netting set that a blotter is imported into."""

    id: str
    counterparty: str


@dataclass(frozen=True)
class _Rule:
    name: str  # of the column, in an error's pointer
    accepts: Callable[[str], bool]
    fault: str  # of a value that it does not accept
    remedy: str


class Membership:
    """Finds the rows that do not belong. An empty cell says nothing against its row.

    Attributes:
        heading_keys: of the columns that were read here, which are not fields of a trade.
        refusals: by row number.
        warnings: in place of refusals, for the columns that the user asked to ignore.
    """

    def __init__(self, sheet: Sheet, into: Destination, ignored: Collection[str]) -> None:
        self.heading_keys: set[str] = set()
        self.refusals: dict[int, list[FieldError]] = defaultdict(list)
        self.warnings: list[str] = []
        for position, heading in enumerate(sheet.headings):
            if (rule := _rule_for(heading, into)) is None:
                continue
            self.heading_keys.add(key(heading))
            misfits = {number: text[:100] for number, text in _column(sheet, position) if not rule.accepts(text)}
            if key(heading) not in ignored:
                for number, text in misfits.items():
                    self.refusals[number].append(row_error(number, rule.name, f"'{text}' {rule.fault}: {rule.remedy}"))
            elif misfits:
                self.warnings.append(_warning(heading, rule, misfits))


def _rule_for(heading: str, into: Destination) -> _Rule | None:
    letters = "".join(_words(heading))
    move = "import the row into its own netting set"
    drop = "take the row out, and delete the trade if it is booked and has ended"
    if _COUNTERPARTY.fullmatch(letters):
        fault = f"is not this netting set's counterparty, '{into.counterparty}'"
        return _Rule(name="counterparty", accepts=_same_name(into.counterparty), fault=fault, remedy=move)
    if _NETTING_SET.fullmatch(letters):
        fault = f"is not this netting set, '{into.id}'"
        return _Rule(name="netting_set", accepts=_same_name(into.id), fault=fault, remedy=move)
    if _STATUS.fullmatch(letters):
        fault = "is not known as the status of a live trade, as live, active and confirmed are"
        return _Rule(name="status", accepts=_one_of(_LIVE), fault=fault, remedy=drop)
    for flag, live_values in ((_LIVE_FLAG, _YES), (_DEAD_FLAG, _NO)):
        if flag.fullmatch(letters):
            fault = f"under '{heading}' does not mark a live trade"
            return _Rule(name="status", accepts=_one_of(live_values), fault=fault, remedy=drop)
    return None


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())


def _same_name(name: str) -> Callable[[str], bool]:
    """Case and punctuation may differ, but not where the words part: `NS-1.1` is not `NS-11`."""
    words = _words(name)
    return lambda text: text == name or _words(text) == words


def _one_of(values: Collection[str]) -> Callable[[str], bool]:
    return lambda text: key(text) in values


def _column(sheet: Sheet, position: int) -> Iterator[tuple[int, str]]:
    """Yield the number and text of each row that has something in this column."""
    for number, row in sheet.rows:
        if position < len(row) and (cell := row[position]) != "":
            yield number, cell if isinstance(cell, str) else as_text(cell)


def _warning(heading: str, rule: _Rule, misfits: dict[int, str]) -> str:
    values = some_of([f"'{text}'" for text in dict.fromkeys(misfits.values())])
    rows = some_of([str(number) for number in misfits])
    return (
        f"the ignored column '{heading[:100]}' holds {values}, which {rule.fault}; "
        f"these rows are netted here all the same: {rows}"
    )
