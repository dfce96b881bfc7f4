"""The standard indices under the names that confirmations, FpML, ORE, vendors and desks give them.

A name is matched in capitals, with only its letters and digits. The patterns list all that may stand beside the rate's
own word, so any other word or number (AVERAGE, 30D, 365, SWAP) means another rate.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache

from app.schemas.standard_indices import OVERNIGHT_RATES, STANDARD_INDICES, TERM_RATES

_OVERNIGHT_WORDS = "(?:OIS|COMPOUND(?:ED|ING)?|COMP|CMPD|ON|OVERNIGHT|1D|1B|RATE|INDEX|BLOOMBERG|SWAPMARKER)*"
_PAGE = "(?:REUTERS|TELERATE|BLOOMBERG|SWAPMARKER|EMMI|EBF|BBA|ICE|ISDA|ACT360|RATE|INDEX)*"
_TENOR = "0*(?P<count>[0-9]{1,3})(?P<unit>D|DAYS?|W|WKS?|WEEKS?|M|MO|MTHS?|MONTHS?|Y|YR|YEAR)"
# Vendors' codes, which have none of the rate's own words. EUR006M and US0003M are Bloomberg's.
_CODES = {
    "EUR-EURIBOR": (f"(?:EUR|EURIB|EIBEUR|E){_TENOR}", f"{_TENOR}E"),
    "USD-LIBOR": (f"US0{_TENOR}",),
    "GBP-LIBOR": (f"BP0{_TENOR}",),
    "JPY-LIBOR": (f"JY0{_TENOR}",),
    "CHF-LIBOR": (f"SF0{_TENOR}",),
}
_SAME_TENORS = {"1Y": "12M", "7D": "1W", "14D": "2W", "4W": "28D", "13W": "91D", "26W": "182D"}
# A rate that is published in one tenor, or nearly always meant in it, may be named without one.
_WITHOUT_TENOR = dict.fromkeys(("FR007", "CNYFR007", "CNYCNREPOFIXCFXSREUTERS"), "CNY-REPOFIX-1W") | dict.fromkeys(
    ("KRWCD91D", "KRWCDKSDABLOOMBERG", "KRWCD3220"), "KRW-CD-3M"
)


@lru_cache(maxsize=4096)
def standard_index_name(text: str, currency: str | None) -> str | None:
    """Return the standard index that a name spells, or None if it spells none of this currency, or several.

    `SOFR`, `USD-SOFR-COMPOUND` and `SOFRRATE Index` are all `USD-SOFR`. The SOFR averages are other rates. EURIBOR
    without a tenor could be any of them, and so could `LIBOR 3M` without a currency.
    """
    capitals = unicodedata.normalize("NFKC", text).upper().replace("€", "E")
    if re.search(r"[+*%]", capitals):  # a spread or a gearing, which the index alone would lose
        return None
    letters = re.sub(r"[\W_]+", "", capitals)
    if "COMPOUNDEDINDEX" in letters:  # a published level that accumulates the rate, with conventions of its own
        return None
    names = {name for name in _spelled_by(letters) if name in STANDARD_INDICES}
    names = {name for name in names if currency in (None, STANDARD_INDICES[name].currency)}
    return names.pop() if len(names) == 1 else None


def _spelled_by(letters: str) -> Iterator[str]:
    if letters in _WITHOUT_TENOR:
        yield _WITHOUT_TENOR[letters]
        return
    yield from (name for name, pattern in _overnight_patterns() if pattern.fullmatch(letters))
    for family, pattern in _term_patterns():
        if match := pattern.fullmatch(letters):
            tenor = match["count"] + match["unit"][0]
            yield f"{family}-{_SAME_TENORS.get(tenor, tenor)}"


@cache
def _overnight_patterns() -> list[tuple[str, re.Pattern[str]]]:
    patterns = []
    for name, (words, index) in OVERNIGHT_RATES.items():
        beside = f"(?:{index.currency})?{_OVERNIGHT_WORDS}"
        patterns.append((name, re.compile(f"{beside}(?:{words}){beside}")))
    return patterns


@cache
def _term_patterns() -> list[tuple[str, re.Pattern[str]]]:
    patterns = []
    for family, (words, index) in TERM_RATES.items():
        currency = f"(?:{index.currency})?"
        forms = (
            f"{currency}(?:{words}){currency}{_PAGE}{_TENOR}(?:(?<=M)D)?",  # EURIBOR6MD is a Reuters code
            f"{currency}{_TENOR}{currency}(?:{words})",
            *_CODES.get(family, ()),
        )
        patterns += [(family, re.compile(f"(?:{form}){currency}{_PAGE}")) for form in forms]
    return patterns
