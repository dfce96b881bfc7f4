"""What a gateway keeps between quotes: it saves work, and changes no figure."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.analytics.context import Context
from app.analytics.quote import quote
from app.engine.resolve import resolve
from app.engine.state_cache import StateCache
from app.quant.simulation.paths import Simulator
from app.schemas.errors import InputError
from app.schemas.quotes import QuoteRequest
from app.schemas.xva import XvaRequest
from app.store.cache import Recent
from tests.quant.test_quotes import BOOK, NEW, SETUPS, body, values
from tests.support.requests import PRODUCTS, run, swap

LONG_BOOK = [
    swap(f"L{n}", ("EUR-EURIBOR-6M", "USD-SOFR")[n % 2], start=f"2026-04-{n + 1:02}", maturity=f"{20 - n}Y")
    for n in range(8)
]
TWO_CURRENCIES = resolve(XvaRequest.model_validate(body(*LONG_BOOK))).plan.calibrated.dynamics


@pytest.fixture
def draws(monkeypatch):
    """The first path of each block that is drawn, and the count of its variables."""
    drawn = []
    simulate = Simulator.simulate

    def counted(self, seed, first, count):
        drawn.append((first, self.steps.drift.shape[1]))
        return simulate(self, seed, first, count)

    monkeypatch.setattr(Simulator, "simulate", counted)
    return drawn


def ask(request, cache):
    return quote(QuoteRequest.model_validate(request), Context(), cache)


def figures(result):
    adjustments = [values(each) for each in (result.before, result.after, result.standalone)]
    return [*(value for each in adjustments for value in each), result.peak_pfe.before, result.peak_pfe.after]


@pytest.mark.parametrize("setup", list(SETUPS))
@pytest.mark.parametrize("booked", [swap("C", maturity="4Y"), PRODUCTS["cap"] | {"id": "C"}], ids=["swap", "cap"])
def test_the_first_quote_after_a_booking_is_warm_and_is_the_cold_one(setup, booked):
    cache = StateCache(Recent(10**9))
    ask(body(*BOOK, setup=setup, new_trades=[NEW], paths=256), cache)
    for trades in ([*BOOK, booked], [*BOOK, booked, NEW | {"id": "D"}]):
        request = body(*trades, setup=setup, new_trades=[NEW], paths=256)
        warm = ask(request, cache)
        cold = ask(request, None)
        assert warm.warm
        assert figures(warm) == pytest.approx(figures(cold), abs=1e-4)
        assert (warm.break_even_rate, warm.warnings) == (pytest.approx(cold.break_even_rate, abs=1e-9), cold.warnings)


def test_a_booking_is_warm_after_another_was_cancelled():
    cache = StateCache(Recent(10**9))
    for trades in (BOOK, [*BOOK, swap("C")], BOOK):
        ask(body(*trades, new_trades=[NEW]), cache)
    assert ask(body(*BOOK, swap("D", maturity="3Y"), new_trades=[NEW]), cache).warm


def test_an_amended_trade_is_not_taken_for_a_booking():
    cache = StateCache(Recent(10**9))
    ask(body(*BOOK, new_trades=[NEW]), cache)
    amended = body(BOOK[0], BOOK[1] | {"notional": 5e6}, swap("C"), new_trades=[NEW])
    assert figures(ask(amended, cache)) == figures(ask(amended, None))


@pytest.mark.parametrize("bad", [swap("A"), swap("C", maturity="2020-01-01")], ids=["repeated", "ends first"])
def test_a_bad_booking_is_reported_at_its_place_in_the_set(bad):
    cache = StateCache(Recent(10**9))
    ask(body(*BOOK, new_trades=[NEW]), cache)
    with pytest.raises(InputError, match="/netting_set/trades/2/"):
        ask(body(*BOOK, bad, new_trades=[NEW]), cache)


@pytest.mark.parametrize("setup", ["plain", "csa"])
def test_on_a_large_book_other_swaps_unwinds_and_bookings_draw_no_path(setup, draws):
    cache = StateCache(Recent(10**9))
    terms = {"setup": setup, "grid": None, "paths": 256}
    spot = {"start": "2026-03-18", "notional": 1e5}
    ask(body(*LONG_BOOK, new_trades=[swap("N", **spot)], **terms), cache)
    assert draws
    draws.clear()
    ask(body(*LONG_BOOK, new_trades=[swap("N", "USD-SOFR", maturity="7Y", **spot)], **terms), cache)
    ask(body(*LONG_BOOK, removed_trades=["L3"], **terms), cache)
    ask(body(*LONG_BOOK, swap("B", **spot), new_trades=[swap("N", maturity="12Y", **spot)], **terms), cache)
    assert draws == []


@pytest.mark.parametrize(
    ("setup", "deal"),
    [
        ("plain", {"new_trades": [swap("N", "USD-SOFR", maturity="2Y")]}),
        ("plain", {"new_trades": [PRODUCTS["fx option"]]}),
        ("csa", {"new_trades": [swap("N", maturity="2Y")]}),
        ("simm", {"new_trades": [swap("N", maturity="2Y")]}),
    ],
)
def test_paths_too_many_to_keep_whole_are_not_drawn_again(setup, deal, draws):
    request = body(*LONG_BOOK, setup=setup, grid="3M", paths=8192, **deal)
    if setup == "csa":  # where balances need not meet again, all the dates are read
        request["netting_set"]["csa"] = request["netting_set"]["csa"] | {"minimum_transfer_amount": 0}
    cache = StateCache(Recent(10**9), path_bytes=12_000_000)  # less than one block
    ask(request, cache)
    draws.clear()
    warm = ask(request, cache)
    assert (warm.warm, draws) == (True, [])
    assert figures(warm) == pytest.approx(figures(ask(request, None)), rel=1e-12)


@pytest.mark.parametrize(
    ("terms", "path_bytes", "variables_drawn"),
    [
        ({}, 3_000_000, {2}),  # the booked values fit, and few of the deal's own factors
        ({}, 1_000_000, {2, 5}),  # nor do all the values
        ({}, 0, {5}),
        ({"setup": "csa"}, 0, {5}),
        ({"setup": "simm"}, 6_000_000, {5}),
        ({"setup": "gross"}, 0, {5}),
    ],
)
def test_a_warm_quote_draws_no_block_twice_however_little_is_kept(terms, path_bytes, variables_drawn, draws):
    """But for the first, on which the break-even rates have their pilot."""
    deal = {"new_trades": [swap("N", maturity="5Y")], "counterparty_funding_spread": 0.01}
    request = body(*LONG_BOOK[:4], grid="3M", paths=16_384 + 100, **deal, **terms)
    if terms.get("setup") == "csa":
        request["netting_set"]["csa"] = request["netting_set"]["csa"] | {"minimum_transfer_amount": 0}
    cache = StateCache(Recent(10**9), path_bytes=path_bytes)
    ask(request, cache)
    draws.clear()
    warm = ask(request, cache)
    later_blocks = [first for first, _ in draws if first > 0]
    assert (warm.warm, len(later_blocks)) == (True, len(set(later_blocks)))
    assert {variables for _, variables in draws} == variables_drawn

    all_kept = ask(request, None)
    assert figures(warm) == pytest.approx(figures(all_kept), rel=1e-12)
    for rate in ("break_even_rate", "counterparty_break_even_rate"):
        assert getattr(warm, rate) == pytest.approx(getattr(all_kept, rate), abs=1e-13)


@pytest.mark.parametrize(
    ("setup", "wrong_way"), [("plain", None), ("csa", None), ("plain", {"hazard_sensitivity": 1e-6})]
)
def test_on_many_paths_a_swap_at_its_break_even_rate_adds_nothing_to_a_job(setup, wrong_way):
    def with_trades(*more):
        request = body(*BOOK, LONG_BOOK[1] | {"maturity": "4Y"}, *more, setup=setup, paths=16_384)
        request["netting_set"]["wrong_way"] = wrong_way
        return request

    new = swap("N", "USD-SOFR", maturity="3Y")
    result = ask(with_trades() | {"new_trades": [new]}, StateCache(Recent(10**9), path_bytes=3_000_000))
    before = run(with_trades())
    after = run(with_trades(new | {"fixed_rate": result.break_even_rate}))
    annuity = result.upfront_charge / result.running_spread
    assert abs(after.adjusted_value - before.adjusted_value) < 1e-9 * annuity


@pytest.mark.parametrize("megabytes", [6, 12, 24, 48])
@pytest.mark.parametrize("simulation", [{"paths": 16_384}, {"tolerance": 0.0002}], ids=str)
def test_a_quote_that_fills_a_small_cache_is_warm_the_next_time(megabytes, simulation):
    request = body(*LONG_BOOK, new_trades=[swap("N", "USD-SOFR", maturity="15Y")], grid="3M")
    request["simulation"] = {"grid": "3M"} | simulation
    size = megabytes << 20
    cache = StateCache(Recent(3 * size // 4), path_bytes=size // 3)  # as a gateway divides it
    cold, warm = (ask(request, cache) for _ in range(2))
    assert (cold.warm, warm.warm, figures(warm)) == (False, True, figures(cold))
    assert warm.provenance.paths >= 16_384


def test_the_booked_values_that_are_kept_count_against_the_cache():
    paths = 16_384
    sizes = []
    memory = Recent(10**9)
    memory.keep = lambda key, value, size: sizes.append(size)
    result = ask(
        body(*LONG_BOOK, new_trades=[swap("N", maturity="20Y")], grid="3M", paths=paths),
        StateCache(memory, path_bytes=8_000_000),
    )
    assert max(sizes) >= 8 * paths * len(result.profile.dates)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(steps=st.lists(st.integers(0, 90), min_size=1, max_size=70), share=st.floats(0, 1), variables=st.integers(1, 5))
def test_the_first_rows_and_variables_can_be_drawn_alone(steps, share, variables):
    days = np.cumsum([0, 1, *steps])
    rows = 2 + int(share * (len(days) - 2))
    simulator = Simulator(TWO_CURRENCIES, days)
    whole = simulator.simulate(7, 32, 24).state
    head = simulator.head(rows=rows, variables=variables).simulate(7, 32, 24).state
    assert np.array_equal(head, whole[:variables, :rows])


@settings(max_examples=10, deadline=None, derandomize=True)
@given(removed=st.sets(st.integers(0, 7), min_size=1, max_size=7), setup=st.sampled_from(["plain", "csa"]))
def test_an_unwind_is_the_job_on_the_trades_that_stay(removed, setup):
    terms = {"setup": setup, "grid": [f"{6 * n}M" for n in range(1, 43)], "paths": 128}
    result = run(body(*LONG_BOOK, removed_trades=[f"L{n}" for n in removed], **terms), "quote")
    job = run(body(*(trade for n, trade in enumerate(LONG_BOOK) if n not in removed), **terms))
    assert values(result.after) == pytest.approx(values(job.xva), abs=1e-4)
    assert result.peak_pfe.after == pytest.approx(job.peak_pfe)
