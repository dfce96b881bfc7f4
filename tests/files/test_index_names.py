"""The usual spellings of a standard index are read as it, and no other rate's name is."""

import json
import random

import pytest
from pydantic import TypeAdapter

from app.schemas.index_names import index_fields, with_standard_indices
from app.schemas.index_spellings import standard_index_name
from app.schemas.standard_indices import STANDARD_INDICES
from app.schemas.trades import Trade
from tests.support.requests import PRODUCTS, swap

SPELLINGS = {
    "USD-SOFR": "SOFR; USD-SOFR-COMPOUND; USD-SOFR-OIS Compound; SOFRRATE Index; USD SOFR O/N; Compounded SOFR",
    "EUR-ESTR": "ESTR; €STR; EUR-ESTER; EUR-EuroSTR-COMPOUND; EUR-EuroSTR-OIS Compound; ESTRON Index; EUR-ESTR-1D",
    "GBP-SONIA": "SONIA; GBP-SONIA-COMPOUND; GBP-WMBA-SONIA-COMPOUND; GBP-SONIA-OIS Compound; SONIO/N Index",
    "JPY-TONA": "TONA; TONAR; JPY-TONAR; JPY-TONA-OIS-COMPOUND; MUTKCALM Index; ＴＯＮＡ",  # noqa: RUF001
    "EUR-EURIBOR-6M": "EURIBOR 6M; 6M EURIBOR; EUR006M Index; EUR-EURIBOR-Reuters 6M; 6-month Euribor; EURIBOR6MD=",
    "EUR-EURIBOR-3M": "Euribor3M; EUR 3M EURIBOR; EUR003M; EUR-EURIBOR-Telerate-3M; Euribor 3 months; EUR3M; 3mE",
}
OF_FPML_AND_ORE = {
    "EUR-EONIA": "EUR-EONIA-OIS-COMPOUND; EONIA",
    "USD-FEDFUNDS": "USD-Federal Funds-H.15-OIS-COMPOUND; USD-FedFunds; FEDL01 Index",
    "CHF-SARON": "CHF-SARON-OIS-COMPOUND; SARON",
    "CLP-CAMARA": "CLP-TNA; CLP-ICP",
    "INR-MIBOR": "INR-FBIL-MIBOR-OIS-COMPOUND; INR-MIBOROIS",
    "USD-LIBOR-3M": "USD-LIBOR-BBA 3M; US0003M Index; 3M USD LIBOR",
    "EUR-EURIBOR-12M": "EURIBOR 1Y; EUR012M",
    "USD-TERM-SOFR-3M": "CME Term SOFR 3M; TSFR3M; USD-SOFR CME Term 3M",
    "AUD-BBSW-6M": "AUD-BBR-BBSW 6M; BBSW6M",
    "CAD-CDOR-3M": "CAD-BA-CDOR 3M",
    "NZD-BKBM-3M": "NZD-BBR-FRA 3M; NZD-BKBM FRA 3M",
    "DKK-CIBOR-6M": "DKK-CIBOR2-DKNA13 6M; DKK-CIBOR-DKNA13 6M",
    "KRW-CD-3M": "KRW-CD-KSDA-Bloomberg 3M; KRW-CD 91D",
    "MXN-TIIE-28D": "MXN-TIIE-Banxico 28D; MXN-TIIE-4W",
    "CNY-REPOFIX-1W": "CNY-CNREPOFIX=CFXS-Reuters 7D; FR007",
    "TWD-TAIBOR-3M": "TWD-Reuters-6165 3M",
}
OTHER_RATES = (
    "Term SOFR; USD-SOFR-3M; SOFR 30D; SOFR30A; USD-SOFR Average 30D; SOFR Average; USD-SOFR Compounded Index; "
    "SOFR+25; SOFR+; EURIBOR; EUR-EURIBOR-Reuters; EURIBOR 36M; EUR-EURIBOR-Act/365 6M; GBP-SONIA ICE Term; "
    "SONIA 3M; JPY-TORF; LIBOR 3M; EUR-ISDA-EURIBOR Swap Rate 1Y; GBP-SOFR; USD-SONIA; Pre-ESTR; SOFR 期間; OIS; 6M; -"
)


def parsed(trade):
    return TypeAdapter(Trade).validate_python(trade)


@pytest.mark.parametrize("name", SPELLINGS | OF_FPML_AND_ORE)
def test_the_usual_spellings_are_read_in_any_case_and_punctuation(name):
    chance = random.Random(name)
    for spelling in (name, *(SPELLINGS | OF_FPML_AND_ORE)[name].split("; ")):
        retyped = "".join(
            chance.choice(["", " ", "_", ".", "/"]) if letter in "- " else chance.choice([letter, letter.swapcase()])
            for letter in spelling
        )
        assert standard_index_name(spelling, None) == name, spelling
        assert standard_index_name(retyped, name[:3]) == name, retyped
        assert standard_index_name(spelling, "XAU") is None, spelling


def test_each_standard_name_spells_itself():
    assert [name for name in STANDARD_INDICES if standard_index_name(name.lower(), None) != name] == [
        "KRW-CD-91D"  # which is ISDA's name for the three-month rate
    ]


def test_no_other_rate_is_taken_for_a_standard_one():
    assert [name for name in OTHER_RATES.split("; ") if standard_index_name(name, None)] == []


@pytest.mark.parametrize("product", PRODUCTS)
def test_every_index_of_every_product_is_respelled(product):
    text = json.dumps(PRODUCTS[product])
    standard = parsed(PRODUCTS[product])
    assert len(list(index_fields(standard))) == text.count('"index"')
    for name, spellings in SPELLINGS.items():
        text = text.replace(name, spellings.partition(";")[0])
    respelled = with_standard_indices(parsed(json.loads(text)), ())
    assert respelled.model_dump(exclude_unset=True) == standard.model_dump(exclude_unset=True)
    assert with_standard_indices(standard, ()) is standard


def test_a_markets_own_name_and_another_currencys_index_are_left_alone():
    own = parsed(swap(index="SOFR", currency="USD"))
    foreign = parsed(swap(index="SOFR", currency="EUR"))
    assert with_standard_indices(own, {"SOFR"}) is own
    assert with_standard_indices(foreign, ()) is foreign
