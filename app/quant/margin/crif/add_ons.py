"""What the parties or a regulator add to SIMM (ISDA SIMM Methodology, section L). It is the same for both sides.

additional margin = fixed amounts + sum over products of factor x notional
                    + sum over product classes of (multiplier - 1) x SIMM
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from app.quant.margin.crif.rows import FIXED_AMOUNT, MULTIPLIER, NOTIONAL, NOTIONAL_FACTOR, AddOnRow, CheckedRow
from app.schemas.errors import InputError


class AddOns(NamedTuple):
    """The add-ons of one calculation."""

    multipliers: dict[str, float]  # by product class
    amounts: dict[str, float]  # in US dollars, under Fixed and Notional, where there are such rows


def add_ons(rows: Sequence[CheckedRow]) -> AddOns:
    """Return the add-ons among one calculation's rows. Notionals count without their signs, and do not net."""
    own = [row for row in rows if isinstance(row, AddOnRow)]
    factors = _one_for_each_qualifier(own, NOTIONAL_FACTOR)
    fixed = [row.amount for row in own if row.risk_type == FIXED_AMOUNT]
    on_notionals = [
        factors[row.qualifier] / 100 * abs(row.amount)
        for row in own
        if row.risk_type == NOTIONAL and row.qualifier in factors
    ]
    amounts = {name: math.fsum(each) for name, each in (("Fixed", fixed), ("Notional", on_notionals)) if each}
    return AddOns(multipliers=_one_for_each_qualifier(own, MULTIPLIER), amounts=amounts)


def _one_for_each_qualifier(rows: Sequence[AddOnRow], risk_type: str) -> dict[str, float]:
    """A parameter may be repeated, as on every trade that it applies to, but not with another value."""
    found: dict[str, float] = {}
    for row in rows:
        if row.risk_type == risk_type and found.setdefault(row.qualifier, row.amount) != row.amount:
            earlier = f"an earlier row of this portfolio and regulation gives {found[row.qualifier]:g}"
            raise InputError(f"{row.at}/Qualifier", f"{row.qualifier} has a {risk_type} of {row.amount:g}; {earlier}")
    return found
