"""Finding every fixing that some trades lack, so that one refusal lists them all.

Resolving stops at the first index with a gap. So the gaps are filled with stand-ins, and it is tried again.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date

from app.quant.curves.market_view import MarketView
from app.schemas.errors import MOST_ERRORS, FieldError, InputError, MissingFixing, pointer

_MOST_LISTED = 20  # of one index, each as an error of its own
_STAND_IN = 0.01  # which may be a rate or a price; no figure is computed from it


def with_all_missing_fixings(
    errors: Sequence[FieldError], market: MarketView, resolve: Callable[[MarketView], object]
) -> tuple[list[FieldError], dict[str, list[date]]]:
    """Return the errors to report, and the dates of all the fixings that are missing, by name.

    Args:
        errors: that `resolve` has raised on the market.
    """
    missing: dict[str, dict[date, MissingFixing]] = defaultdict(dict)
    while new := [each for each in errors if isinstance(each, MissingFixing) and each.day not in missing[each.name]]:
        for each in new:
            missing[each.name].setdefault(each.day, each)
        try:
            resolve(market.with_fixings({name: dict.fromkeys(days, _STAND_IN) for name, days in missing.items()}))
            errors = []
        except InputError as error:
            errors = error.errors

    dates = {name: sorted(missing[name]) for name in sorted(missing)}
    listed: list[FieldError] = []
    for name, days in dates.items():
        listed += [missing[name][day] for day in days[:_MOST_LISTED]]
        if rest := days[_MOST_LISTED:]:
            message = f"{len(rest):,} more fixings of {name} are missing, from {rest[0]} to {rest[-1]}"
            listed.append(FieldError(pointer=market.root + pointer("fixings", name), message=message))
    others = [each for each in errors if not isinstance(each, MissingFixing)]
    return listed + others[:MOST_ERRORS], dates
