"""Bytes to text, in the encodings that spreadsheets save."""

import codecs
import json
import re

from app.schemas.errors import InputError

_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_WESTERN = re.compile(
    "[\xa0-\xff\u0152\u0153\u0160\u0161\u017d\u017e\u20ac\u2013\u2014\u2018\u2019\u201c-\u201e\u2026\u2122]{1,3}"
)
_WINDOWS_FORMS = {"shift_jis": "cp932", "iso8859-1": "cp1252"}  # what files with these labels really hold


def decode(body: bytes, encoding: str | None) -> str:
    """Unicode marks itself. Of the two code pages, the one is taken in which alone the text looks like words."""
    if encoding is None:
        text = _attempt(body, json.detect_encoding(body))
        if text is None and b"\0" not in body:
            western = _attempt(body, "cp1252")
            japanese = _attempt(body, "cp932")
            likely = [each for each, test in ((western, _is_western), (japanese, _is_japanese)) if each and test(each)]
            text = likely[0] if len(likely) == 1 else None
        if text is None:
            raise InputError(
                "", "the file's encoding is unclear: set the option encoding, such as windows-1252 or shift_jis"
            )
    else:
        try:
            name = codecs.lookup(encoding).name
            text = _attempt(body, _WINDOWS_FORMS.get(name, name))
        except LookupError:
            raise InputError(
                "", f"the encoding {encoding} is not known: set the option encoding to one that is"
            ) from None
        if text is None:
            raise InputError("", f"the file is not in the encoding {encoding}")
    if "\0" in text:
        raise InputError("", "the file is neither CSV text nor an xlsx workbook")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _attempt(body: bytes, encoding: str) -> str | None:
    try:
        text = body.decode(encoding)
        text.encode()  # refuses lone surrogates
    except ValueError:
        return None
    return text


def _is_western(text: str) -> bool:
    is_damaged_utf8 = re.search("[\xc2\xc3][\xa0-\xbf]", text)
    return not is_damaged_utf8 and all(_WESTERN.fullmatch(run) for run in _NOT_ASCII.findall(text))


def _is_japanese(text: str) -> bool:
    """Accented Latin letters, misread, give lone or rare kanji. Kana and common kanji have first bytes up to 0x98."""
    runs = set(_NOT_ASCII.findall(text))
    return any(sum(0x80 < letter.encode("cp932")[0] <= 0x98 for letter in run) > 1 for run in runs)
