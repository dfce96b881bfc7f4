"""What looks wrong in CRIF rows that were accepted."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from app.quant.margin.crif.risk_factors import LAYOUTS, RATE_BUCKETS, currencies_in
from app.quant.margin.crif.rows import (
    MULTIPLIER,
    NOTIONAL,
    NOTIONAL_FACTOR,
    AddOnRow,
    CheckedRow,
    ScheduleNotional,
    ScheduleValue,
    SensitivityRow,
    UnusedRow,
)
from app.quant.margin.currencies import currency_warnings
from app.quant.margin.simm import Simm
from app.schemas.margin import CrifRow

_VOLATILITY_GROUPS = {bucket: group for group, bucket in RATE_BUCKETS.items()}
_LARGE_MULTIPLIER = 5
_MOST_NAMED = 20
# The regulations that ISDA's Risk Data Standards and ORE list.
_REGULATIONS = """
    AMFQ APRA BACEN BANX CFTC ESA FINMA HKMA INCLUDED JFSA KFSC MAS NONREG OSFI RBI SANT SEC SEC-UNSEG SFC UK USPR
"""


def row_warnings(
    rows: Sequence[CrifRow], checked: Sequence[CheckedRow], *, simm: Simm, as_of: date | None
) -> list[str]:
    """Return the warnings about all of a request's rows, which are given as written and as checked."""
    sensitivities = [(row, each) for row, each in zip(rows, checked, strict=True) if isinstance(each, SensitivityRow)]
    unused = Counter(each.reason for each in checked if isinstance(each, UnusedRow))
    return [
        *_about_sensitivities(sensitivities, simm),
        *_about_amounts(rows),
        *_about_add_ons([each for each in checked if isinstance(each, AddOnRow)]),
        *_about_the_schedule(checked, as_of),
        *(f"{count:,} of the rows {reason}, and do not enter the margin" for reason, count in unused.items()),
    ]


def regulation_warnings(regulations: Iterable[str]) -> list[str]:
    """Return a warning of unknown regulations: a misspelt one takes its rows out of the one that was meant."""
    unknown = set(regulations) - {"", *_REGULATIONS.split()}
    return list(_naming(unknown, "these are no known regulations, and each was given a margin of its own"))


def _about_sensitivities(rows: Sequence[tuple[CrifRow, SensitivityRow]], simm: Simm) -> Iterator[str]:
    currencies = {simm.calculation_currency}
    in_wrong_bucket = set()
    buckets = defaultdict(set)
    for factor, stated_bucket in {(each.factor, row.Bucket.strip()) for row, each in rows}:
        layout = LAYOUTS[factor.risk_type]
        if layout.qualifier == "name":
            buckets[layout.table, factor.qualifier].add(factor.bucket)
        else:
            currencies.update(currencies_in(factor.qualifier))
        stated_group = _VOLATILITY_GROUPS.get(stated_bucket) if factor.risk_type == "Risk_IRCurve" else None
        if stated_group not in (None, simm.interest_rate.volatility_group(factor.qualifier)):
            in_wrong_bucket.add(factor.qualifier)

    yield from currency_warnings(currencies)
    yield from _naming(
        in_wrong_bucket,
        f"Bucket is not the volatility group that SIMM {simm.parameters.version} gives these currencies, "
        "which is the one used",
    )
    in_several = {qualifier for (_, qualifier), own in buckets.items() if len(own) > 1}
    yield from _naming(in_several, "these qualifiers are in more than one bucket, and do not net across them")


def _about_amounts(rows: Sequence[CrifRow]) -> Iterator[str]:
    in_dollars = [(row.Amount, row.AmountUSD) for row in rows if row.AmountCurrency.strip().upper() == "USD"]
    both = [(amount, in_usd) for amount, in_usd in in_dollars if amount is not None and in_usd is not None]
    if differing := sum(not math.isclose(*pair, rel_tol=1e-3, abs_tol=1) for pair in both):
        yield f"on {differing:,} of the rows Amount is in USD and differs from AmountUSD, which is the one used"


def _about_add_ons(rows: Sequence[AddOnRow]) -> Iterator[str]:
    with_notional = {row.qualifier for row in rows if row.risk_type == NOTIONAL}
    with_factor = {row.qualifier for row in rows if row.risk_type == NOTIONAL_FACTOR}
    yield from _naming(with_notional - with_factor, f"these products have no {NOTIONAL_FACTOR}, and so no add-on")
    large = {row.qualifier for row in rows if row.risk_type == MULTIPLIER and row.amount > _LARGE_MULTIPLIER}
    yield from _naming(large, f"a multiplier is a pure number such as 1.25, and these are above {_LARGE_MULTIPLIER}")


def _about_the_schedule(rows: Sequence[CheckedRow], as_of: date | None) -> Iterator[str]:
    notionals = [row for row in rows if isinstance(row, ScheduleNotional)]
    valued = {row.trade for row in rows if isinstance(row, ScheduleValue)}
    named = [row for row in notionals if not row.trade.startswith("/crif/")]
    if notionals and not valued:
        yield "the schedule's trades have no PV rows, so its net-to-gross ratio is 1"
    else:
        without_value = {row.trade for row in named} - valued
        yield from _naming(without_value, "these trades of the schedule have no PV row, and count as worth nothing")
    ended = {row.trade for row in notionals if as_of and row.end_date and row.end_date < as_of}
    yield from _naming(ended, "these trades of the schedule have ended, and are margined all the same")


def _naming(names: set[str], text: str) -> Iterator[str]:
    if names:
        yield f"{text}: {', '.join(sorted(names)[:_MOST_NAMED])}"
