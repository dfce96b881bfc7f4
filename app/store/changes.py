"""A netting set's versions as changes, each to the version before.

A change is a JSON object with one of these keys. Stored changes are replayed by this code, so their meaning is fixed.
- `book`: a list of trades. Each takes the place of the trade with its id, or else goes at the end.
- `remove`: the id of a trade.
- `csa`: the new collateral terms, or null for none.
"""

from collections.abc import Iterable
from typing import Any

Json = dict[str, Any]


def apply_changes(netting_set: Json, changes: Iterable[Json]) -> Json:
    """Return the netting set after the changes. The one that is given stays as it was."""
    result = dict(netting_set)
    trades = {trade["id"]: trade for trade in netting_set.get("trades", [])}
    for change in changes:
        match change:
            case {"book": booked}:
                trades.update((trade["id"], trade) for trade in booked)
                result.setdefault("trades")
            case {"remove": trade_id}:
                del trades[trade_id]
            case {"csa": None}:
                result.pop("csa", None)
            case {"csa": csa}:
                result["csa"] = csa
            case _:
                raise ValueError(f"a stored change of an unknown kind: {list(change)}")
    if "trades" in result:
        result["trades"] = list(trades.values())
    return result
