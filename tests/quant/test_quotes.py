"""Pre-deal quotes."""

import numpy as np
import pytest

from app.analytics.context import Context
from app.analytics.quote import quote
from app.engine.state_cache import StateCache
from app.schemas.errors import InputError
from app.schemas.quotes import QuoteRequest
from app.store.cache import MemoryCache, Recent
from tests.support.requests import (
    CAPITAL,
    MODEL,
    NOTIONAL,
    PRODUCTS,
    WITH_SIMM,
    ZERO_THRESHOLDS,
    market,
    mirrored,
    request,
    run,
    swap,
)

GRID = [f"{4 * n}M" for n in range(1, 28)]
BOOK = [swap("A"), swap("B", "EUR-ESTR", maturity="3Y", direction="receive_fixed", notional=4e6)]
NEW = swap("N", maturity="8Y", start="2026-05-05", direction="receive_fixed", notional=6e6)
SETUPS = {
    "plain": {},
    "gross": {"netting": False, "capital": CAPITAL},
    "csa": {
        "csa": ZERO_THRESHOLDS
        | {"threshold_counterparty": 1e5, "minimum_transfer_amount": 3e4, "collateral_spread": 0.001}
    },
    "simm": {"csa": WITH_SIMM, "capital": CAPITAL},
    "cem": {
        "csa": ZERO_THRESHOLDS | {"initial_margin": {"method": "schedule"}},
        "capital": CAPITAL | {"ead_method": "cem"},
    },
    "imm": {"capital": CAPITAL | {"ead_method": "imm", "stressed_model": MODEL | {"risk_premia": {"rates:EUR": 0.2}}}},
}


def body(*trades, setup="plain", **changes):
    return request(*trades, **{"grid": GRID, "paths": 1024} | SETUPS[setup] | changes)


def values(adjustments, name="value"):
    return np.array([getattr(term, name) if term else 0.0 for _, term in adjustments])


@pytest.mark.parametrize("setup", list(SETUPS))
def test_incremental_is_the_difference_of_two_jobs(setup):
    result = run(body(*BOOK, setup=setup, new_trades=[NEW], removed_trades=["B"]), "quote")
    before, after, alone = (run(body(*trades, setup=setup)) for trades in (BOOK, [BOOK[0], NEW], [NEW]))
    assert values(result.incremental) == pytest.approx(values(after.xva) - values(before.xva), abs=1e-4)
    assert values(result.standalone) == pytest.approx(values(alone.xva), abs=1e-4)
    assert (result.npv - result.removed_npv, result.peak_pfe.change) == pytest.approx(
        (after.npv - before.npv, after.peak_pfe - before.peak_pfe)
    )


@pytest.mark.parametrize("name", list(PRODUCTS))
def test_any_product_can_be_quoted_even_in_a_new_currency(name):
    result = run(body(*BOOK, setup="simm", new_trades=[PRODUCTS[name]], paths=256), "quote")
    before, after = (run(body(*trades, setup="simm", paths=256)).xva for trades in (BOOK, [*BOOK, PRODUCTS[name]]))
    assert values(result.incremental) == pytest.approx(values(after) - values(before), abs=1e-4)


@pytest.mark.parametrize("setup", ["plain", "csa", "simm", "imm"])
def test_the_exact_opposite_of_a_one_trade_book_returns_minus_its_xva(setup):
    changes = {"csa": ZERO_THRESHOLDS | {"threshold_bank": 5e4}} if setup == "csa" else {}
    result = run(body(BOOK[0], setup=setup, new_trades=[mirrored(BOOK[0]) | {"id": "back"}], **changes), "quote")
    assert values(result.incremental) == pytest.approx(
        -values(run(body(BOOK[0], setup=setup, **changes)).xva), abs=1e-3
    )


@pytest.mark.parametrize("setup", list(SETUPS))
@pytest.mark.parametrize("grid", [GRID, None])
def test_booking_at_the_break_even_rate_gives_zero(setup, grid):
    rate = run(body(*BOOK, setup=setup, new_trades=[NEW], grid=grid, paths=512), "quote").break_even_rate
    again = run(body(*BOOK, setup=setup, new_trades=[NEW | {"fixed_rate": rate}], grid=grid, paths=512), "quote")
    assert again.npv + again.incremental.total.value == pytest.approx(0, abs=1e-7 * NOTIONAL)
    assert again.running_spread == pytest.approx(rate - again.par_rate, abs=1e-7)


def test_the_standard_error_of_the_difference_is_small_for_a_small_trade():
    result = run(body(*BOOK, new_trades=[NEW | {"notional": 1e4}]), "quote")
    assert 0 < result.incremental.cva.standard_error < 0.02 * result.before.cva.standard_error


def test_the_counterpartys_break_even_is_its_own_quote():
    csa = {"threshold_counterparty": 1e5, "threshold_bank": 2e4, "collateral_spread": -0.002}
    ours = run(
        body(
            *BOOK, csa=csa, new_trades=[NEW], counterparty_funding_spread=0.012, counterparty_collateral_spread=-0.006
        ),
        "quote",
    )
    swapped = {"threshold_counterparty": 2e4, "threshold_bank": 1e5, "collateral_spread": -0.006}
    theirs = body(
        *map(mirrored, BOOK), csa=swapped, new_trades=[mirrored(NEW)], bank={"credit": "ACME", "funding_spread": 0.012}
    )
    theirs["netting_set"]["counterparty"] = "BANK"
    assert ours.counterparty_break_even_rate == pytest.approx(run(theirs, "quote").break_even_rate, abs=1e-9)


@pytest.mark.parametrize(("theirs", "exists"), [(-0.002, True), (-0.01, False)])
def test_a_deal_exists_if_the_side_that_posts_collateral_funds_it_more_cheaply(theirs, exists):
    """Yotsuzuka 4(2), with a bank that receives collateral at h = 50 bp."""
    csa = {"threshold_counterparty": 0, "threshold_bank": "never", "collateral_spread": -0.005}
    result = run(
        body(csa=csa, new_trades=[NEW], bank={"credit": "BANK"}, counterparty_collateral_spread=theirs), "quote"
    )
    assert result.deal_exists is exists


@pytest.mark.parametrize(("limit", "breached"), [(1e5, True), (1e8, False), (None, None)])
def test_the_limit_on_peak_pfe(limit, breached):
    limited = body(*BOOK, new_trades=[NEW], paths=64)
    limited["netting_set"]["pfe_limit"] = limit
    assert run(limited, "quote").peak_pfe.breached is breached


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"new_trades": [swap("A")]}, "/new_trades/0/id"),
        ({"removed_trades": ["Z"]}, "/removed_trades/0"),
        ({"removed_trades": ["A", "A"]}, "/removed_trades/1"),
    ],
)
def test_bad_ids(changes, pointer):
    with pytest.raises(InputError, match=pointer):
        run(body(*BOOK, **changes), "quote")


def test_cached_state_is_never_stale_and_never_changes_a_figure():
    cache = StateCache(Recent(10**9), MemoryCache(10**9))
    variants = [
        body(*BOOK),
        body(*BOOK[:1]),
        body(*BOOK, seed=2),
        body(*BOOK, setup="csa"),
        body(*BOOK, bank={}),
        body(*BOOK, grid="1Y"),
        body(*BOOK, market=market(credit=dict.fromkeys(("ACME", "BANK"), {"recovery": 0.1, "hazard_rate": 0.1}))),  # noqa: RUF024
        body(*BOOK, model={"rates": {"EUR": {"mean_reversion": 0.1, "volatility": 0.01}}}),
    ]
    other_gateway = StateCache(Recent(10**9), cache.shared)
    for variant in variants:
        asked = QuoteRequest.model_validate(variant | {"new_trades": [NEW]})
        answers = [
            quote(asked, Context(), each)
            for each in (None, cache, cache, other_gateway, StateCache(Recent(10**9), None, 0))
        ]
        assert [each.warm for each in answers] == [False, False, True, True, False]
        assert len({each.model_dump_json(exclude={"warm", "provenance"}) for each in answers}) == 1
