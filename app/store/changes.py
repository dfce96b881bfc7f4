"""A document's versions as changes, each to the version before.

A change is a JSON object with one of these keys. Stored changes are replayed by this code, so their meaning is fixed.
- `book`: a list of trades. Each takes the place of the trade with its id, or else goes at the end.
- `remove`: the id of a trade.
- `csa`: the new collateral terms, or null for none.
- `set`: new values of the document's own fields, or of a series' dates. Null takes one out.
- `all`: a list of changes, made in that order.
"""

from collections.abc import Iterable, Iterator
from typing import Any

Json = dict[str, Any]


def apply_changes(document: Json, changes: Iterable[Json]) -> Json:
    """Return the document after the changes. The one that is given stays as it was."""
    result = dict(document)
    trades = {trade["id"]: trade for trade in document.get("trades", [])}
    for change in _one_by_one(changes):
        match change:
            case {"book": booked}:
                trades.update((trade["id"], trade) for trade in booked)
                result.setdefault("trades")
            case {"remove": trade_id}:
                del trades[trade_id]
            case {"csa": csa}:
                _set_fields(result, {"csa": csa})
            case {"set": fields}:
                _set_fields(result, fields)
            case _:
                raise ValueError(f"a stored change of an unknown kind: {list(change)}")
    if "trades" in result:
        result["trades"] = list(trades.values())
    return result


def _one_by_one(changes: Iterable[Json]) -> Iterator[Json]:
    for change in changes:
        yield from change.get("all", [change])


def _set_fields(document: Json, fields: Json) -> None:
    for name, value in fields.items():
        if value is None:
            document.pop(name, None)
        else:
            document[name] = value
