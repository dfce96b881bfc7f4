"""A book's sensitivities: the sums of its netting sets', quote by quote."""

import re
from dataclasses import dataclass, field

import numpy as np

from app.analytics.batch import Json
from app.engine.quote_gradients import QuoteKey
from app.quant.arrays import Bools, Floats
from app.schemas.studies import ALL_RISKS, QuoteSensitivity
from app.schemas.xva_result import Adjustments

_NAMES = list(Adjustments.model_fields)
_WORDS_AND_NUMBER = re.compile(r"([^0-9]*)([0-9]+(?:\.[0-9]+)?)?([DWMY]?)")
_DAYS_IN = {"W": 7, "M": 30.4, "Y": 365}
_NONE = {"value": 0.0, "standard_error": 0.0}


@dataclass
class _Sums:
    bump: float
    npv: float = 0.0
    is_bumped: bool = False
    is_present: Bools = field(default_factory=lambda: np.zeros(len(_NAMES), dtype=bool))
    values: Floats = field(default_factory=lambda: np.zeros(len(_NAMES)))
    errors: Floats = field(default_factory=lambda: np.zeros(len(_NAMES)))


class BookRisk:
    """Each set's rows are added as they are read, since a large book has too many to keep."""

    def __init__(self) -> None:
        self._sums: dict[QuoteKey, _Sums] = {}

    def add(self, rows: list[Json]) -> None:
        """A quote that a set had to bump down counts with the opposite sign."""
        for row in rows:
            key = row["risk"], row["name"], row["quote"]
            if key not in self._sums:
                self._sums[key] = _Sums(abs(row["bump"]))
            sums = self._sums[key]
            sign = row["bump"] / sums.bump
            estimates = [row["xva"][name] for name in _NAMES]
            sums.npv += sign * row["npv"]
            sums.is_bumped |= row["method"] == "bump"
            sums.is_present |= [each is not None for each in estimates]
            sums.values += [sign * (each or _NONE)["value"] for each in estimates]
            sums.errors += [(each or _NONE)["standard_error"] for each in estimates]

    def report(self) -> list[QuoteSensitivity]:
        """Return the rows by risk, by name, and then by kind of quote and maturity."""
        keys = sorted(self._sums, key=lambda key: (ALL_RISKS.index(key[0]), key[1], _in_order(key[2] or "")))
        return [_row(key, self._sums[key]) for key in keys]


def _in_order(label: str) -> list[tuple[str, float]]:
    """Return a label's words, each with the number after it, so that 5Y comes before 10Y and fra 6x12 before 12x18."""
    return [
        (words, float(number or 0) * _DAYS_IN.get(unit, 1)) for words, number, unit in _WORDS_AND_NUMBER.findall(label)
    ]


def _row(key: QuoteKey, sums: _Sums) -> QuoteSensitivity:
    columns = zip(_NAMES, sums.is_present, sums.values.tolist(), sums.errors.tolist(), strict=True)
    xva = {
        name: {"value": value, "standard_error": error} if is_there else None
        for name, is_there, value, error in columns
    }
    risk, name, quote = key
    method = "bump" if sums.is_bumped else "adjoint"
    return QuoteSensitivity.model_validate(
        {"risk": risk, "name": name, "quote": quote, "bump": sums.bump, "method": method, "npv": sums.npv, "xva": xva}
    )
