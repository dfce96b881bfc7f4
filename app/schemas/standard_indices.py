"""The indices that every market knows, with the conventions of the standard swap on each."""

from collections.abc import Mapping
from typing import Any, NamedTuple, get_args

from app.schemas.conventions import Frequency, RateIndex


class IndexFamily(NamedTuple):
    """An overnight rate, or a term rate in all its tenors."""

    words: str  # a pattern for its names, in capitals, with only letters and digits, and without currency or tenor
    conventions: RateIndex


def _overnight(words: str, currency: str, calendar: str, *, day_count: Any = "ACT/360", **others: Any) -> IndexFamily:
    index = RateIndex(currency=currency, kind="overnight", calendar=calendar, day_count=day_count, **others)
    return IndexFamily(words, index)


def _term(words: str, currency: str, calendar: str, *, day_count: Any = "ACT/360", **others: Any) -> IndexFamily:
    """Unless told otherwise, it fixes two days before its period, and its swaps start as many days after the trade."""
    lag = others.pop("fixing_lag", 2)
    others.setdefault("spot_lag", lag)
    index = RateIndex(currency=currency, kind="term", calendar=calendar, day_count=day_count, fixing_lag=lag, **others)
    return IndexFamily(words, index)


def _every(frequency: Frequency) -> dict[str, Any]:
    return {"float_frequency": frequency, "fixed_frequency": frequency}


_365 = "ACT/365F"
_BOND_BASIS: dict[str, Any] = {"fixed_day_count": "30/360"}
_QUARTERLY: dict[str, Any] = {"fixed_frequency": "3M"}
_HALF_YEARLY: dict[str, Any] = {"fixed_frequency": "6M"}

# A currency's first overnight rate here is the one that its cleared swaps are discounted on.
OVERNIGHT_RATES: Mapping[str, IndexFamily] = {
    "EUR-ESTR": _overnight("ESTR|ESTER|EUROSTR|EURSTR|EUROSHORTTERMRATE", "EUR", "TARGET", payment_lag=1),
    "USD-SOFR": _overnight("SOFR|SECUREDOVERNIGHTFINANCINGRATE", "USD", "US-SOFR", payment_lag=2),
    "GBP-SONIA": _overnight(
        "(?:WMBA)?SONIA|SONION|STERLINGOVERNIGHTINDEXAVERAGE", "GBP", "UK", day_count=_365, spot_lag=0
    ),
    "JPY-TONA": _overnight("TONAR?|MUTKCALM|TOKYOOVERNIGHTAVERAGE", "JPY", "JP", day_count=_365, payment_lag=2),
    "EUR-EONIA": _overnight("EONIA", "EUR", "TARGET", payment_lag=1),
    "USD-FEDFUNDS": _overnight("FED(?:ERAL)?FUNDS?(?:H15|EFFECTIVE)?|EFFR|FEDL01", "USD", "US", payment_lag=2),
    "AUD-AONIA": _overnight("AONIA|RBACOR", "AUD", "AU", day_count=_365, payment_lag=2, spot_lag=1),
    "BRL-CDI": _overnight("CDI", "BRL", "BR", day_count="BUS/252", spot_lag=0, **_every("term")),
    "CAD-CORRA": _overnight("CORRA|CAONREPO", "CAD", "CA", day_count=_365, payment_lag=1, spot_lag=1),
    "CHF-SARON": _overnight("SARON", "CHF", "CH", payment_lag=2),
    "CHF-TOIS": _overnight("TOIS", "CHF", "CH", payment_lag=2),
    "CLP-CAMARA": _overnight("CAMARA|TNA|ICP|CLICP", "CLP", "CL", **_every("6M")),
    "COP-IBR": _overnight("IBR", "COP", "CO", **_every("3M")),
    "CZK-CZEONIA": _overnight("CZEONIA", "CZK", "CZ", payment_lag=1),
    "DKK-DESTR": _overnight("DESTR", "DKK", "DK", payment_lag=1),
    "DKK-DKKOIS": _overnight("DKKOIS|TOMNEXT|CITA", "DKK", "DK", payment_lag=1),
    "HKD-HONIA": _overnight("HONIA|HONIX", "HKD", "HK", day_count=_365, payment_lag=2),
    "HUF-HUFONIA": _overnight("HUFONIA", "HUF", "HU", payment_lag=1),
    "ILS-SHIR": _overnight("SHIR", "ILS", "IL", day_count=_365, payment_lag=2),
    "INR-MIBOR": _overnight("(?:FBIL)?MIBOR", "INR", "IN", day_count=_365, spot_lag=1, **_every("6M")),
    "KRW-KOFR": _overnight("KOFR", "KRW", "KR", day_count=_365, payment_lag=2, spot_lag=1, **_every("3M")),
    "MXN-FTIIE": _overnight("FTIIE|TIIE(?:DE)?FONDEO|TIIEON", "MXN", "MX", payment_lag=2, **_every("28D")),
    "NOK-NOWA": _overnight("NOWA", "NOK", "NO", day_count=_365, payment_lag=2),
    "NZD-NZIONA": _overnight("NZIONA|NZONIA|OCR", "NZD", "NZ", day_count=_365, payment_lag=2),
    "PLN-POLSTR": _overnight("POLSTR", "PLN", "PL", day_count=_365, payment_lag=2),
    "PLN-POLONIA": _overnight("POLONIA", "PLN", "PL", day_count=_365, payment_lag=1),
    "RUB-RUONIA": _overnight("RUONIA", "RUB", "RU", day_count="ACT/ACT", payment_lag=1, spot_lag=1),
    "SEK-SWESTR": _overnight("SWESTR", "SEK", "SE", payment_lag=1),
    "SEK-SIOR": _overnight("SIOR|STINA|STIBOROIS", "SEK", "SE", payment_lag=1),
    "SGD-SORA": _overnight("SORA", "SGD", "SG", day_count=_365, payment_lag=2, **_every("6M")),
    "THB-THOR": _overnight("THOR", "THB", "TH", day_count=_365, payment_lag=2, **_every("3M")),
    "TRY-TLREF": _overnight("TLREF", "TRY", "TR", payment_lag=1, spot_lag=1, **_every("3M")),
    "ZAR-ZARONIA": _overnight("ZARONIA", "ZAR", "ZA", day_count=_365, payment_lag=2, spot_lag=0),
}

# Each is named with its tenor, as in EUR-EURIBOR-6M.
TERM_RATES: Mapping[str, IndexFamily] = {
    "EUR-EURIBOR": _term("EURIBOR", "EUR", "TARGET", **_BOND_BASIS),
    "EUR-LIBOR": _term("LIBOR", "EUR", "TARGET", **_BOND_BASIS),
    "USD-LIBOR": _term("LIBOR", "USD", "UK", swap_calendar="UK+US", **_BOND_BASIS, **_HALF_YEARLY),
    "USD-TERM-SOFR": _term("(?:CME)?TERMSOFR|SOFR(?:CME)?TERM|TSFR", "USD", "US-SOFR"),
    "USD-BSBY": _term("BSBY", "USD", "US-GOV"),
    "GBP-LIBOR": _term("LIBOR", "GBP", "UK", day_count=_365, fixing_lag=0, **_HALF_YEARLY),
    "GBP-TERM-SONIA": _term("TERMSONIA|SONIA(?:ICE|FTSE|REFINITIV)?TERM", "GBP", "UK", day_count=_365, fixing_lag=0),
    "JPY-LIBOR": _term("LIBOR", "JPY", "UK", swap_calendar="JP+UK", fixed_day_count=_365, **_HALF_YEARLY),
    "JPY-TIBOR": _term("D?TIBOR(?:17097|DTIBOR01)?", "JPY", "JP", day_count=_365, **_HALF_YEARLY),
    "JPY-ZTIBOR": _term("ZTIBOR|TIBORZTIBOR|(?:EUROYEN|EY)TIBOR", "JPY", "JP", fixed_day_count=_365, **_HALF_YEARLY),
    "JPY-TORF": _term("TORF(?:QUICK)?", "JPY", "JP", day_count=_365),
    "CHF-LIBOR": _term("LIBOR", "CHF", "UK", swap_calendar="CH+UK", **_BOND_BASIS),
    "AUD-BBSW": _term("(?:BBR)?BBSW", "AUD", "AU", day_count=_365, fixing_lag=0, spot_lag=1, **_HALF_YEARLY),
    "CAD-CDOR": _term("(?:BA)?CDOR|BA", "CAD", "CA", day_count=_365, fixing_lag=0, **_HALF_YEARLY),
    "NZD-BKBM": _term("BKBM(?:FRA)?|BBRFRA", "NZD", "NZ", day_count=_365, fixing_lag=0, spot_lag=2, **_HALF_YEARLY),
    "SEK-STIBOR": _term("STIBOR(?:SIDE)?|STIB", "SEK", "SE", **_BOND_BASIS),
    "NOK-NIBOR": _term("NIBOR(?:NIBR|OIBOR)?|OIBOR", "NOK", "NO", **_BOND_BASIS),
    "DKK-CIBOR": _term("CIBOR(?:2DKNA13|DKNA13|2(?![0-9]*[DWMY]))?", "DKK", "DK", **_BOND_BASIS),
    "CNH-HIBOR": _term("HIBOR(?:TMA)?", "CNH", "HK", **_QUARTERLY),
    "CNY-REPOFIX": _term(
        "(?:CN)?REPOFIX(?:CFXS)?|FIXINGREPORATE", "CNY", "CN", day_count=_365, fixing_lag=1, **_every("3M")
    ),
    "CNY-SHIBOR": _term("SHIBOR", "CNY", "CN", fixing_lag=1, fixed_day_count=_365, **_QUARTERLY),
    "CZK-PRIBOR": _term("PRIBOR(?:PRBO)?", "CZK", "CZ"),
    "HKD-HIBOR": _term("HIBOR(?:HKAB|ISDC|HIBOR)?", "HKD", "HK", day_count=_365, fixing_lag=0, **_QUARTERLY),
    "HUF-BUBOR": _term("BUBOR", "HUF", "HU", fixed_day_count=_365),
    "IDR-JIBOR": _term("JIBOR|IDRFIX", "IDR", "ID", **_QUARTERLY),
    "ILS-TELBOR": _term("TELBOR(?:01)?", "ILS", "IL", day_count=_365),
    "INR-MIFOR": _term("MIFOR", "INR", "IN", day_count=_365, **_HALF_YEARLY),
    "KRW-CD": _term("CD(?:KSDA|3220)?", "KRW", "KR", day_count=_365, fixing_lag=1, **_QUARTERLY),
    "MXN-TIIE": _term("TIIE(?:BANXICO)?", "MXN", "MX", fixing_lag=1, fixed_frequency="28D"),
    "MYR-KLIBOR": _term("KLIBOR(?:BNM)?", "MYR", "MY", day_count=_365, fixing_lag=0, **_QUARTERLY),
    "PLN-WIBOR": _term("WIBOR(?:WIBO)?", "PLN", "PL", day_count=_365, fixed_day_count="ACT/ACT"),
    "RON-ROBOR": _term("ROBOR|RBOR", "RON", "RO"),
    "RUB-MOSPRIME": _term("MOSPRIME(?:NFEA)?", "RUB", "RU", day_count="ACT/ACT", fixing_lag=1),
    "SAR-SAIBOR": _term("SAIBOR|SRIOR(?:SUAA)?", "SAR", "SA"),
    "SGD-SIBOR": _term("SIBOR", "SGD", "SG", day_count=_365, **_HALF_YEARLY),
    "SGD-SOR": _term("SOR(?:VWAP)?", "SGD", "SG", day_count=_365, **_HALF_YEARLY),
    "THB-THBFIX": _term("THBFIX|SOR", "THB", "TH", day_count=_365, **_HALF_YEARLY),
    "THB-BIBOR": _term("BIBOR", "THB", "TH", day_count=_365, **_QUARTERLY),
    "TRY-TRLIBOR": _term("TRLIBOR|TRYIBOR", "TRY", "TR", fixing_lag=0, spot_lag=2),
    "TWD-TAIBOR": _term("TAIBOR|TAIBIR0[12]|(?:REUTERS|TELERATE)6165", "TWD", "TW", day_count=_365, **_QUARTERLY),
    "ZAR-JIBAR": _term("JIBAR(?:SAFEX)?", "ZAR", "ZA", day_count=_365, fixing_lag=0, **_QUARTERLY),
}
TENORS: tuple[str, ...] = tuple(each for each in get_args(Frequency) if each not in ("1Y", "term"))
_PAID_QUARTERLY = "CNY-REPOFIX"  # whatever its tenor; the others are paid as often as they fix


def _in_tenor(family: str, tenor: str) -> RateIndex:
    conventions = TERM_RATES[family].conventions
    frequency = conventions.float_frequency if family == _PAID_QUARTERLY else tenor
    return conventions.model_copy(update={"tenor": tenor, "float_frequency": frequency})


STANDARD_INDICES = {name: family.conventions for name, family in OVERNIGHT_RATES.items()} | {
    f"{family}-{tenor}": _in_tenor(family, tenor) for family in TERM_RATES for tenor in TENORS
}
# Where a rule chooses among a currency's indices, these rank with a market's own, and ahead of the other standard ones.
CORE_INDICES = ("EUR-ESTR", "EUR-EURIBOR-3M", "EUR-EURIBOR-6M", "GBP-SONIA", "JPY-TONA", "USD-SOFR")
# The index that gives each currency its default conventions: its first overnight rate, or else its first term rate.
MAIN_INDICES = {family.conventions.currency: f"{name}-3M" for name, family in reversed(list(TERM_RATES.items()))} | {
    family.conventions.currency: name for name, family in reversed(list(OVERNIGHT_RATES.items()))
}
