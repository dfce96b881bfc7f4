"""A trade to quote that leaves out its id, start or rate, and the dates that a booking gives its tenors."""

import pytest
import QuantLib as ql

from app.books.storable import trade_errors
from app.quant.dates.days import to_day
from app.quant.products.drafts import with_dates_for_tenors
from app.schemas.draft_trades import in_brief
from app.schemas.errors import InputError
from app.schemas.market import Market
from app.schemas.trades import TRADE
from tests.support import quantlib
from tests.support.desk_market import CURVES, desk_market
from tests.support.requests import PRODUCTS, ZERO_THRESHOLDS, market, price, request, run, swap, swaption
from tests.support.terms import fra


def without(trade, *names):
    return {name: value for name, value in trade.items() if name not in names}


def bare(index="EUR-EURIBOR-6M", **changes):
    return without(swap(index=index), "id", "start", "fixed_rate") | changes


def quote(*new_trades, booked=(), **changes):
    return run(request(*booked, paths=64, grid="1Y", new_trades=list(new_trades), **changes), "quote")


@pytest.mark.parametrize(("index", "lag"), [("EUR-EURIBOR-6M", 2), ("USD-SOFR", 2), ("GBP-SONIA", 0)])
def test_a_bare_swap_starts_spot_at_quantlibs_fair_rate(index, lag):
    result = quote(bare(index))
    (trade,) = result.new_trades
    assert trade.start == quantlib.index(index).fixingCalendar().advance(quantlib.TODAY, lag, ql.Days).ISO()
    assert quantlib.swap_value(in_brief(trade) | {"fixed_rate": trade.fixed_rate}) == pytest.approx(0, abs=1e-4)
    assert (trade.id, result.par_rate) == ("swap-20260316-1", pytest.approx(trade.fixed_rate))
    assert result.incremental == quote(in_brief(trade)).incremental


def test_spot_passes_over_easter():
    result = quote(bare(start="spot"), market=market(as_of="2026-04-01"))
    assert result.new_trades[0].start == ql.TARGET().advance(ql.Date(1, 4, 2026), 2, ql.Days).ISO() == "2026-04-07"


def test_on_a_quoted_curve_par_is_the_quote():
    result = quote(bare(), bare(maturity="12Y"), market=desk_market())
    rates = CURVES["EUR-EURIBOR-6M"]["swap_rates"]
    assert [each.fixed_rate for each in result.new_trades] == pytest.approx([rates["5Y"], rates["12Y"]])


CROSS_CURRENCY = without(PRODUCTS["cross-currency swap"], "start")


@pytest.mark.parametrize(
    "trade",
    [
        bare(fixed_rate="par", spread=0.002, start="2Y"),
        bare("EUR-ESTR", fixed_frequency="term", float_frequency="term"),
        without(fra(), "fixed_rate"),
        CROSS_CURRENCY | {"receive": CROSS_CURRENCY["receive"] | {"fixed_rate": "par"}},
    ],
)
def test_par_is_under_the_sets_own_collateral(trade):
    result = quote(trade, market=desk_market(), csa=ZERO_THRESHOLDS | {"currency": "USD"})
    assert result.npv == pytest.approx(0, abs=1e-5)


def test_an_id_that_is_left_out_is_one_that_nothing_has():
    result = quote(bare(), bare(id="swap-20260316-2"), bare(), booked=[swap("swap-20260316-1")])
    assert [each.id[-1] for each in result.new_trades] == ["3", "2", "4"]


@pytest.mark.parametrize("name", PRODUCTS)
def test_any_product_may_leave_out_its_id_and_start(name):
    (trade,) = quote(without(PRODUCTS[name], "id", "start")).new_trades
    assert getattr(trade, "start", "2026-03-18") == "2026-03-18"


@pytest.mark.parametrize(
    ("trade", "pointer"),
    [
        (bare(notionl=1), "/new_trades/0/notionl"),
        (without(bare(), "maturity"), "/new_trades/0/maturity"),
        (bare(index="EUR-EURIBOR-6N"), "/new_trades/0/index"),
        (bare(cancellation={"position": "long", "dates": ["2028-03-16"]}), "/new_trades/0/fixed_rate"),
        (without(PRODUCTS["cap"], "id", "strike"), "/new_trades/0/strike"),
        (CROSS_CURRENCY | {"receive": without(CROSS_CURRENCY["receive"], "fixed_rate")}, "/new_trades/0/receive"),
    ],
)
def test_what_cannot_be_filled_in_is_refused(trade, pointer):
    with pytest.raises(InputError) as caught:
        quote(trade)
    assert caught.value.errors[0].pointer == pointer


@pytest.mark.parametrize(
    "trade",
    [
        swap(
            start="5D",
            notionals={"2Y": 5e6},
            break_date="3Y",
            payments=[{"date": "1W", "currency": "EUR", "amount": 9}],
        ),
        swap(start="1M", cancellation={"position": "long", "dates": ["1Y", "2Y"]}),
        swaption(dates=["2Y"], start="25M", settlement="cash") | {"settlement_date": "734D"},
        PRODUCTS["fx forward"] | {"maturity": "5D"},
        PRODUCTS["fx option"] | {"expiry": "2M"},
        PRODUCTS["equity option"] | {"expiry": "2M"},
        PRODUCTS["equity swap"] | {"start": "2M"},
    ],
)
def test_dates_in_place_of_tenors_make_the_same_trade_fit_to_store(trade):
    given = TRADE.validate_python(trade)
    dated = with_dates_for_tenors(given, to_day(Market.model_validate(market()).as_of))
    assert (bool(trade_errors([given], [""])), trade_errors([dated], [""])) == (True, [])
    assert price(in_brief(dated)).npv == price(trade).npv


def test_a_comparison_is_each_sets_own_quote_from_the_cheapest():
    sets = [
        {"counterparty": "ACME"},
        {"counterparty": "NOBODY"},
        {"counterparty": "ACME", "trades": [swap(direction="receive_fixed", notional=2e7)], "pfe_limit": 1},
        {"counterparty": "ACME", "csa": ZERO_THRESHOLDS | {"currency": "USD"}},
    ]
    body = without(request(paths=256, market=desk_market()), "netting_set")
    result = run(body | {"netting_sets": sets, "new_trades": [bare()]}, "compare")
    assert ([each.name for each in result.quotes], result.cheapest_within_limits) == (["2", "3", "0", "1"], "3")
    assert result.quotes[-1].error.errors[0].pointer == "/netting_sets/1/counterparty"
    for each in result.quotes[:-1]:
        at_the_market_rate = bare(fixed_rate=CURVES["EUR-EURIBOR-6M"]["swap_rates"]["5Y"])
        own = run(body | {"netting_set": sets[int(each.name)], "new_trades": [at_the_market_rate]}, "quote")
        assert each.cost == pytest.approx(own.upfront_charge - own.npv, abs=1e-3)
