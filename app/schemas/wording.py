"""Long lists of names and of warnings, cut to a length that can be read."""

from collections.abc import Sequence

MOST_WARNINGS = 50  # of one kind
_MOST_NAMES = 10  # in one warning


def first_warnings(warnings: Sequence[str]) -> list[str]:
    """Cut a long list short, and say how many are left out."""
    more = len(warnings) - MOST_WARNINGS
    return [*warnings[:MOST_WARNINGS], f"and {more:,} more warnings like these"] if more > 0 else list(warnings)


def some_of(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
