"""CRIF files as firms write them, and a netting set's own, there and back. The weight of 5y USD in SIMM 2.6 is 60."""

import csv
import io

import pytest

from tests.support.requests import MODEL, PRODUCTS, market, swap

SIMM = "/v1/margin/simm"
RISK = "ProductClass,RiskType,Qualifier,Bucket,Label1,Label2"
USD_5Y = "RatesFX,Risk_IRCurve,USD,1,5y,OIS"
SCHEDULE = "TradeID,ProductClass,RiskType,Amount,AmountCurrency,end_date,im_model"


@pytest.fixture
def send(embedded):
    def send(*lines, status=200, **options):
        answer = embedded.post(SIMM, params={"version": "2.6"} | options, content="\n".join(lines))
        assert answer.status_code == status, answer.text
        return answer.json()

    return send


def totals(margin):
    return pytest.approx((margin["collect"]["total"], margin["post"]["total"]))


def test_each_portfolio_has_its_own_answer_and_they_do_not_offset(send):
    answer = send(f"#PortfolioID,{RISK},AmountUSD", f"B,{USD_5Y},100", f"A,{USD_5Y},-300", f"B,{USD_5Y},50")
    assert [(each["id"], each["collect"]["total"]) for each in answer["portfolios"]] == [("B", 9000), ("A", 18000)]
    assert totals(answer) == (27000, 27000)
    assert answer["collect"]["parts"]["RatesFX/InterestRate/Delta"] == 27000
    assert "2 portfolios" in answer["warnings"][0]


def test_one_portfolio_under_two_agreements_is_margined_apart(send):
    heading = f"PortfolioID,legal_entity_id,{RISK},AmountUSD"
    rows = [f"P,LONDON,{USD_5Y},100", f"P,TOKYO,{USD_5Y},-100"]
    found = [(each["agreement"], each["post"]["total"]) for each in send(heading, *rows)["portfolios"]]
    assert found == [({"LegalEntityID": "LONDON"}, 6000), ({"LegalEntityID": "TOKYO"}, 6000)]
    assert totals(send(heading, rows[0], f"P,,{USD_5Y},-100")) == (0, 0)
    refused = send(heading, *rows, f"P,,{USD_5Y},1", status=422)
    assert refused["errors"][0]["pointer"] == "/rows/4/LegalEntityID"


@pytest.mark.parametrize(
    ("first", "second", "collect", "post", "warned"),
    [
        ('"ESA,CFTC",ESA', "ESA,ESA", 300, 200, ""),
        ('"[cftc, esa]",[]', "[ESA],[UK]", 300, 100, ""),
        ("ESA,Excluded", '"ESA,Excluded",Excluded', 300, 0, ""),
        ("ESA,ESA", ",ESA", 300, 200, "CollectRegulations is empty on 1 of 2 rows"),
        ("ESA,", "ESA,", 200, 0, "PostRegulations is empty on 2 of 2 rows"),
        (",", "Unspecified,", 200, 200, ""),
        ("Excluded,", ",", 100, 200, ""),
        ("ESA,ESA", "EAS,ESA", 300, 200, "a margin of its own: EAS"),
        ("SEC,SEC", "CFTC,SEC", 300, 200, "leaves out rows that list only CFTC"),
    ],
)
def test_each_side_calls_its_largest_regulation(send, first, second, collect, post, warned):
    heading = f"{RISK},AmountUSD,collect_regulations,post_regulations"
    answer = send(heading, f"{USD_5Y},300,{first}", f"{USD_5Y},-100,{second}")
    assert totals(answer) == (60 * collect, 60 * post)
    assert [warned in each for each in answer["warnings"]] == [True] * bool(warned)


def test_the_answer_names_the_regulations_and_a_side_without_a_column_has_every_row(send):
    answer = send(f"{RISK},AmountUSD,CollectRegulations", f'{USD_5Y},300,"ESA,CFTC"', f"{USD_5Y},-100,ESA")
    assert answer["collect"]["regulation"] == "CFTC"
    assert answer["collect"]["by_regulation"] == {"CFTC": 18000, "ESA": 12000}
    assert (answer["post"]["regulation"], answer["post"]["total"]) == (None, 12000)


def test_an_amount_is_converted_only_at_a_rate_that_was_given(send):
    lines = [f"{RISK},Amount,AmountCurrency", f"{USD_5Y},100,usd", f"{USD_5Y},100,EUR", f"{USD_5Y},3000,JPY"]
    assert totals(send(*lines, fx_rates="EURUSD:1.1,USDJPY:150")) == (60 * 230, 60 * 230)
    (error,) = send(*lines, fx_rates="EURUSD:1.1", status=422)["errors"]
    assert (error["pointer"], "JPYUSD in fx_rates" in error["message"]) == ("/rows/4/AmountUSD", True)
    assert "not a rate against USD" in send(*lines, fx_rates="EURJPY:160", status=422)["detail"]


def test_extra_columns_are_named_and_a_misspelt_one_is_refused(send):
    answer = send(f"{RISK},AmountUSD,Desk,TradeDate,TradeType", f"{USD_5Y},100,#N/A,2020-01-01,Swap")
    assert totals(answer) == (6000, 6000)
    assert answer["warnings"] == ["these columns are not CRIF's, and were left unread: Desk, TradeDate"]
    lines = [f"{RISK},AmountUSD,PostRegulation", f"{USD_5Y},100,Excluded"]
    assert "did you mean 'PostRegulations'" in send(*lines, status=422)["detail"]
    assert send(*lines, ignore_columns="PostRegulation")["warnings"] == []


def test_a_version_is_understood_though_its_plus_arrives_as_a_space(embedded):
    answer = embedded.post(f"{SIMM}?version=2.8+2512", content=f"{RISK},AmountUSD\n{USD_5Y},1")
    assert answer.json()["version"] == "2.8+2512"


def test_add_ons_are_the_same_on_both_sides(send):
    lines = [
        f"{RISK},Amount,AmountCurrency",
        f"{USD_5Y},1000,USD",
        ",Param_ProductClassMultiplier,RatesFX,,,,1.5,",
        ",Param_ProductClassMultiplier,Credit,,,,2,",
        ",Param_AddOnNotionalFactor,Exotic,,,,4,",
        ",Notional,Exotic,,,,300000,USD",
        ",Notional,Exotic,,,,-200000,USD",
        ",Notional,Plain,,,,900000,USD",
        ",Param_AddOnFixedAmount,,,,,700,USD",
    ]
    answer = send(*lines)
    assert totals(answer) == (1.5 * 60_000 + 0.04 * 500_000 + 700,) * 2
    parts = answer["post"]["parts"]
    assert [parts[name] for name in ("RatesFX", "RatesFX/Multiplier", "AddOn")] == [90_000, 30_000, 20_700]
    assert [each.endswith("no add-on: Plain") for each in answer["warnings"]] == [True]
    assert "an earlier row" in send(*lines, ",Param_ProductClassMultiplier,RatesFX,,,,2,", status=422)["detail"]
    assert "at least 1" in send(*lines, ",Param_ProductClassMultiplier,Equity,,,,0.2,", status=422)["detail"]


def test_a_notional_factor_is_in_percent_with_or_without_the_sign(send):
    for factor in ("5", "5%", "500bp"):
        lines = ["RiskType,Qualifier,AmountUSD", f"Param_AddOnNotionalFactor,P,{factor}", "Notional,P,1000"]
        assert totals(send(*lines)) == (50, 50)


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        ([f"{RISK},AmountUSD", f"{USD_5Y},5%"], {}, "this is an amount"),
        ([f"{RISK},AmountUSD", f"{USD_5Y},€500"], {}, "another currency"),
        ([f"{RISK},AmountUSD", ",Param_AddOnFixedAmount,,,,,-500"], {}, "is negative"),
        ([f"{RISK},AmountUSD", f"{USD_5Y},1"], {"fx_rates": "JPYUSD:150"}, "looks inverted"),
        ([SCHEDULE, "T,FX,Notional,110,USD,,Schedule", "T,FX,Notional,-109,USD,,Schedule"], {}, "both signs"),
    ],
)
def test_what_would_give_a_wrong_margin_in_silence_is_refused(send, lines, options, cause):
    assert cause in send(*lines, status=422, **options)["detail"]


def test_other_systems_headings_and_spellings_are_understood(send):
    answer = send(
        f"Portfolio,NettingSet,Cpty,{RISK},AmountUSD,AmountEUR",
        "rates,X,ACME,Credit,Risk_CreditQ,ALDER,3.0,60m,USD,300,270",
        "credit,X,ACME,Credit,Risk_CreditQ,ALDER,03,5Y,USD,-200,-180",
    )
    assert [(each["id"], each["agreement"]) for each in answer["portfolios"]] == [("X", {"Counterparty": "ACME"})]
    assert totals(answer) == (8400, 8400)


def test_a_set_without_risk_reads_back_to_no_margin(embedded):
    exported = embedded.post("/v1/margin/crif", json={"market": market(), "netting_set": {"counterparty": "ACME"}})
    assert totals(embedded.post(SIMM, content=exported.content).json()) == (0, 0)


def test_schedule_rows_have_the_regulators_grid_and_net_to_gross_ratio(send):
    trades = [
        ("Rates", 1e6, 300, "29/09/2028", 0.01),
        ("Rates", -2e6, -100, "30/09/2028", 0.02),
        ("Credit", 1e6, 200, "30/09/2031", 0.1),
        ("FX", 1e6, -150, "", 0.06),
        ("Commodity", 1e5, 0, "01/02/2027", 0.15),
    ]
    lines = [
        f"T{number},{product_class},{risk_type},{amount},USD,{end},Schedule"
        for number, (product_class, notional, value, end, _) in enumerate(trades)
        for risk_type, amount in (("Notional", notional), ("PV", value))
    ]
    gross = sum(abs(notional) * rate for _, notional, _, _, rate in trades)
    answer = send(SCHEDULE, *lines, as_of="2026-09-30")
    assert totals(answer) == (gross * (0.4 + 0.6 * 250 / 500), gross * 0.4)
    assert (answer["method"], answer["version"], answer["warnings"]) == ("schedule", None, [])
    assert "needs as_of" in send(SCHEDULE, *lines, status=422)["detail"]


def test_the_schedule_is_added_to_simm_and_its_trades_sensitivities_are_not_counted_twice(send):
    answer = send(
        f"TradeID,{RISK},AmountUSD,IMModel",
        f"A,{USD_5Y},100,SIMM",
        "A,RatesFX,PV,,,,,5000,SIMM",
        f"B,{USD_5Y},999,Schedule",
        "B,FX,Notional,,,,,10000,Schedule",
    )
    assert totals(answer) == (6600, 6600)
    assert len(answer["warnings"]) == 3


@pytest.mark.parametrize(
    ("line", "pointer"),
    [
        ("T,Rates,Notional,1,USD,,Schedule", "/rows/2/EndDate"),
        ("T,Rates,Notional,1,USD,03/04/2030,Schedule", "/rows/2/EndDate"),
        ("T,RatesFX,Notional,1,USD,2030-01-01,Schedule", "/rows/2/ProductClass"),
        ("T,Rates,PV,1,USD,2030-01-01,Schedule", "/rows/2/IMModel"),
        ("T,Rates,Notional,1,USD,2030-01-01,Grid", "/rows/2/IMModel"),
    ],
)
def test_a_schedule_row_that_leaves_its_margin_open_is_refused(send, line, pointer):
    assert send(SCHEDULE, line, as_of="2026-09-30", status=422)["errors"][0]["pointer"] == pointer


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@pytest.mark.parametrize("terms", [{}, {"version": "2.6", "include_principal": True}])
def test_a_netting_sets_crif_reads_back_to_its_margin(embedded, format, terms):
    trades = [trade | {"id": name} for name, trade in PRODUCTS.items()]
    body = {"market": market(), "model": MODEL, "netting_set": {"counterparty": "ACME", "trades": trades}} | terms
    own = embedded.post(SIMM, json=body).json()
    exported = embedded.post("/v1/margin/crif", params={"format": format}, json=body)
    read_back = embedded.post(SIMM, content=exported.content).json()
    assert (read_back["version"], read_back["as_of"], read_back["warnings"]) == (own["version"], own["as_of"], [])
    for side in ("collect", "post"):
        in_dollars = {name: 1.1 * amount for name, amount in own[side]["parts"].items()}
        assert read_back[side]["parts"] == pytest.approx(in_dollars, rel=1e-11)
    assert exported.headers.get_list("X-Warning") == [each[:300] for each in own["warnings"]]


def test_a_stored_sets_crif_has_its_id_and_an_export_that_cannot_be_made_is_refused(embedded):
    embedded.put("/v1/netting-sets/crif-set", json={"counterparty": "ACME", "trades": [swap()]})
    body = {"market": market(), "netting_set": "crif-set"}
    rows = csv.DictReader(io.StringIO(embedded.post("/v1/margin/crif", json=body).content.decode("utf-8-sig")))
    assert {(row["PortfolioID"], row["Bucket"], row["AmountCurrency"]) for row in rows} == {("crif-set", "1", "EUR")}
    assert embedded.post("/v1/margin/crif", json=body | {"method": "schedule"}).status_code == 422
