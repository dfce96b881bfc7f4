"""What the words in a blotter's cells stand for: products, sides, frequencies and the like."""

import re
from functools import lru_cache

from app.files.blotter.fields import products
from app.files.names import words
from app.files.sheets import key
from app.files.xml_nodes import UnsupportedError
from app.schemas.errors import suggest

Terms = tuple[tuple[str, str | bool], ...]  # each a term and its value
NEEDS = "needs "  # before a field, for a term which says that the row must have that


def _by_word(meanings: dict[str, str]) -> dict[str, str]:
    return {key(word): meaning for meaning, listed in meanings.items() for word in (meaning, *listed.split(","))}


_PRODUCTS = _by_word(
    {
        "swap": "IRS, OIS, IR swap, interest rate swap, rate swap, IRS swap, OIS swap, overnight index swap, "
        "overnight indexed swap, fixed float, fixed float swap, fixed floating swap, fix float, IRS fixed float",
        "basis_swap": "basis, tenor basis, tenor basis swap, float float, float float swap, IR basis swap, IRS basis",
        "cross_currency_swap": "XCCY, XCCY swap, XCS, CCS, CCIRS, CIRS, cross currency, currency swap, XCCY basis, "
        "XCCY basis swap, cross currency basis swap",
        "fra": "forward rate agreement",
        "fx_forward": "FX fwd, FX outright, outright, outright forward, FX spot, spot, currency forward",
        "fx_swap": "forex swap",
        "cap": "IR cap, interest rate cap",
        "floor": "IR floor, interest rate floor",
        "collar": "IR collar, interest rate collar",
        "swaption": "swap option, IR swaption, swpt, swo",
        "fx_option": "FXO, FX opt, currency option, FX",
        "equity_option": "EQ option, stock option, equity",
        "equity_forward": "EQ forward, EQ fwd",
        "equity_swap": "EQ swap, equity TRS",
    }
)
_ONLY_WITH_A_CALL_OR_PUT = {"fx", "equity"}
_NON_DELIVERABLE = _by_word(
    {
        "fx_forward": "NDF, FX NDF",
        "fx_option": "NDO, FX NDO",
        "swap": "NDIRS, NDOIS",
        "cross_currency_swap": "NDS, NDCCS",
    }
)
# Words that may stand beside a product's, and the term that each gives.
_QUALIFIERS: dict[str, Terms] = {
    **dict.fromkeys(("vanilla", "plain", "standard", "capfloor", "new", "amended"), ()),
    **{style: (("style", style),) for style in ("european", "bermudan")},
    **{kind: (("option_type", kind),) for kind in ("call", "put")},
    **dict.fromkeys(("mtm", "resetting", "resettable"), (("resets", True),)),
    **{word: ((f"{NEEDS}notionals", word),) for word in ("amortising", "amortizing", "accreting")},
    **{word: ((f"{NEEDS}cancellation.dates", word),) for word in ("cancellable", "cancelable", "callable")},
    "straddle": (("straddle", True),),
    "payer": (("direction", "pay_fixed"),),
    "receiver": (("direction", "receive_fixed"),),
    "nondeliverable": (("settlement", "cash"),),
}
_NOT_SUPPORTED = {
    "inflation|cpi|rpi|zciis|yoy": "inflation trades",
    "cms": "CMS trades",
    "cds|cdx|credit": "credit trades",
    "commodity": "commodity trades",
    "barrier|knock|touch|digital|binary": "barrier and digital options",
    "asian|average": "Asian options",
    "american": "American options",
}
_SIDES = {
    "direction": _by_word(
        {
            "pay_fixed": "pay, p, payer, paying, pay fix, fixed payer, receive float, receive floating, rec float",
            "receive_fixed": "receive, r, rec, rcv, recv, receiver, receiving, rec fixed, rcv fixed, rec fix, "
            "receive fix, fixed receiver, pay float, pay floating",
        }
    ),
    "position": _by_word({"long": "l, buy, b, bought, buyer, purchase", "short": "sell, s, sold, seller, written"}),
    "option_type": _by_word({"call": "c", "put": "p"}),
    "near_position": _by_word({"long": "buy/sell, B/S, buy and sell", "short": "sell/buy, S/B, sell and buy"}),
    "style": _by_word({"european": "european", "bermudan": "bermudan"}),
}
_FREQUENCIES = _by_word(
    {
        "1Y": "annual, annually, yearly, a, y, ann, PA",
        "6M": "semi, semi-annual, semi-annually, half-yearly, s, SA",
        "3M": "quarterly, quarter, qtr, qtrly, q",
        "1M": "monthly, month, m",
        "1W": "weekly, w",
        "28D": "lunar, 4W",
        "term": "1T, t, at maturity, bullet, once",
    }
)
# Other words for a field's choices.
_SYNONYMS = (
    *_SIDES.values(),
    _by_word({"pay": "p, payer", "receive": "r, rec, rcv, recv, receiver"}),
    _by_word(
        {"physical": "physically settled, swap, delivery, deliverable", "cash": "cash settled, NDF, non-deliverable"}
    ),
    _by_word({"par_yield": "par yield curve, par yield curve unadjusted, IRR"}),
    _by_word(
        {
            f"{size}_{end}": ", ".join(f"{size} {each}" for each in usual)
            for size in ("short", "long")
            for end, usual in (("front", ("initial", "first", "start")), ("back", ("final", "last", "end")))
        }
    ),
)
FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)


@lru_cache(maxsize=1024)
def product_named(texts: tuple[str, ...]) -> tuple[str, Terms]:
    """Return the type that a row's cells name, and the terms that they give with it, as `Payer Swaption` does."""
    kinds: list[str] = []
    terms: list[tuple[str, str | bool]] = []
    for text in texts:
        said = _words_of_a_product(text)
        terms += [term for word in said for term in _QUALIFIERS.get(word, ())]
        name = "".join(word for word in said if word not in _QUALIFIERS)
        if name in _NON_DELIVERABLE and key(_NON_DELIVERABLE[name]) != name:
            kinds.append(_NON_DELIVERABLE[name])
            terms.append(("settlement", "cash"))
        elif name:
            kinds.append(_type_of(name, text, is_an_option="call" in said or "put" in said))
    if len(set(kinds)) != 1:
        raise ValueError(f"its columns name both {' and '.join(sorted(set(kinds)))}" if kinds else "is required")
    return kinds[0], tuple(terms)


def _words_of_a_product(text: str) -> tuple[str, ...]:
    parted = re.sub("(?<=[a-z])(?=[A-Z])", " ", text[:100])
    return words(re.sub("(?i)(non)[ _-]*(deliverable)|(cap)[ /_-]*(floor)", lambda found: key(found[0]), parted))


def _type_of(name: str, text: str, *, is_an_option: bool) -> str:
    by_key = {key(each): each for each in products()}
    if (kind := by_key.get(name) or _PRODUCTS.get(name)) and (is_an_option or name not in _ONLY_WITH_A_CALL_OR_PUT):
        return kind
    if re.search("zerocoupon|^zc", name) and not re.search("inflation|zciis", name):
        raise UnsupportedError(f"'{text[:100]}' does not say how it compounds: give it leg by leg, as a leg_swap")
    family = next((family for pattern, family in _NOT_SUPPORTED.items() if re.search(pattern, name)), None)
    if family is not None:
        raise UnsupportedError(f"'{text[:100]}' is not supported, nor are any {family}")
    raise UnsupportedError(f"'{text[:100]}' is not a type of trade{suggest(text, products())}")


@lru_cache(maxsize=1024)
def side_named(text: str, column: str) -> tuple[str, str | bool]:
    """Return the term that a word such as `Pay` or `Call` gives, and its value. Its column's own is tried first."""
    if key(text) == "straddle":
        return "straddle", True
    for term in sorted(_SIDES, key=lambda term: term != column):
        if key(text) in _SIDES[term]:
            return term, _SIDES[term][key(text)]
    raise ValueError("is not a side, as pay_fixed, receive_fixed, long, short, buy, sell, call and put are")


def choice_named(text: str, choices: dict[str, str]) -> str:
    """Return the one of a field's choices, given by key, that a word stands for; or else the word, to be refused."""
    meanings = (key(text), *(key(synonyms.get(key(text), "")) for synonyms in _SYNONYMS))
    return next((choices[each] for each in meanings if each in choices), text)


def frequency_named(text: str) -> str:
    return _FREQUENCIES.get(key(text)) or text.upper().replace(" ", "")


def has_a_barrier(cell: object) -> bool:
    """Return whether a cell in a column of barriers says anything but that there is none."""
    return not re.fullmatch("0*|na|none|null|no?|false|vanilla", key(cell))
