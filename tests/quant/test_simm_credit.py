"""SIMM's credit and commodity classes, against ORE's figures and against the methodology's formulas as matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from app.quant.margin.parameters import shipped
from app.schemas.errors import InputError
from app.schemas.simm_parameters import CREDIT_TENORS, SimmParameters
from tests.support.crif import simm

ALL_CLASSES = [
    ("RatesFX", "Risk_IRCurve", "EUR", "1", "10y", "OIS", 41000),
    ("RatesFX", "Risk_FX", "EUR", "", "", "", -520000),
    ("Credit", "Risk_IRCurve", "EUR", "1", "5y", "OIS", -8000),
    ("Credit", "Risk_FX", "EUR", "", "", "", 70000),
    ("Credit", "Risk_CreditQ", "ALDER", "3", "5y", "USD", 12000),
    ("Credit", "Risk_CreditVol", "ALDER", "3", "1y", "USD", 800000),
    ("Credit", "Risk_CreditNonQ", "POOL1", "1", "5y", "CMBX", 3000),
    ("Credit", "Risk_BaseCorr", "INDEX ONE", "", "", "", 45000),
    ("Equity", "Risk_Equity", "OAK", "6", "", "", 88000),
    ("Equity", "Risk_CreditQ", "OAK", "5", "5y", "USD", -2000),
    ("Equity", "Risk_Commodity", "GOLD", "12", "", "", 30000),
    ("Commodity", "Risk_Commodity", "CRUDE A", "2", "", "", 400000),
    ("Commodity", "Risk_CommodityVol", "CRUDE A", "2", "3m", "", 90000),
    ("Commodity", "Risk_IRCurve", "USD", "1", "2y", "OIS", 5000),
]
NON_QUALIFYING = [
    ("Credit", "Risk_CreditNonQ", "POOL1", "1", "5y", "CMBX", 14e6),
    ("Credit", "Risk_CreditNonQ", "POOL2", "1", "5y", "CMBX", -1e5),
    ("Credit", "Risk_CreditVolNonQ", "POOL1", "1", "1y", "CMBX", 95e6),
    ("Credit", "Risk_CreditVolNonQ", "POOL4", "2", "2y", "ABX", -1.2e6),
]
COMMODITY_OPTIONS = [
    ("Commodity", "Risk_CommodityVol", "CRUDE A", "2", "3m", "", 90000),
    ("Commodity", "Risk_CommodityVol", "CRUDE A", "2", "2y", "", -40000),
    ("Commodity", "Risk_CommodityVol", "GAS A", "6", "1m", "", -65000),
    ("Commodity", "Risk_CommodityVol", "BASKET", "17", "1y", "", 5e6),
]
BASE_CORRELATION = [
    ("Credit", "Risk_CreditQ", "ALDER", "3", "5y", "USD", 12000),
    ("Credit", "Risk_BaseCorr", "INDEX ONE", "", "", "", 45000),
    ("Credit", "Risk_BaseCorr", "INDEX TWO", "", "", "", -28000),
]


@pytest.mark.parametrize(
    ("rows", "version", "collect", "post"),
    [
        (ALL_CLASSES, "2.6", 27401681.1504, 24390706.6929),
        (ALL_CLASSES, "2.8+2512", 21616024.4354, 19410770.7125),
        (NON_QUALIFYING, "2.6", 4835386785.4272, 4823437136.2075),
        (NON_QUALIFYING, "2.8+2512", 25514722834.5741, 25502796374.0851),
        (COMMODITY_OPTIONS, "2.6", 132269689.4801, 115568120.9183),
        (COMMODITY_OPTIONS, "2.8+2512", 99932065.8689, 83131256.2237),
        (BASE_CORRELATION, "2.8+2512", 1390497.8389, 1390497.8389),
    ],
)
def test_the_margin_is_that_of_ore(rows, version, collect, post):
    """The figures are from the calculator of ORE 1.8.17.0."""
    result = simm(*rows, version=version)
    assert (result.collect.total, result.post.total) == pytest.approx((collect, post), rel=1e-10)


def plain_delta_margin(deltas, table, group_of):
    """Section B.8, with a correlation for each pair. `deltas` are by (bucket, qualifier, tenor, label)."""
    margins = {}
    sums = {}
    for bucket in {factor[0] for factor in deltas}:
        factors = [factor for factor in deltas if factor[0] == bucket]
        terms = table.buckets[bucket]
        nets = np.array([sum(deltas[other] for other in factors if other[1] == factor[1]) for factor in factors])
        concentration = np.sqrt(np.maximum(np.abs(nets) / terms.delta_threshold / 1e6, 1))
        weighted = terms.risk_weight * concentration * [deltas[factor] for factor in factors]
        groups = np.array([group_of(factor) for factor in factors])
        rho = np.where(groups[:, None] == groups, table.same_group_correlation, table.other_group_correlation)
        if bucket == "Residual":
            rho[:] = table.residual_correlation
        rho *= np.minimum.outer(concentration, concentration) / np.maximum.outer(concentration, concentration)
        np.fill_diagonal(rho, 1)
        margins[bucket] = np.sqrt(weighted @ rho @ weighted)
        sums[bucket] = np.clip(weighted.sum(), -margins[bucket], margins[bucket])
    residual = margins.pop("Residual", 0)
    square = sum(
        margins[b] ** 2 if b == c else table.bucket_correlation[int(b) - 1][int(c) - 1] * sums[b] * sums[c]
        for b in margins
        for c in margins
    )
    return np.sqrt(square) + residual


@given(
    st.dictionaries(
        st.tuples(*map(st.sampled_from, (["1", "2", "Residual"], "ABCD", CREDIT_TENORS, ["USD", "EUR"]))),
        st.integers(-30_000_000, 30_000_000),
        max_size=30,
    ),
    st.booleans(),
)
@settings(max_examples=60)
def test_credit_deltas_aggregate_as_the_matrix_formula_does(deltas, is_qualifying):
    risk_type = "Risk_CreditQ" if is_qualifying else "Risk_CreditNonQ"
    rows = [("Credit", risk_type, name, bucket, *labels, amount) for (bucket, name, *labels), amount in deltas.items()]
    table = shipped("2.6").credit_qualifying if is_qualifying else shipped("2.6").credit_non_qualifying
    expected = plain_delta_margin(deltas, table, lambda factor: factor[1 if is_qualifying else 3])
    assert simm(*rows).collect.total == pytest.approx(expected, rel=1e-10)


def test_thousands_of_issuers_have_the_closed_forms_margin():
    issuers = 5000
    rows = [("Credit", "Risk_CreditQ", f"name {number}", "3", "5y", "USD", 100) for number in range(issuers)]
    assert simm(*rows).collect.total == pytest.approx(84 * 100 * np.sqrt(issuers + 0.46 * issuers * (issuers - 1)))


def test_a_version_without_credit_tables_refuses_credit_rows():
    with pytest.raises(InputError, match=r"SIMM R1\.0, as installed, has no Risk_CreditQ"):
        simm(BASE_CORRELATION[0], version="R1.0")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"risk_class_correlation": None}, "credit and commodity need risk_class_correlation"),
        ({"rates_fx_correlation": 0.5}, "differs from the field for FX and InterestRate"),
    ],
)
def test_an_operators_version_must_be_whole(change, message):
    with pytest.raises(ValidationError, match=message):
        SimmParameters.model_validate(shipped("2.6").model_dump() | change)


def test_a_qualifier_in_two_buckets_is_named():
    rows = [("Credit", "Risk_CreditQ", "ALDER", bucket, "5y", "USD", 1) for bucket in ("3", "9")]
    assert [each.endswith("across them: ALDER") for each in simm(*rows, version="2.6").warnings] == [True]
