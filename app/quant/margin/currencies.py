"""Currencies as SIMM knows them."""

from collections.abc import Iterable

# The currencies of ISO 4217, and a few that were replaced lately. Its metals are commodities in SIMM.
_CODES = """
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BOV BRL BSD BTN BWP BYN BZD
    CAD CDF CHE CHF CHW CLF CLP CNY COP COU CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP
    GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY
    KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK
    MXN MXV MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF
    SAR SBD SCR SDG SEK SGD SHP SLE SLL SOS SRD SSP STN SVC SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS
    UAH UGX USD UYI UYU UYW UZS VED VES VND VUV WST XAF XCD XCG XDR XOF XPF YER ZAR ZMW ZWG ZWL
"""
_KNOWN = frozenset(_CODES.split())


def simm_currency(code: str) -> str:
    """Return the code under which SIMM nets a currency: offshore yuan (CNH) is onshore yuan (CNY)."""
    return "CNY" if code == "CNH" else code


def currency_warnings(codes: Iterable[str]) -> list[str]:
    """Return a warning of unknown codes. SIMM has weights for any unlisted currency, so it would accept a typo."""
    unknown = sorted({code for code in codes if simm_currency(code) not in _KNOWN})
    if not unknown:
        return []
    return [
        "these are not ISO 4217 currencies, so each nets with no other and has the weights of an unlisted one: "
        + ", ".join(unknown[:20])
    ]
