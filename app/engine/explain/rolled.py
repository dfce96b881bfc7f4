"""A market on a later date, with its quotes as they were. A tenor rolls with the date, and a date stays."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from app.engine.markets import checked_view
from app.quant.curves.fx_spots import quoted_pair
from app.quant.curves.market_view import MarketView
from app.schemas.base import ISO_DATE
from app.schemas.errors import InputError, MissingFixing, unescaped
from app.schemas.market import Market
from app.schemas.parsing import validate

VOLATILITIES = (
    *("swaption_volatilities", "cap_volatilities", "fx_volatilities", "fx_smiles"),
    *("equity_volatilities", "equity_smiles"),
)
_QUOTED = ("curves", "credit", *VOLATILITIES)
_MOST_REPAIRS = 200
Json = dict[str, Any]


def rolled(earlier: Market, later: Market, fixings: Mapping[str, Mapping[date, float]]) -> MarketView:
    """Return the earlier market on the later one's date, without the quotes that have expired by then.

    A curve or a surface that cannot be built from the rest is the later market's.
    """
    document = earlier.model_dump(mode="json", exclude_defaults=True, exclude={"fixings"})
    document["as_of"] = str(later.as_of)
    for field in document.keys() & {*_QUOTED}:
        last_expired = later.as_of + timedelta(days=field == "credit")  # a standard CDS must end after tomorrow
        document[field] = {name: _unexpired(each, str(last_expired)) for name, each in document[field].items()}
    for curve in document["curves"].values():
        _keep_rates_of_prices(curve, earlier, later.as_of)

    for _ in range(_MOST_REPAIRS):
        try:
            return checked_view(validate(Market, document).model_copy(update={"fixings": fixings}), root="")
        except InputError as error:
            fault = error.errors[0]
            at = fault.needed_by if isinstance(fault, MissingFixing) else fault.pointer
            if not _repair(document, unescaped(at), later):
                raise
    raise InputError("", "too many of its quotes have expired")


def _unexpired(node: Any, last_expired: str) -> Any:
    """Leave out the quotes that are keyed by a date that has come, and the options that expire on one."""

    def has_come(text: object) -> bool:
        end = str(text).rpartition("/")[2]
        return _is_date(end) and end <= last_expired

    if isinstance(node, dict):
        return {key: _unexpired(each, last_expired) for key, each in node.items() if not has_come(key)}
    if isinstance(node, list):
        return [each for each in node if not (isinstance(each, dict) and any(map(has_come, each.values())))]
    return node


def _keep_rates_of_prices(curve: Json, earlier: Market, as_of: date) -> None:
    """A price for a fixed date has less time left to run. It is the rate that it stands for that stays as it was."""
    pair = quoted_pair(curve.get("currency", ""), curve.get("collateral_currency", ""), earlier.fx_rates)
    spot = earlier.fx_rates.get(pair or "", 1.0)
    for form in curve.keys() & {"discount_factors", "fx_forwards", "fx_points"}:
        level = spot if form == "fx_forwards" else 1.0  # the price with no time to run
        for key in filter(_is_date, curve[form]):
            day = date.fromisoformat(key)
            share_left = (day - as_of) / (day - earlier.as_of)
            price = curve[form][key]
            curve[form][key] = price * share_left if form == "fx_points" else level * (price / level) ** share_left


def _is_date(text: str) -> bool:
    return ISO_DATE.fullmatch(text) is not None


def _repair(document: Json, path: list[str], later: Market) -> bool:
    """Drop the quote that a refusal points at, such as a future whose period has begun; or else its whole entry."""
    if len(path) < 2 or path[0] not in _QUOTED or path[1] not in document.get(path[0], {}):
        return False
    field, name, *inner = path
    entry = document[field][name]
    if field == "curves" and inner and isinstance(quotes := entry.get(inner[0]), dict):
        if len(inner) == 2 and inner[1] in quotes:
            del quotes[inner[1]]
            return True
        if not quotes:
            del entry[inner[0]]
            return True
    theirs = later.model_dump(mode="json", exclude_defaults=True, include={field}).get(field, {}).get(name)
    if theirs is None:
        del document[field][name]
    else:
        document[field][name] = theirs
    return theirs != entry
