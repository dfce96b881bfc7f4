"""Which CRIF rows are margined together: those of one portfolio that list one regulation on one side.

Where rows name regulations, one with an empty cell is left out of that side, as Open Source Risk Engine (ORE) does.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from app.quant.margin.sides import CollectAndPost
from app.schemas.errors import InputError
from app.schemas.margin import CrifRow

RowNumbers = tuple[int, ...]
# Rows of one PortfolioID that differ in one of these are under different agreements.
AGREEMENT_FIELDS = ("Counterparty", "LegalEntityID", "AgreementType", "CallType", "InitialMarginType")
NO_REGULATION = ""  # under which are all the rows of a side that names none
_EXCLUDED = "EXCLUDED"
_REGULATION_FIELDS = CollectAndPost(collect="CollectRegulations", post="PostRegulations")


class Portfolio(NamedTuple):
    """Rows whose margin nets."""

    id: str
    agreement: dict[str, str]  # those of `AGREEMENT_FIELDS` that are filled
    by_regulation: CollectAndPost[dict[str, RowNumbers]]
    warnings: list[str]


def portfolios_of(rows: Sequence[CrifRow]) -> list[Portfolio]:
    """Return the portfolios in the order of their first rows. Without rows there is one, which is empty."""
    by_id: dict[str, list[int]] = defaultdict(list)
    for number, row in enumerate(rows):
        by_id[row.PortfolioID.strip()].append(number)
    if "" in by_id and len(by_id) > 1:
        raise InputError(f"/crif/{by_id[''][0]}/PortfolioID", "is empty, though other rows name their portfolio")

    portfolios = []
    for portfolio_id, of_id in (by_id or {"": []}).items():
        for agreement, numbers in _by_agreement(rows, of_id).items():
            warnings: list[str] = []
            portfolio = Portfolio(
                id=portfolio_id,
                agreement={name: text for name, text in zip(AGREEMENT_FIELDS, agreement, strict=True) if text},
                by_regulation=_by_side_and_regulation(rows, numbers, warnings),
                warnings=warnings,
            )
            portfolios.append(portfolio)
    return portfolios


def _by_agreement(rows: Sequence[CrifRow], numbers: list[int]) -> dict[tuple[str, ...], list[int]]:
    """An empty cell stands for the portfolio's one value. Among several values it is refused."""
    columns = []
    for name in AGREEMENT_FIELDS:
        cells = [getattr(rows[number], name).strip() for number in numbers]
        values = sorted(set(cells) - {""})
        if len(values) > 1 and "" in cells:
            message = f"is empty, though this portfolio's other rows have both {values[0]} and {values[1]}"
            raise InputError(f"/crif/{numbers[cells.index('')]}/{name}", message)
        columns.append(values * len(cells) if len(values) == 1 else cells)

    by_agreement: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for number, *agreement in zip(numbers, *columns, strict=True):
        by_agreement[tuple(agreement)].append(number)
    return by_agreement or {("",) * len(AGREEMENT_FIELDS): []}


def _by_side_and_regulation(
    rows: Sequence[CrifRow], numbers: list[int], warnings: list[str]
) -> CollectAndPost[dict[str, RowNumbers]]:
    """Return each regulation's rows, and add to `warnings` what a reader of the file might not expect."""
    cells = {name: {number: getattr(rows[number], name) for number in numbers} for name in _REGULATION_FIELDS}
    listed = {each for column in cells.values() for cell in set(column.values()) for each in _regulations(cell)}
    names_any = bool(listed - {_EXCLUDED})

    sides = []
    for name, column in cells.items():
        has_column = any(cell is not None for cell in column.values())
        by_regulation: dict[str, list[int]] = defaultdict(list)
        unlisted = 0
        for number, cell in column.items():
            regulations = _regulations(cell)
            if not regulations and names_any and has_column:
                unlisted += 1
                continue
            for regulation in (regulations or {NO_REGULATION}) - {_EXCLUDED}:
                by_regulation[regulation].append(number)
        if unlisted:
            warnings.append(f"{name} is empty on {unlisted:,} of {len(numbers):,} rows: that side leaves them out")
        if "SEC" in by_regulation and not set(by_regulation.get("CFTC", ())) <= set(by_regulation["SEC"]):
            warnings.append(f"{name}: the margin under SEC leaves out rows that list only CFTC; list both to net them")
        sides.append({regulation: tuple(each) for regulation, each in sorted(by_regulation.items())})
    return CollectAndPost(*sides)


@lru_cache(maxsize=1024)
def _regulations(cell: str | None) -> frozenset[str]:
    """Read a list such as `ESA,CFTC` or `[ESA, CFTC]`. `Excluded` anywhere in it, or `[]`, excludes the row."""
    text = (cell or "").upper()
    if _EXCLUDED in text or re.fullmatch(r"\s*\[\s*\]\s*", text):
        return frozenset({_EXCLUDED})
    return frozenset(re.findall(r"""[^\s,;|\[\]'"]+""", text)) - {"UNSPECIFIED"}
