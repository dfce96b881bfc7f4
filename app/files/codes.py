"""Calendars, day counts and business-day conventions under the codes of FpML, ORE and trading systems.

Each look-up raises `ValueError` with the end of a sentence about the code.
"""

import re

from app.files.sheets import key
from app.quant.dates.built_in_calendars import BUILT_IN, OF_CURRENCY


def _by_code(codes: dict[str, str]) -> dict[str, str]:
    return {_letters(code): name for name, listed in codes.items() for code in (name, *listed.split(","))}


def _letters(code: str) -> str:
    return re.sub(r"[()]", "", key(code))


# Besides these, a currency names its calendar, and so does a business centre of FpML that starts with a country's code.
_CALENDARS = _by_code(
    {
        "TARGET": "EUTA, TGT, TARGET2, T2, TE",
        "UK": "GB, GBR, GBLO, LNB, LON, LN, LDN, XLON, London, London stock exchange, UK settlement",
        "US": "USNY, US-FED, NY, NYC, NYB, New York, FED, FD",
        "US-GOV": "USGS, GT",
        "US-NYSE": "NYSE, XNYS, New York stock exchange",
        "US-SETTLEMENT": "US-SET, US settlement",
        "JP": "JPTO, JPN, TKB, TKY, TOK, TYO, Tokyo, Japan, XJPX",
        "CH": "CHZU, CHE, ZUB, ZUR, Zurich, Switzerland, XSWX",
        "CA": "CATO, CAN, TRB, TOR, Toronto, Canada, XTSE",
        "AU": "AUSY, AUS, SYB, SYD, Sydney, Australia, XASX",
        "NZ": "NZL, Wellington, Auckland",
        "DE": "DEU, Frankfurt, Germany, XFRA, XETR",
        "FR": "FRA, Paris, France",
        "IT": "ITA, Milan, Italy",
        "SE": "SWE, SS, STO, Stockholm, Sweden",
        "NO": "NOR, OSL, Oslo, Norway",
        "DK": "DNK, DEN, Copenhagen, Denmark",
        "FI": "FIN, Helsinki, Finland",
        "BR": "BRA, BRBD, Brazil",
        "CN": "CHN, Beijing, China",
        "HK": "HKG, Hong Kong",
        "SG": "SGP, Singapore",
        "KR": "KOR, Seoul",
        "MX": "MEX, Mexico",
        "ZA": "ZAF, Johannesburg",
        "WEEKENDS": "WeekendsOnly, Weekends only",
        "NONE": "NullCalendar, Null",
    }
) | {_letters(name): name for name in BUILT_IN}
_DAY_COUNTS = _by_code(
    {
        "ACT/360": "A360, A/360, Actual/360, Money market",
        "ACT/365F": "ACT/365, A365, A365F, ACT/365.FIXED, Actual/365, Actual/365 Fixed, Actual/365F",
        "ACT/ACT": "ACT/ACT.ISDA, Actual/Actual, Actual/Actual ISDA, ACT/365.ISDA, A/A, ACT",
        "ACT/ACT ICMA": "ACT/ACT.ISMA, Actual/Actual ICMA, Actual/Actual ISMA",
        "ACT/ACT AFB": "Actual/Actual AFB, ACT29",
        "ACT/365L": "Actual/365L",
        "ACT/364": "A364, Actual/364",
        "NL/365": "ACT/365 NL, Actual/365 No Leap, Actual/365 JGB",
        "30/360": "T360, 360/360, Bond basis, 30/360 Bond Basis, 30/360 ISDA",
        "30/360 US": "30U/360, 30US/360, 30/360 NASD, ACT/nACT",
        "30E/360": "Eurobond basis, 30E/360 Eurobond Basis, 30E/360.ICMA, 30/360 ICMA, 30/360 AIBD Euro",
        "30E/360 ISDA": "30E/360E, 30/360 German",
        "BUS/252": "Business/252, BD/252, CAL/252",
        "1/1": "One",
    }
)
_CONVENTIONS = _by_code(
    {
        "modified_following": "MF, MODFOLLOWING, Mod Foll, Mod Follow, MODIFIEDF",
        "following": "F, Foll, Follow",
        "preceding": "P, Prec, Previous",
        "modified_preceding": "MP, MODPRECEDING, MODIFIEDP",
        "unadjusted": "U, NONE, NotApplicable, No adjustment, INDIFF",
    }
)


def calendar_named(code: str) -> str:
    """Return the built-in calendar of one code."""
    capitals = code.strip().upper()
    country = capitals[:2] if re.fullmatch("[A-Z]{4}", capitals) else ""
    name = _CALENDARS.get(_letters(code)) or OF_CURRENCY.get(capitals) or _CALENDARS.get(country.lower())
    if not name:
        raise ValueError("is not a calendar that is built in")
    return name


def calendars_listed(text: str) -> str | None:
    """Return the built-in calendar of a list such as `GBLO, USNY`, or None if one of its codes is not a usual one."""
    codes = [text] if _letters(text) in _CALENDARS else re.split(r"\s*[,;+/&]\s*", text)
    names = [_CALENDARS.get(_letters(code)) or OF_CURRENCY.get(code) or "" for code in codes]
    return joined(names) if all(names) else None


def joined(calendars: list[str]) -> str:
    return "+".join(dict.fromkeys(calendars))


def day_count_named(code: str) -> str:
    if (name := _DAY_COUNTS.get(_letters(code))) is None:
        raise ValueError("is not a day count that is supported")
    return name


def convention_named(code: str) -> str:
    if (name := _CONVENTIONS.get(_letters(code))) is None:
        raise ValueError("is not a business-day convention that is supported")
    return name
