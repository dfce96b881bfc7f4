"""Inputs that are accepted, and may be meant, but more often give a figure that the user did not ask for."""

import pytest

from app.analytics.kinds import IMMEDIATE, KINDS
from app.schemas.errors import InputError
from app.shipped import example
from tests.support.requests import MODEL, PRODUCTS, ZERO_THRESHOLDS, market, price, request, run, swap, swaption


def said(words, *trades, kind="xva", **changes):
    return [each for each in run(request(*trades, paths=16, **changes), kind).warnings if words in each]


@pytest.mark.parametrize(
    ("grid", "terms", "is_warned"),
    [
        ("6M", {}, True),
        ("1M", {}, True),
        (["1Y", "2Y", "3Y", "4Y", "5Y", "6Y"], {}, True),
        ("2W", {"margin_period_of_risk": "5BD"}, True),
        ("2W", {}, False),
        ("1W", {}, False),
        (None, {}, False),
        ("6M", {"flows_in_margin_period": "withheld"}, False),
        ("6M", {"margin_period_of_risk": "0D"}, False),
    ],
)
def test_a_grid_that_miscounts_payment_spikes(grid, terms, is_warned):
    assert len(said("spike", swap(), grid=grid, csa=ZERO_THRESHOLDS | terms)) == is_warned


def test_a_grid_is_warned_of_or_agrees_with_a_daily_one():
    def cva(grid):
        trade = swap(start="2026-03-16", index="EUR-ESTR", maturity="3Y", fixed_rate=0.05, payment_lag=0)
        result = run(request(trade, csa=ZERO_THRESHOLDS, grid=grid))
        return result.xva.cva.value, any("spike" in each for each in result.warnings)

    daily, _ = cva("1D")
    found = [cva(grid) for grid in ("1W", "2W", "3W", "1M", "50D", "3M", "6M")]
    assert [value for value, is_warned in found if not is_warned] == pytest.approx([daily] * 2, rel=0.05)
    assert max(value for value, _ in found) > 1.5 * daily


def test_a_grid_that_sees_each_spike_once_but_miscounts_the_days_between_opposite_payments():
    def cva(grid, days_apart):
        terms = {"maturity": "2Y", "fixed_rate": 0.06, "payment_lag": 0}
        payer = swap("PAYER", "EUR-ESTR", start="8D", **terms)
        receiver = swap("RECEIVER", "EUR-ESTR", start=f"{8 + days_apart}D", direction="receive_fixed", **terms)
        result = run(request(payer, receiver, csa=ZERO_THRESHOLDS, grid=grid, paths=256))
        return result.xva.cva.value, any("spike" in each for each in result.warnings)

    daily, is_warned = cva("1D", days_apart=2)
    assert not is_warned
    stepped, is_warned = cva("2W", days_apart=2)
    assert is_warned
    assert stepped != pytest.approx(daily, rel=0.5)
    assert cva("2W", days_apart=0) == (pytest.approx(0, abs=1e-6), False)


@pytest.mark.parametrize(
    ("grid", "terms", "words"),
    [
        ("6M", None, "a twelfth of the trades' life"),
        ("1W", {"call_frequency": "1W"}, "between the margin calls"),
        ("2W", {"call_frequency": "2W", "flows_in_margin_period": "withheld"}, "between the margin calls"),
        ("3M", {"collateral_balance": 0, "flows_in_margin_period": "withheld"}, "collateral_balance"),
    ],
)
def test_other_grids_that_distort(grid, terms, words):
    csa = None if terms is None else ZERO_THRESHOLDS | terms
    assert said(words, swap(), grid=grid, csa=csa)
    assert said("grid", swap(), grid="1D", csa=csa) == said("grid", swap(), grid=None, csa=csa) == []


WITH_MARGIN = ZERO_THRESHOLDS | {"initial_margin": {"method": "schedule"}}
MANY_PAYMENTS = [
    swap(str(number), "EUR-EURIBOR-3M", start=f"{7 + 11 * number}D", maturity="3Y", fixed_rate=0.02 + 0.002 * number)
    for number in range(12)
]


@pytest.mark.parametrize("trades", [MANY_PAYMENTS, [swap(maturity="6Y")]], ids=["many payments", "few"])
@pytest.mark.parametrize("calls", ["1W", "2W", "1M", "3M"])
def test_the_default_grid_falls_evenly_between_margin_calls(trades, calls):
    csa = ZERO_THRESHOLDS | {"call_frequency": calls}
    default, daily = (run(request(*trades, csa=csa, grid=grid, paths=1024)).xva.cva.value for grid in (None, "1D"))
    assert default == pytest.approx(daily, rel=0.02)


@pytest.mark.parametrize(
    ("trades", "csa", "is_warned"),
    [
        (MANY_PAYMENTS, WITH_MARGIN, True),
        (MANY_PAYMENTS, ZERO_THRESHOLDS, False),
        (MANY_PAYMENTS, WITH_MARGIN | {"flows_in_margin_period": "withheld"}, False),
        (MANY_PAYMENTS, None, False),
        (MANY_PAYMENTS[:2], WITH_MARGIN, False),
    ],
)
def test_spikes_beyond_initial_margin_that_the_default_grid_only_samples(trades, csa, is_warned):
    assert len(said("rare spikes", *trades, csa=csa, grid=None)) == is_warned


def test_imm_on_few_dates():
    imm = {"ead_method": "imm", "risk_weight": 1, "cost_of_capital": 0.1}
    assert said("fewer than 12 dates in the first year", swap(), capital=imm)


def test_quotes_and_studies_warn_of_it_too():
    assert said("spike", kind="quote", csa=ZERO_THRESHOLDS, new_trades=[swap()])
    assert said("spike", swap(), kind="collateral-study", csas=[{"name": "daily", "csa": ZERO_THRESHOLDS}])


@pytest.mark.parametrize("name", ["xva", "xva-batch", "xva-sensitivities", "collateral-study", "quote"])
def test_no_example_with_a_csa_has_a_step_grid(name):
    assert (KINDS | IMMEDIATE)[name].request.model_validate(example(name)).simulation.grid is None


@pytest.mark.parametrize(
    ("bank", "is_warned"), [({}, True), ({"credit": "BANK"}, False), ({"funding_spread": 0}, False)]
)
def test_leaving_out_the_bank(bank, is_warned):
    assert len(said("without bank,", swap(), bank=bank)) == is_warned


@pytest.mark.parametrize(
    ("trades", "correlations", "named"),
    [
        (["term swap"], [], None),
        (["fx forward"], [], "EUR, USD"),
        (["fx forward"], [{"between": ["fx:USD", "fx:GBP"], "value": 0.5}], "EUR, USD"),
        (["fx forward"], [{"between": ["rates:EUR", "rates:USD"], "value": 0}], None),
        (["fx option"], [{"between": ["rates:USD", "fx:USD"], "value": 0.3}], "GBP"),
    ],
)
def test_leaving_out_the_correlations_of_a_currency(trades, correlations, named):
    found = said(
        "model.correlations", *(PRODUCTS[name] for name in trades), model=MODEL | {"correlations": correlations}
    )
    assert [f"no entry for {named}," in each for each in found] == [True] * bool(named)


def test_leaving_out_the_correlation_of_two_fx_rates():
    pairs = [{"between": ["rates:EUR", f"rates:{currency}"], "value": 0.5} for currency in ("USD", "GBP")]
    assert said("fx:GBP with fx:USD", PRODUCTS["fx option"], model=MODEL | {"correlations": pairs})
    assert not said("model.correlations", PRODUCTS["fx option"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"market": market(fixings={"JPY-TONA": {"2026-03-12": 0.005, "2026-03-13": 0.477}})}, "fixing of 2026-03-13"),
        ({"market": market(fixings={"JPY-TONA": {"2021-03-12": -0.021, "2026-03-13": 0.03}})}, "fixing of 2021-03-12"),
        ({"market": market(fx_rates={"JPYEUR": 160})}, "JPYEUR at 160"),
        ({"market": market(credit={"ACME": {"recovery": 0.4, "cds_spreads": {"5Y": 0.8}}}), "bank": {}}, "of 81%"),
        ({"model": {"rates": {"EUR": {"mean_reversion": 3, "volatility": 0.01}}}}, "of EUR: 3 means 300%"),
        ({"bank": {"funding_spread": 0.15}}, "bank.funding_spread: 0.15 means 15%"),
    ],
)
def test_market_data_that_looks_mistyped(changes, words):
    assert said(words, swap(), **changes)
    assert said("", swap()) == []


def test_a_rate_that_looks_like_a_percentage():
    (warning,) = price(swap("Y1", "JPY-TONA", fixed_rate=0.85), swap()).warnings
    assert "Y1 (fixed_rate: 0.85 means 85%" in warning


def test_an_index_is_priced_under_its_usual_spellings():
    assert price(swap() | {"index": "EURIBOR 6M"}).npv == price(swap()).npv
    terms = {"currency": "EUR", "kind": "overnight", "calendar": "TARGET", "day_count": "ACT/360", "payment_lag": 1}
    own = market(curves={"ESTR": {"flat_rate": 0.02}}, indices={"ESTR": terms})
    standard = market(curves={"EUR-ESTR": {"flat_rate": 0.02}})
    assert price(swap(index="EUR-ESTR"), market=own).npv == price(swap(index="EUR-ESTR"), market=standard).npv


def with_curves_named(overnight, term, fixings):
    quotes = {"swap_rates": {"2Y": 0.022, "5Y": 0.025, "10Y": 0.028}}
    return market(curves={overnight: {"flat_rate": 0.02}, term: quotes}, fixings={fixings: {"2026-01-13": 0.03}})


@pytest.mark.parametrize(
    "names",
    [
        ("ESTR", "EUR-EURIBOR-6M", "EUR-EURIBOR-6M"),
        ("€STR", "EURIBOR 6M", "EURIBOR 6M"),
        ("EUR-ESTER", "EUR006M", "EUR-EURIBOR-6M"),
    ],
)
def test_a_curve_is_read_under_its_indexs_usual_spellings(names):
    def figures(on):
        trades = [swap(start="2026-01-15"), swap("OIS", "EUR-ESTR"), swap("SPELLED") | {"index": "6M Euribor"}]
        csa = ZERO_THRESHOLDS | {"initial_margin": {"method": "simm"}}
        found = run(request(*trades, market=on, csa=csa, paths=16, grid="1Y"))
        return [found.npv, found.xva.cva.value, found.xva.mva.value, len(found.warnings)]

    standard = with_curves_named("EUR-ESTR", "EUR-EURIBOR-6M", "EUR-EURIBOR-6M")
    assert figures(with_curves_named(*names)) == pytest.approx(figures(standard), rel=1e-9)


def test_a_volatility_quote_finds_its_indexs_curve_under_another_spelling():
    def value(term):
        quotes = [{"expiry": "2Y", "tenor": "5Y", "volatility": 0.008, "index": "EUR-EURIBOR-6M"}]
        on = with_curves_named("EUR-ESTR", term, term) | {"swaption_volatilities": {"EUR": quotes}}
        return price(swaption(), market=on, model={"rates": {"EUR": {"mean_reversion": 0.03}}}).npv

    assert value("EURIBOR 6M") == pytest.approx(value("EUR-EURIBOR-6M"), rel=1e-9)


@pytest.mark.parametrize(
    ("names", "discounting", "unused"),
    [
        (["OIS"], {}, "OIS"),
        (["OIS"], {"EUR": "OIS"}, None),
        (["EUR-ESTR", "ESTR"], {}, "ESTR"),
        (["ESTR", "€STR"], {}, "ESTR, €STR"),
    ],
)
def test_a_curve_that_nothing_uses(names, discounting, unused):
    curves = {name: {"flat_rate": 0.02} for name in [*names, "EUR-EURIBOR-6M"]}
    found = price(swap(), market=market(curves=curves, discounting=discounting)).warnings
    assert [f"discount anything: {unused};" in each for each in found] == [True] * bool(unused)


@pytest.mark.parametrize(
    "fault",
    [{"start": "2026-01-15"}, {"maturity": "2026-01-15"}, {"index": "NONE"}, {"calendar": "X"}, {"notional": -1}],
)
def test_an_error_about_a_trade_gives_its_id(fault):
    with pytest.raises(InputError, match="SEASONED-42"):
        price(swap(), swap("SEASONED-42") | fault)
