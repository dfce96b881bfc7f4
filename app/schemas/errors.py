"""Bad input, as the mathematics reports it and as clients receive it."""

import difflib
from collections.abc import Callable, Iterable
from datetime import date
from typing import Annotated, TypeVar

from pydantic import Field

from app.schemas.base import Result

MOST_ERRORS = 50  # listed in one refusal of a JSON request
Row = TypeVar("Row")
Read = TypeVar("Read")


class FieldError(Result):
    """One thing wrong with a request."""

    pointer: str
    """JSON pointer to the field, such as `/netting_set/trades/0/index`."""
    message: str
    """The cause and, where there is one, the remedy."""


class MissingFixing(FieldError):
    """A past fixing that a trade needs."""

    name: str
    """The index, equity or currency pair."""
    day: date
    """The date of the fixing."""
    needed_by: str  # a JSON pointer
    """JSON pointer to what needs the fixing."""


MissingFixings = Annotated[
    dict[str, list[date]] | None,
    Field(
        exclude_if=lambda missing: missing is None,
        description="If fixings are missing: all their dates, by index. `errors` has the first few of each.",
    ),
]


class Problem(Result):
    """An RFC 9457 problem document."""

    type: str = "about:blank"
    """Always `about:blank`: the status says what kind of error it is."""
    title: str
    """The HTTP status in words."""
    status: int
    """The HTTP status."""
    detail: str
    """The first error in a sentence, with a count of any others."""
    errors: list[FieldError]
    """Each thing that is wrong. There is at least one."""
    missing_fixings: MissingFixings = None


class InputError(Exception):
    """The request cannot be answered as it stands."""

    def __init__(self, pointer: str, message: str, more: Iterable[FieldError] = ()) -> None:
        super().__init__(f"{pointer}: {message}" if pointer else message)
        self.errors = [FieldError(pointer=pointer, message=message), *more]
        self.missing_fixings: dict[str, list[date]] | None = None

    @classmethod
    def of(cls, errors: list[FieldError]) -> "InputError":
        """Join several errors, of which there is at least one."""
        error = cls(errors[0].pointer, errors[0].message)
        error.errors = list(errors)
        return error


class TooLargeError(InputError):
    """A body or a file is past a limit on size."""


def read_each(
    rows: Iterable[tuple[int, Row]], read: Callable[[int, Row], Read], most_errors: int = MOST_ERRORS
) -> tuple[list[Read], list[FieldError]]:
    """Return what is read from each good row, and the errors of the bad ones. The rows come with their numbers."""
    found = []
    errors: list[FieldError] = []
    for number, row in rows:
        try:
            found.append(read(number, row))
        except InputError as error:
            errors += error.errors
            if len(errors) >= most_errors:
                break
    return found, errors


def pointer(*parts: object) -> str:
    """Return the JSON pointer with these parts, escaped as RFC 6901 asks."""
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in parts)


def unescaped(at: str) -> list[str]:
    """Return the parts of a JSON pointer."""
    return [part.replace("~1", "/").replace("~0", "~") for part in at.split("/")[1:]]


def repointed(at: str, old: str, new: str) -> str:
    """Return a pointer with `new` in place of `old`, if it leads to that or into it."""
    return new + at.removeprefix(old) if f"{at}/".startswith(f"{old}/") else at


def suggest(name: str, known: Iterable[str]) -> str:
    """Return the end of a sentence that offers the nearest known name, or lists some."""
    by_lower_case = {each.lower(): each for each in known}
    if close := difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.6):
        return f"; did you mean '{by_lower_case[close[0]]}'?"
    names = sorted(by_lower_case.values())
    return f"; known: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}" if names else ""
