"""Tranches' sensitivities, against moving the request's own inputs and pricing again."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.schemas.errors import InputError
from tests.support.tranches import GAUSSIAN, TWO_STATES, base_curve, dated, name, price, slices

SKEW = [(0.1, 0.3), (0.25, 0.45), (0.8, 0.7)]
each_copula = pytest.mark.parametrize("copula", [GAUSSIAN, TWO_STATES, base_curve(SKEW)], ids=lambda each: each["type"])
TRANCHES = slices(0, 0.1, 0.2, 0.8, 1, coupon=0.03)
POSITIONS = [{"tranche": number, "side": "long"} for number in range(len(TRANCHES))]
# Each credit, and the same with its spreads a basis point wider.
CREDITS = [
    ({"hazard_rate": 0.02}, {"hazard_rate": 0.02 + 1e-4 / 0.6}),
    ({"hazard_rate": 0.9}, {"hazard_rate": 0.9 + 1e-4 / 0.6}),
    ({"cds_spreads": {"2Y": 0.01, "6Y": 0.02}}, {"cds_spreads": {"2Y": 0.0101, "6Y": 0.0201}}),
    (
        {"cds_quoted_spreads": {"5Y": 0.03}, "cds_coupon": 0.05},
        {"cds_quoted_spreads": {"5Y": 0.0301}, "cds_coupon": 0.05},
    ),
    ({"bond_spread": 0.015}, {"bond_spread": 0.0151}),
    ({"bond_yield": 0.04}, {"bond_yield": 0.0401}),
]
POOL = [name(0, 1 + number % 2, count=1 + number) | {"credit": credit} for number, (credit, _) in enumerate(CREDITS)]


def values(body):
    return np.array([each.value for each in price(body).positions])


def in_currency(found, field):
    """Return a sensitivity of each whole tranche, with the tranches last."""
    notionals = [each.outstanding_notional for each in found.positions]
    return np.transpose([getattr(each, field) for each in found.sensitivities.tranches]) * notionals


def with_one_name(pool, entry, credit=None):
    """Return the pool with one name of an entry given another credit, or else taken out."""
    rest = [each | {"count": each.get("count", 1) - (number == entry)} for number, each in enumerate(pool)]
    changed = [pool[entry] | {"count": 1, "credit": credit}] if credit else []
    return [each for each in rest if each["count"]] + changed


def request(pool, copula, **more):
    past = {"defaulted": [{"notional": 1, "recovery": 0.2}]}
    return dated(pool, TRANCHES, copula=copula, positions=POSITIONS) | past | more


@each_copula
def test_a_names_spread_delta_is_its_bump(copula):
    body = request(POOL, copula, index={"adjustment": 1.1})
    found = price(body | {"sensitivities": True})
    bumped = [values(body | {"pool": with_one_name(POOL, entry, wider)}) for entry, (_, wider) in enumerate(CREDITS)]
    assert in_currency(found, "spread_deltas") == pytest.approx(bumped - values(body), rel=1e-6, abs=1e-12)
    assert found.sensitivities.positions.spread_deltas == pytest.approx((bumped - values(body)).sum(axis=1), rel=1e-6)


@each_copula
def test_a_jump_to_default_is_the_loss_paid_and_the_value_after_it(copula):
    body = request(POOL, copula)
    before = price(body | {"sensitivities": ["names"]})
    strikes = (sum(each["count"] * each["notional"] for each in POOL) + 1) * np.array([0, 0.1, 0.2, 0.8, 1])
    for entry, jump in zip(range(len(POOL)), in_currency(before, "jumps_to_default"), strict=True):
        gone = {"notional": POOL[entry]["notional"], "recovery": 0.4}
        after = price(body | {"pool": with_one_name(POOL, entry), "defaulted": [*body["defaulted"], gone]})
        paid = np.diff(np.minimum(strikes, 0.8 + 0.6 * gone["notional"]) - np.minimum(strikes, 0.8))
        pairs = zip(after.positions, before.positions, strict=True)
        assert jump == pytest.approx([new.clean_value - old.clean_value for new, old in pairs] - paid, abs=1e-7)


@each_copula
@pytest.mark.parametrize("index", [{"spread": 0.035}, {"spread": 0.035, "coupon": 0.03}])
def test_the_index_delta_is_the_bump_of_its_quote(copula, index):
    body = request(POOL, copula, index=index)
    found = price(body | {"sensitivities": ["index"]})
    bumped = values(body | {"index": index | {"spread": 0.0351}})
    assert in_currency(found, "index_delta") == pytest.approx(bumped - values(body), rel=1e-6)
    assert found.sensitivities.positions.spread_deltas is None


def test_all_the_tranches_are_hedged_by_the_whole_index_and_have_no_correlation_risk():
    found = price(request(POOL, base_curve(SKEW), index={"upfront": 0.02, "coupon": 0.03}, sensitivities=True))
    assert found.sensitivities.positions.index_hedge == pytest.approx(33)
    assert found.sensitivities.positions.correlation == pytest.approx(0, abs=1e-12)


def test_correlation_risk_is_a_bump_under_a_gaussian_copula():
    pool = [name(0.02, count=20)]
    for copula, shifted in (
        (GAUSSIAN, GAUSSIAN | {"correlation": 0.31}),
        (base_curve(SKEW), base_curve([(detachment, correlation + 0.01) for detachment, correlation in SKEW])),
    ):
        found = price(request(pool, copula, sensitivities=["correlation"]))
        bump = values(request(pool, shifted)) - values(request(pool, copula))
        assert in_currency(found, "correlation") == pytest.approx(bump, rel=1e-8)
        assert bump[0] > 0


def test_the_implied_copulas_correlation_risk_is_a_hundredth_of_the_way_to_perfect_dependence():
    """Names that are so unlike default in their order under the Gaussian copula at 0.999 too."""
    pool = [name(hazard_rate, 1 + number % 2) for number, hazard_rate in enumerate([0.002, 0.005, 0.012, 0.03, 0.06])]
    body = request(pool, TWO_STATES, defaulted=[])
    found = in_currency(price(body | {"sensitivities": ["correlation"]}), "correlation")
    together = values(body | {"copula": GAUSSIAN | {"correlation": 0.999}})
    assert found == pytest.approx(0.01 * (together - values(body)), rel=1e-6)


def test_one_wide_name_does_not_turn_the_equity_sellers_correlation_risk_round():
    found = price(request([name(0.01, count=124), name(0.2)], TWO_STATES, sensitivities=["correlation"]))
    assert found.sensitivities.tranches[0].correlation > 0


def test_base_correlation_risk_is_split_over_the_curves_points():
    found = price(request(POOL, base_curve(SKEW), sensitivities=["correlation"]))
    for point, risk in enumerate(in_currency(found, "base_correlations")):
        shifted = [(detachment, rho + 0.01 * (number == point)) for number, (detachment, rho) in enumerate(SKEW)]
        bump = values(request(POOL, base_curve(shifted))) - values(request(POOL, base_curve(SKEW)))
        assert risk == pytest.approx(bump, rel=0.01, abs=1e-12)


@pytest.mark.parametrize(("recoveries", "tolerance"), [([0.4, 0.25], 1e-6), (np.linspace(0.2137, 0.5291, 30), 0.01)])
def test_deltas_hold_where_losses_share_a_small_unit_or_none(recoveries, tolerance):
    pool = [name(0.005 * (1 + number), recovery=float(recoveries[number % len(recoveries)])) for number in range(30)]
    body = request(pool, GAUSSIAN)
    deltas = in_currency(price(body | {"sensitivities": ["names"]}), "spread_deltas")
    for entry in (0, 13, 29):
        wider = {"hazard_rate": pool[entry]["credit"]["hazard_rate"] + 1e-4 / (1 - pool[entry]["recovery"])}
        bumped = [each | {"credit": wider} if number == entry else each for number, each in enumerate(pool)]
        assert deltas[entry] == pytest.approx(values(body | {"pool": bumped}) - values(body), rel=tolerance)


def test_so_many_deltas_as_would_not_fit_in_memory_are_refused():
    body = dated([name(0.01)] * 2000, slices(*np.linspace(0, 1, 41).tolist()), payments_per_year=12, sensitivities=True)
    with pytest.raises(InputError, match="ask for fewer tranches"):
        price(body)


def test_deltas_hold_with_random_intensities():
    credit = {"hazard_rate": 0.03, "intensity": {"mean_reversion": 0.1, "volatility": 0.005}}
    pool = [name(0, count=10) | {"credit": credit}, name(0.01, count=5)]
    body = request(pool, TWO_STATES, intensity_correlation=0.5)
    deltas = in_currency(price(body | {"sensitivities": ["names"]}), "spread_deltas")
    bumped = with_one_name(pool, 0, credit | {"hazard_rate": 0.03 + 1e-4 / 0.6})
    assert deltas[0] == pytest.approx(values(body | {"pool": bumped}) - values(body), rel=1e-5)


@given(
    st.lists(
        st.builds(name, st.floats(0, 3), st.integers(1, 4), st.sampled_from([0, 0.25, 0.5]), count=st.integers(1, 4)),
        min_size=1,
        max_size=5,
    ),
    st.booleans(),
)
@settings(max_examples=40, deadline=None)
def test_on_any_pool_a_delta_is_its_bump(pool, is_dated):
    life = {} if is_dated else {"maturity": None, "maturity_years": 2.6}
    body = dated(pool, TRANCHES, positions=POSITIONS) | life
    wider = {"hazard_rate": pool[0]["credit"]["hazard_rate"] + 1e-4 / (1 - pool[0]["recovery"])}
    bump = values(body | {"pool": with_one_name(pool, 0, wider)}) - values(body)
    assert in_currency(price(body | {"sensitivities": ["names"]}), "spread_deltas")[0] == pytest.approx(bump, abs=1e-10)
