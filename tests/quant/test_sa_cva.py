"""SA-CVA from given sensitivities: against ORE's figure, cases worked by hand, and a full correlation matrix."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.schemas.errors import InputError
from tests.support.requests import run

SPREAD = "counterparty_spread_delta"
NAMES = {
    "A": {"sector": "2", "quality": "IG"},
    "B": {"sector": "2", "quality": "IG"},
    "C": {"sector": "2", "quality": "HY_NR"},
    "D": {"sector": "1a", "quality": "IG"},
    "E": {"sector": "1b", "quality": "HY_NR"},
    "F": {"sector": "4", "quality": "HY_NR"},
    "G": {"sector": "7", "quality": "IG"},
    "X": {"sector": "8", "quality": "IG"},
    "Y": {"sector": "8", "quality": "HY_NR"},
}


def spread(name, tenor, *amounts):
    return (SPREAD, NAMES[name]["sector"][0], {"name": name, "tenor": tenor}, *amounts)


def charge(*rows, **fields):
    keyed = [dict(zip(("class", "bucket", "factor", "s_cva", "s_hedge"), row, strict=False)) for row in rows]
    return run({"reporting_currency": "EUR", "names": NAMES, "rows": keyed} | fields, "sa-cva")


def by_class(result):
    return {each.class_: each.capital for each in result.classes}


def test_many_names_and_currencies_have_ores_charge():
    """The figures are from the calculator of ORE 1.8.17.0, which takes FX as perfectly hedged."""
    euro = zip(("1y", "2y", "5y", "10y", "30y", "inflation"), (-2e6, 3e6, 8e6, 12e6, -4e6, 1.5e6), strict=True)
    found = charge(
        *(("ir_delta", "EUR", *each) for each in euro),
        ("ir_delta", "JPY", "10y", -9e6),
        ("ir_delta", "NOK", "parallel", 5e6),
        ("ir_delta", "NOK", "inflation", -1e6),
        ("ir_vega", "EUR", "rate_volatility", 90000),
        ("ir_vega", "EUR", "inflation_volatility", 20000),
        ("ir_vega", "JPY", "rate_volatility", -35000),
        ("fx_delta", "JPY", "spot", 7e5, 7e5),
        ("fx_delta", "NOK", "spot", -2.5e5, -2.5e5),
        ("fx_vega", "JPY", "volatility", 4e4, 4e4),
        spread("A", 0.5, -3e5),
        spread("A", 5, 9e6),
        spread("B", 5, 4e6),
        spread("C", 3, 2e6),
        spread("D", 10, 3e7),
        spread("E", 5, 3e6),
        spread("F", 1, 2.5e6),
        spread("G", 5, 1e6),
        spread("X", 5, -1.2e7),
        spread("Y", 3, -2e6),
        related_names=[["A", "B"]],
    )
    expected = [156376.8544, 87610.0211, 8176.3378, 4000.0, 743744.8192]
    assert list(by_class(found).values()) == pytest.approx(expected, abs=1e-3)
    assert (found.capital, found.rwa) == pytest.approx((999908.0325, 12.5 * 999908.0325), abs=1e-2)


def test_equity_buckets_and_a_partial_hedge_by_hand():
    found = charge(
        ("equity_delta", 6, "spot", 3e5, 1e5),
        ("equity_delta", 11, "spot", 5e4),
        ("equity_delta", 12, "spot", -5e5),
        ("equity_delta", 13, "spot", 1.2e5),
        ("equity_vega", 10, "volatility", 1.5e4),
        ("equity_vega", 12, "volatility", 2.5e4),
        multiplier=1.25,
    )
    own = 70_000**2 + 0.01 * 35_000**2 + 35_000**2 + 75_000**2 + 30_000**2
    delta = math.sqrt(own + 2 * (0.45 * 70_000 * (30_000 - 75_000) - 0.75 * 75_000 * 30_000))
    vega = math.sqrt(15_000**2 + 19_500**2 + 2 * 0.45 * 15_000 * 19_500)
    assert by_class(found) == pytest.approx({"equity_delta": 1.25 * delta, "equity_vega": 1.25 * vega})


@given(
    st.lists(st.tuples(st.sampled_from("ABC"), st.sampled_from([0.5, 1, 3, 5, 10]), *[st.integers(-999, 999)] * 2)),
    st.sampled_from([[], [["A", "C"]], [["A", "B", "C"], ["B", "A"]]]),
)
@settings(max_examples=60)
def test_a_bucket_of_spreads_aggregates_as_its_matrix_does(rows, related):
    factors = sorted({row[:2] for row in rows})
    weights = np.array([0.12 if name == "C" else 0.05 for name, _ in factors])
    of_cva, of_hedges = (
        weights * [sum(row[at] for row in rows if row[:2] == each) for each in factors] for at in (2, 3)
    )

    def rho(one, other):
        is_related = any(one[0] in group and other[0] in group for group in related)
        name = 1 if one[0] == other[0] else 0.9 if is_related else 0.5
        quality = 1 if NAMES[one[0]] == NAMES[other[0]] else 0.8
        return name * quality * (1 if one[1] == other[1] else 0.9)

    matrix = np.array([[rho(one, other) for other in factors] for one in factors]).reshape(len(factors), len(factors))
    net = of_cva - of_hedges
    expected = math.sqrt(net @ matrix @ net + 0.01 * of_hedges @ of_hedges)
    assert charge(*(spread(*row) for row in rows), related_names=related).capital == pytest.approx(expected, abs=1e-6)


def test_the_reporting_currency_has_tenors_and_a_sector_may_be_its_word():
    assert charge(("ir_delta", "NOK", "5Y", 1e6), reporting_currency="NOK").capital == pytest.approx(7400)
    names = {"A": {"sector": "financial", "quality": "IG"}}
    assert charge(spread("A", 5, 1e6), names=names).capital == pytest.approx(50_000)


@pytest.mark.parametrize(
    ("row", "pointer", "cause"),
    [
        (("ir_delta", "NOK", "5y", 1), "/rows/0/factor", "which has parallel, inflation"),
        (("ir_delta", "USD", "3y", 1), "/rows/0/factor", "which has 1y, 2y"),
        (("fx_delta", "EUR", "spot", 1), "/rows/0/bucket", "reporting currency"),
        (("equity_delta", "14", "spot", 1), "/rows/0/bucket", "1 to 13"),
        (("commodity_delta", "1", "spot", 1), "/rows/0/class", "ir_delta"),
        ((SPREAD, "3", {"name": "A", "tenor": 5}, 1), "/rows/0/bucket", "puts A in 2"),
        ((SPREAD, "2", {"name": "Z", "tenor": 5}, 1), "/rows/0/factor/name", "names has no 'Z'"),
        (spread("A", 7, 1), "/rows/0/factor/tenor", "0.5, 1, 3, 5 or 10"),
    ],
)
def test_a_row_outside_the_rules_is_pointed_at(row, pointer, cause):
    with pytest.raises(InputError) as raised:
        charge(row)
    assert (raised.value.errors[0].pointer, cause in raised.value.errors[0].message) == (pointer, True)
