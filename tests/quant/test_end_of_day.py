"""A run is its netting sets' own jobs, summed; and all the fixings that are missing are named together."""

import pytest
import QuantLib as ql

from app.analytics.book_risk import BookRisk
from app.schemas.errors import InputError
from tests.support import quantlib
from tests.support.requests import CAPITAL, MODEL, PRODUCTS, ZERO_THRESHOLDS, market, price, run, swap
from tests.support.terms import against_fixed

SETTINGS = {
    "market": market(credit=market()["credit"] | {"OTHER": {"recovery": 0.4, "cds_spreads": {"2Y": 0.01, "5Y": 0.02}}}),
    "model": MODEL,
    "bank": {"credit": "BANK", "funding_spread": 0.005},
    "simulation": {"paths": 256},
}
SETS = {
    "plain": {"counterparty": "ACME", "trades": [swap(desk="rates"), PRODUCTS["fx forward"] | {"desk": "fx"}]}
    | {"pfe_limit": 1e5, "pfe_limits": {"1M": 1e9, "5Y": 2e5}},
    "margined": {"counterparty": "ACME", "trades": [swap(desk="rates", maturity="2Y")]}
    | {"csa": ZERO_THRESHOLDS | {"collateral_spread": 0.001}},
    "other": {"counterparty": "OTHER", "trades": [PRODUCTS["equity forward"]]},
    "only collateral": {"counterparty": "OTHER", "csa": ZERO_THRESHOLDS | {"collateral_balance": -1e6}},
}


def end_of_day(sets, **changes):
    return run(SETTINGS | {"netting_sets": list(sets.values()), "names": list(sets)} | changes, "end-of-day")


@pytest.fixture(scope="module")
def book():
    return end_of_day(SETS)


def test_each_set_has_its_own_jobs_figures_and_the_desks_add_up_to_them(book):
    jobs = [run(SETTINGS | {"netting_set": each}) for each in SETS.values()]
    assert [entry.xva for entry in book.netting_sets] == [job.xva for job in jobs]
    assert [desk.id for desk in book.desks] == ["fx", "rates", None]
    assert book.desks[0].npv == pytest.approx(price(PRODUCTS["fx forward"]).npv)
    for name in ("cva", "dva", "fca", "colva", "total"):
        total = sum(getattr(job.xva, name).value for job in jobs if getattr(job.xva, name))
        assert sum(getattr(desk, name) or 0 for desk in book.desks) == pytest.approx(total)
        assert sum(getattr(each.xva, name).value for each in book.counterparties) == pytest.approx(total)


def test_each_breach_is_listed(book):
    assert [(each.netting_set, each.tenor, each.limit) for each in book.breaches] == [
        ("plain", None, 1e5),
        ("plain", "5Y", 2e5),
    ]
    assert book.breaches[0].peak_date == book.breaches[1].peak_date


@pytest.mark.parametrize(
    ("key", "change"),
    [
        (("fx", "USD", None), lambda step: {"fx_rates": {"EURUSD": 1.1 / (1 + step), "EURGBP": 0.85, "USDJPY": 150}}),
        (
            ("credit", "BANK", None),
            lambda step: {
                "credit": SETTINGS["market"]["credit"] | {"BANK": {"recovery": 0.3, "hazard_rate": 0.008 + step}}
            },
        ),
    ],
)
def test_the_books_sensitivity_is_the_change_in_a_whole_run(book, key, change):
    (row,) = [each for each in book.sensitivities if (each.risk, each.name, each.quote) == key]
    step = row.bump / 100
    up, down = (end_of_day(SETS, risks=[], market=SETTINGS["market"] | change(each)).total for each in (step, -step))
    assert row.xva.total.value == pytest.approx(50 * (up.xva.total.value - down.xva.total.value), rel=2e-3)
    assert row.npv == pytest.approx(50 * (up.npv - down.npv), rel=1e-6)


def test_a_quote_that_one_set_bumped_down_counts_the_right_way_up():
    def row(bump, cva, method):
        estimate = {"value": cva, "standard_error": 1.0}
        xva = dict.fromkeys(("dva", "fca", "fba", "colva", "mva", "kva")) | {"cva": estimate, "total": estimate}
        return {"risk": "credit", "name": "X", "quote": "1Y", "bump": bump, "method": method, "npv": 0.0, "xva": xva}

    risk = BookRisk()
    risk.add([row(-1e-4, -3.0, "bump"), row(1e-4, 5.0, "adjoint")])
    (total,) = risk.report()
    assert (total.bump, total.method, total.xva.cva.value, total.xva.cva.standard_error) == (1e-4, "bump", 8, 2)


def test_a_set_that_fails_is_left_out_of_everything_and_its_fixings_are_listed():
    seasoned = {f"{day}": {"counterparty": "ACME", "trades": [swap(start=day)]} for day in ("2026-01-07", "2026-02-04")}
    result = end_of_day({"other": SETS["other"]} | seasoned)
    assert (result.partial, result.sensitivities_partial) == (True, True)
    assert {name: list(map(str, days)) for name, days in result.missing_fixings.items()} == {
        "EUR-EURIBOR-6M": ["2026-01-05", "2026-02-02"]
    }
    assert {each.name for each in result.hedges.cds} == {"OTHER"}


def test_kva_is_in_the_figures_and_in_the_sensitivities_only_if_asked_for():
    one = {"other": SETS["other"]}
    usual, with_kva = (
        end_of_day(one, capital=CAPITAL, risks=["equities"], kva_sensitivities=each) for each in (False, True)
    )
    assert usual.total == with_kva.total and usual.total.xva.kva.value > 0
    assert (usual.sensitivities[0].xva.kva, "leave out KVA" in usual.warnings[0]) == (None, True)
    own = run(SETTINGS | {"netting_set": one["other"], "capital": CAPITAL, "risks": ["equities"]}, "xva-sensitivities")
    assert with_kva.sensitivities == own.sensitivities


def test_shares_on_the_first_paths_are_those_of_a_job_on_so_few_and_still_add_up():
    body = SETTINGS | {"netting_set": SETS["plain"], "allocate": True}
    few, many = (run(body | {"simulation": {"paths": paths}}) for paths in (512, 4096))
    result = end_of_day({"plain": SETS["plain"]}, simulation={"paths": 4096}, risk_paths=512, risks=["fx"])
    assert sum(desk.cva for desk in result.desks) == pytest.approx(many.xva.cva.value)
    shares = [desk.cva / many.xva.cva.value for desk in reversed(result.desks)]
    assert shares == pytest.approx([desk.cva / few.xva.cva.value for desk in few.allocation.desks])
    own = run(
        SETTINGS | {"netting_set": SETS["plain"], "simulation": {"paths": 512}, "risks": ["fx"]}, "xva-sensitivities"
    )
    assert result.sensitivities == own.sensitivities


def test_a_market_of_another_day_is_refused():
    with pytest.raises(InputError, match="/as_of: the run is for 2026-03-17"):
        end_of_day(SETS, as_of="2026-03-17")


def business_days(calendar, first):
    return [day.ISO() for day in calendar.businessDayList(quantlib.day(first), quantlib.TODAY - 1)]


def test_one_refusal_has_every_fixing_that_any_trade_lacks():
    resetting = PRODUCTS["cross-currency swap"] | {"start": "2025-12-03", "resetting_leg": "pay"}
    resetting["pay"] = {"currency": "USD", "notional": 1.1e7, "fixed_rate": 0.04, "frequency": "3M"}
    trades = [
        swap("term", start="2026-01-07"),
        swap("short term", "EUR-EURIBOR-3M", start="2026-02-04"),
        swap("recent", "EUR-ESTR", start="2026-03-10"),
        swap("older", "EUR-ESTR", start="2026-01-07"),
        against_fixed("looking back", "GBP-SONIA", start="2026-03-10", lookback=2),
        PRODUCTS["equity swap"] | {"start": "2026-03-02", "funding": {"fixed_rate": 0.04}},
        resetting,
    ]
    with pytest.raises(InputError) as caught:
        price(*trades)
    missing = {name: list(map(str, days)) for name, days in caught.value.missing_fixings.items()}
    assert missing == {
        "EUR-EURIBOR-6M": ["2026-01-05"],
        "EUR-EURIBOR-3M": ["2026-02-02"],
        "EUR-ESTR": business_days(ql.TARGET(), "2026-01-07"),
        "GBP-SONIA": business_days(ql.UnitedKingdom(), "2026-03-06"),
        "SPX": ["2026-03-02"],
        "EURUSD": ["2026-02-27"],
    }
    assert {error.pointer.split("/")[3] for error in caught.value.errors} == set(missing)
    levels = {"SPX": 6000, "EURUSD": 1.1}
    price(
        *trades,
        market=market(fixings={name: dict.fromkeys(days, levels.get(name, 0.02)) for name, days in missing.items()}),
    )
