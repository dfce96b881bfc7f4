"""What a blotter's heading stands for: a field, a term of the desk's own, or something that is not a term at all."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

from app.files.blotter.fields import ANY_NUMBER, field_names
from app.files.names import words
from app.files.numbers import SCALES
from app.files.sheets import key

# Columns that hold no term of a trade.
UNREAD = "unread"
ENTITY = "entity"  # the bank's own, of which a file may have only one
COUNTERPARTY = "counterparty"
NETTING_SET = "netting_set"
STATUS = "status"
OTHER_STATUS = "other_status"  # such as that of a confirmation, which cannot end a trade
IS_LIVE = "is_live"
IS_DEAD = "is_dead"
BARRIER = "barrier"  # of which only the rows that have none are supported

# A word of a heading, and the one that it is short for.
_SHORT_WORDS = {
    short: word
    for word, shorts in {
        "currency": "ccy cur curr crncy",
        "frequency": "freq frq",
        "float": "floating flt",
        "fixed": "fix fxd",
        "receive": "rec rcv recv",
        "amount": "amt",
        "notional": "nominal principal ntl",
        "number": "no nr num nb",
        "reference": "ref",
        "date": "dt",
        "payment": "pmt pymt",
        "forward": "fwd",
        "premium": "prem",
        "settlement": "settle sett",
        "convention": "conv",
        "daycount": "dcf dcc dc",
        "index": "idx",
    }.items()
    for short in shorts.split()
}
_DAY_COUNT = "(?:daycount|daycounter|daycount(?:fraction|convention|basis)|daybasis|accrualbasis|basis)"
_FREQUENCY = "(?:pay|payment|coupon)?(?:frequency|period)"
_INDEX = "(?:(?:rate|reference)?index(?:name)?|rateoption|referencerate|benchmark)"
_SPREAD = "(?:spread|margin)"
_OF_TRADE = "(?:trade|deal|transaction|contract|booking|lifecycle)"
_IDENTIFIER = "(?:id|code|key|number|lei|name|shortname|longname|fullname|legalname|legalentity|entity)?"
_FIXED = "fixed(?:leg)?"
_FLOAT = "float(?:leg)?"

# Each pattern matches a heading's words, spelled out and joined. For an id or a desk the earliest that a file has wins.
_MEANINGS = (
    ("id", "(?:trade|deal)(?:id|identifier)"),
    ("id", f"{_OF_TRADE}(?:id|number|reference)?"),
    ("id", "ticket(?:id|number)?|(?:our|internal)?reference(?:id|number)?"),
    ("desk", "(?:trading)?desk(?:name|id)?"),
    ("desk", "(?:trading)?book(?:name|id)?"),
    ("desk", "(?:portfolio|folder)(?:name|id)?"),
    ("type", f"(?:{_OF_TRADE}|product|instrument|swap)(?:sub)?type|(?:product|instrument)(?:name|code)?|typology"),
    ("type", "capfloor|(?:exercise|option)?style|exercisetype"),
    ("currency", "(?:notional|trade|deal|dealt|base|primary)?currency1?"),
    ("notional", "(?:trade|deal|dealt|base|primary|face)?(?:notional(?:amount)?|amount|size)1?"),
    ("side", f"(?:{_FIXED})?(?:side|direction|payreceive|receivepay|payorreceive|payerreceiver|pr)(?:fixed)?"),
    ("side", "buysell|buyorsell|boughtsold|bs|longshort|ls|(?:trade|our)(?:side|direction)|swaptiontype"),
    ("option_type", "callput|putcall|callorput|putorcall"),
    ("start", "(?:swap|underlying|accrual)?(?:start|effective)(?:date)?"),
    ("maturity", "(?:swap|underlying|final)?(?:maturity|end|termination)(?:date)?"),
    ("tenor", "(?:swap|underlying|trade)?(?:tenor|term)"),
    ("value_date", "valuedate"),
    ("expiry", "(?:option)?(?:expiry|expiration|exercise)(?:date)?"),
    ("settlement_date", "(?:settlement|delivery)date"),
    ("fixing_date", "(?:ndf)?fixingdate"),
    ("rate", "(?:contract|deal|trade|traded|agreed)?rate|ratestrike|strikerate"),
    ("fixed_rate", f"{_FIXED}(?:rate|coupon)|coupon(?:rate)?|swaprate|frarate"),
    ("strike", "strike(?:price)?"),
    ("cap_strike", "cap(?:rate|strike)?"),
    ("floor_strike", "floor(?:rate|strike)?"),
    ("index", f"(?:{_FLOAT})?{_INDEX}"),
    ("index_tenor", f"designatedmaturity|(?:{_FLOAT})?(?:index|rate)tenor|{_FLOAT}tenor"),
    ("spread", f"(?:{_FLOAT}(?:rate)?)?{_SPREAD}"),
    ("fixed_frequency", f"{_FIXED}{_FREQUENCY}"),
    ("float_frequency", f"{_FLOAT}{_FREQUENCY}"),
    ("frequency", _FREQUENCY),
    ("fixed_day_count", f"{_FIXED}(?:rate)?{_DAY_COUNT}"),
    ("float_day_count", f"{_FLOAT}(?:rate)?{_DAY_COUNT}"),
    ("day_count", _DAY_COUNT),
    ("business_day_convention", "(?:business|bus)day(?:convention|adjustment)|bdc|dateadjustment"),
    ("roll_day", "roll(?:day|convention)?"),
    ("lookback", "lookback(?:days)?"),
    ("lockout", "lockout(?:days)?"),
    ("observation_shift", "(?:observation|obs)shift"),
    ("averaged", "averaged|averaging"),
    ("gearing", "gearing|multiplier|leverage"),
    (BARRIER, "(?:lower|upper)?(?:barrier|knockin|knockout)(?:level|rate|type|style|[12])?"),
    ("calendar", "business(?:center|centre)s?|(?:holiday)?calendars?|holidays"),
    ("payment_lag", "(?:pay|payment)(?:lag|delay|offset)(?:days)?"),
    ("stub", "stub(?:type|period)"),
    ("break_date", "mandatory(?:break|termination|earlytermination)(?:date)?"),
    ("settlement", "(?:settlement|delivery)(?:type|method|style)?|cashphysical"),
    ("settlement_currency", "settlementcurrency"),
    ("premium", "(?:option)?premium(?:amount)?"),
    ("fee", "upfront(?:fee|amount|payment)?|fee(?:amount)?"),
    ("premium_currency", "(?:premium|upfront|fee)currency"),
    ("premium_date", "(?:premium|upfront|fee)(?:payment|value|settlement)?date"),
    ("pair", "(?:currency|fx)?pair"),
    ("fx_rate", "(?:forward|fx|exchange|outright|allin|ndf)(?:rate|price)|outright"),
    ("points", "(?:forward|swap)?points"),
    ("counter_currency", "(?:counter|contra|quote|terms?|secondary)currency|currency2"),
    ("counter_amount", "(?:counter|contra|quote|terms?|secondary)(?:amount|notional)|(?:amount|notional)2"),
    ("underlying", "ticker|underlier|underlyingname"),
    ("quantity", "qty|shares|units"),
    *((f"{leg}.maturity", f"{leg}(?:leg)?(?:value)?date") for leg in ("near", "far")),
    *((f"{leg}_rate", f"{leg}(?:leg)?rate") for leg in ("near", "far")),
    *(
        (f"{side}.{field}", f"(?:{said})(?:{pattern})|(?:{pattern})(?:{said})")
        for side, said in {"buy": "buy|bought", "sell": "sell|sold", "call": "call", "put": "put"}.items()
        for field, pattern in {"currency": "currency", "amount": "amount|notional"}.items()
    ),
    *(
        (f"{side}.{field}", f"{side}(?:leg)?{pattern}")
        for side in ("pay", "receive")
        for field, pattern in {
            "currency": "currency",
            "notional": "(?:notional(?:amount)?|amount)",
            "fixed_rate": "(?:fixed)?(?:rate|coupon)",
            "index": f"(?:float)?{_INDEX}",
            "spread": _SPREAD,
            "frequency": _FREQUENCY,
            "day_count": _DAY_COUNT,
        }.items()
    ),
    (COUNTERPARTY, f"{_OF_TRADE}?(?:counterpart(?:y|ies)?|cpty|ctpy|cpt|cp|cparty|client|customer){_IDENTIFIER}"),
    (NETTING_SET, f"(?:nettingset|netset|nettinggroup|nettingagreement|nettingnode){_IDENTIFIER}|nettingid"),
    (STATUS, f"{_OF_TRADE}?(?:status|state)(?:code)?|lifecycle"),
    (OTHER_STATUS, ".*status(?:code)?"),
    (IS_LIVE, "(?:is)?(?:live|active)(?:flag)?"),
    (IS_DEAD, "(?:is)?(?:cancell?ed|terminated|void|voided|matured|deleted)(?:flag)?"),
    (ENTITY, "(?:our|own|booking|trading)?(?:legal)?entity(?:name|id|lei)?"),
    (
        UNREAD,
        f"(?:{_OF_TRADE}|execution|entry|input|creation|report|valuation|asof|cob)(?:date|time|datetime|timestamp)",
    ),
    (UNREAD, "(?:last)?(?:created|updated|modified|amended|entered|booked)(?:by|on|at|date|time)?|timestamp|asof"),
    (UNREAD, "(?:trader|dealer|sales|salesperson|marketer|broker|user|source|sourcesystem|system|venue)(?:id|name)?"),
    (
        UNREAD,
        "comments?|notes?|remarks?|(?:product|trade)?description|strategy|assetclass|region|location|branch|costcent(?:er|re)",
    ),
    (
        UNREAD,
        f"uti|usi|upi|isin|(?:external|counterparty|cpty|their)(?:tradeid|reference)|externalid|{_OF_TRADE}?version",
    ),
    (
        UNREAD,
        "(?:mtm|npv|pv|marketvalue|marktomarket|dv01|pv01|bpv|pnl|delta|vega|accrued)(?:currency|[a-z]{3})?|pl|spot(?:rate)?",
    ),
)
_OF_A_LEG = {"rate": "fixed_rate", "side": "direction", "cap_strike": "cap", "floor_strike": "floor"}
LABELS = ("id", "desk")
_UNIT = re.compile(
    r"(.+?)(?:[(\[]?(?:in)?(%|pct|percent|bps?)[)\]]?|[(\[](?:in)?(k|mm?|bn|'?000s?|thousands|millions)[)\]])"
)
_UNITS = SCALES | dict.fromkeys(("pct", "percent"), SCALES["%"]) | {"millions": 6}
_UNITS |= dict.fromkeys(("000", "000s", "'000", "'000s", "thousands"), 3)
_NUMBERED = re.compile(r"(leg|payment|option|forward)s?([0-9]{1,4})([a-z].*)")


@dataclass(frozen=True)
class Meaning:
    term: str
    scale: int = 0  # the power of ten of a unit in the heading
    rank: int = 0  # among the headings of one term: 0 for the field's own name


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning | None:
    heading = heading[:200]
    if (meaning := _bare_meaning(heading)) is not None:
        return meaning
    unit = _UNIT.fullmatch(key(heading))
    if unit is None:
        return None
    spaced = re.sub(r"(?i)[(\[][^(\[]*$|(\bin\s*)?(%|pct|percent|bps?)\s*$", "", heading)
    meaning = _bare_meaning(spaced) or _bare_meaning(unit[1])
    return meaning and Meaning(meaning.term, _UNITS[unit[2] or unit[3]], meaning.rank)


def _bare_meaning(heading: str) -> Meaning | None:
    if "%" in heading:
        return None
    parted = re.sub("(?<=[a-z])(?=[A-Z0-9])|(?<=[0-9])(?=[A-Za-z])", " ", heading.replace("#", " number"))
    spelled = "".join(_SHORT_WORDS.get(word, word) for word in words(parted))
    for letters in (key(heading), spelled):
        if letters in _fields_by_key():
            return Meaning(_fields_by_key()[letters])
        numbered = _NUMBERED.fullmatch(letters)
        if numbered and (name := _fields_by_key().get(f"{numbered[1]}s{ANY_NUMBER}{numbered[3]}")):
            return Meaning(name.replace(ANY_NUMBER, str(int(numbered[2]))))
    if (leg := re.fullmatch("leg([0-9]{1,2})(.+)", spelled)) and (field := _field_of_a_leg(leg[2])):
        return Meaning(f"legs.{int(leg[1])}.{field}")
    for rank, (term, pattern) in enumerate(_MEANINGS, start=1):
        if re.fullmatch(pattern, spelled) or re.fullmatch(pattern, key(heading)):
            return Meaning(term, rank=rank)
    return None


def _field_of_a_leg(spelled: str) -> str | None:
    """Return the field of a leg that a usual heading stands for, such as the Coupon in Leg 1 Coupon."""
    term = next((term for term, pattern in _MEANINGS if re.fullmatch(pattern, spelled)), "")
    field = _OF_A_LEG.get(term, term)
    return field if f"legs.{ANY_NUMBER}.{field}" in field_names() else None


@cache
def _fields_by_key() -> dict[str, str]:
    return {key(name): name for name in field_names()}
