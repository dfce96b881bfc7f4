"""XML that is read safely, and that remembers which of its elements have been read.

A reader takes the elements that it understands. Any that is left over is a term that would be dropped, and is refused.
"""

import json
import math
import re
from collections.abc import Callable, Collection, Iterator
from datetime import date
from typing import TypeVar
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from app.files.text import decode
from app.schemas.base import FIRST_YEAR, LAST_YEAR
from app.schemas.errors import InputError, TooLargeError

T = TypeVar("T")
_BYTES_AN_ELEMENT = 150  # in memory
_DEEPEST = 60
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")
_DATE = re.compile(r"([0-9]{4})[-/.]?([0-9]{2})[-/.]?([0-9]{2})(?:Z|[+-][0-9:]{5})?")


class UnsupportedError(Exception):
    """A trade cannot be booked as the file has it. The message says why, in the file's own terms."""


def is_xml(body: bytes) -> bool:
    start = body[:400].decode(json.detect_encoding(body), errors="ignore")
    return re.match(r"\s*<[?!A-Za-z]", start) is not None


def parse_xml(body: bytes, *, encoding: str | None, most_unpacked: float) -> "Node":
    """Return the root. Entities and references to other files are refused, and never followed."""
    if (
        _BYTES_AN_ELEMENT * (body.count(b"</") + body.count(b"/>") + body.count(b"<\0/") + body.count(b"/\0>"))
        > most_unpacked
    ):
        raise TooLargeError(
            "", f"the XML has more than {most_unpacked / _BYTES_AN_ELEMENT:,.0f} elements: split the file"
        )
    declared = _DECLARED_ENCODING.match(body)
    if encoding is None and declared is not None and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", decode(body, encoding))
    try:
        root = fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError("", "the XML has a document type or an entity, which is not read: take it out") from None
    except ParseError as error:
        raise InputError("", f"the file is not well-formed XML: {error}") from None
    level = [root]
    for _ in range(_DEEPEST):
        level = [child for element in level for child in element]
    if level:
        raise InputError("", f"the XML's elements are nested more than {_DEEPEST} deep")
    return Node(root, read=set())


class Node:
    """An element. Names have no namespace, and an empty element counts as left out unless it is asked for."""

    __slots__ = ("_children", "_read", "element", "name")

    def __init__(self, element: Element, *, read: set[int]) -> None:
        self.element = element
        self.name: str = element.tag.rpartition("}")[2]
        self._read = read  # the ids of the elements that have been taken
        self._children: list[Node] | None = None

    @property
    def content(self) -> str:
        return (self.element.text or "").strip()

    @property
    def children(self) -> list["Node"]:
        """All of them, none of which this takes."""
        if self._children is None:
            self._children = [Node(each, read=self._read) for each in self.element]
        return self._children

    def attribute(self, name: str) -> str | None:
        return self.element.get(name)

    def take(self) -> "Node":
        self._read.add(id(self.element))
        return self

    def skip(self) -> None:
        """Take this element and all inside it, as saying nothing that changes a payment."""
        self._read.update(map(id, self.element.iter()))

    def descendants(self) -> Iterator["Node"]:
        return (Node(each, read=self._read) for each in self.element.iter())

    def all(self, path: str) -> list["Node"]:
        """Take and return the elements at a path such as `Rates/Rate`."""
        name, _, rest = path.partition("/")
        found = [child.take() for child in self.children if child.name == name]
        return [inner for child in found for inner in child.all(rest)] if rest else found

    def find(self, path: str) -> "Node | None":
        """Take and return the first element at a path. A second one is left, and so will be refused."""
        name, _, rest = path.partition("/")
        found = next((child.take() for child in self.children if child.name == name), None)
        return found.find(rest) if found is not None and rest else found

    def need(self, path: str) -> "Node":
        if (found := self.find(path)) is None:
            raise UnsupportedError(f"{self.name} has no {path}")
        return found

    def text(self, path: str) -> str | None:
        found = self.find(path)
        return None if found is None or not found.content else found.content

    def read(self, path: str, convert: Callable[[str], T]) -> T | None:
        """Return an element's converted text, or None if it has none."""
        found = self.find(path)
        return None if found is None or not found.content else found.value(convert)

    def get(self, path: str, convert: Callable[[str], T]) -> T:
        """Return the converted text of an element that must be there."""
        return self.need(path).value(convert)

    def value(self, convert: Callable[[str], T]) -> T:
        try:
            return convert(self.content)
        except ValueError as error:
            raise UnsupportedError(f"{self.name} '{self.content[:60]}' {error}") from None

    def unread(self, harmless: Collection[str]) -> Iterator[str]:
        """Yield the path of each element inside this one that holds something, and has not been taken."""
        for child in self.children:
            if child.name in harmless:
                continue
            if id(child.element) not in self._read:
                if any((each.text or "").strip() or each.get("href") for each in child.element.iter()):
                    yield f"{self.name}/{child.name}"
            elif len(child.element) and not self._read.issuperset(map(id, child.element.iter())):
                yield from child.unread(harmless)

    def check_all_read(self, harmless: Collection[str]) -> None:
        if paths := list(dict.fromkeys(self.unread(harmless))):
            raise UnsupportedError(f"these terms are not supported: {', '.join(paths[:10])}")


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError("is not a number")
    return value


def whole(text: str) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,6}", text):
        raise ValueError("is not a whole number")
    return int(text)


def flag(text: str) -> bool:
    if text.lower() not in ("true", "y", "yes", "1", "false", "n", "no", "0"):
        raise ValueError("is neither true nor false")
    return text.lower() in ("true", "y", "yes", "1")


def iso_date(text: str) -> date:
    """Read a date with or without hyphens, and without its time zone."""
    match = _DATE.fullmatch(text)
    try:
        found = date(*map(int, match.groups())) if match else None
    except ValueError:
        found = None
    if found is None or not FIRST_YEAR <= found.year <= LAST_YEAR:
        raise ValueError(f"is not a date from {FIRST_YEAR} to {LAST_YEAR}")
    return found


def one_of(**meanings: T) -> Callable[[str], T]:
    """Return what reads one of these words, in any case."""
    by_word = {word.lower(): meaning for word, meaning in meanings.items()}

    def convert(text: str) -> T:
        if text.lower() not in by_word:
            raise ValueError(f"is not supported; these are: {', '.join(meanings)}")
        return by_word[text.lower()]

    return convert
