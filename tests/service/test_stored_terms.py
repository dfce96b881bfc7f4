"""Stored fixings and setups, retiring a document, and reading or changing a netting set in parts."""

from itertools import count

import pytest

from tests.support import quantlib
from tests.support.requests import AS_OF, CAPITAL, MODEL, PRODUCTS, ZERO_THRESHOLDS, market, price, run, swap
from tests.support.servers import Deployment

WAIT = {"Prefer": "wait=120"}
INDEX = "EUR-EURIBOR-6M"
SEASONED = swap(start="2026-01-07")
FIXED_ON = "2026-01-05"
names = (f"stored{number}" for number in count())


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def service(request, postgres):
    """Stored fixings reach every market, so these tests have databases of their own."""
    settings = {"database_url": postgres.new_database()} if request.param == "postgres" else {}
    with Deployment(**settings) as deployment:
        yield deployment


@pytest.fixture
def api(service):
    yield service.client
    for series in service.client.get("/v1/fixings").json()["items"]:
        service.client.delete(f"/v1/fixings/{series['id']}").raise_for_status()


def store(api, collection, document):
    api.put(f"/v1/{collection}/{(name := next(names))}", json=document).raise_for_status()
    return name


def value(api, *trades, **changes):
    return api.post("/v1/prices", json={"market": market(), "trades": list(trades)} | changes).json()


def test_fixings_are_merged_corrected_and_removed_and_a_repeat_makes_no_version(api):
    path = f"/v1/fixings/{INDEX}"
    first = api.put(path, json={"2026-01-06": 0.022, FIXED_ON: 0.021})
    assert (first.status_code, first.json()["fixings"], first.json()["last_fixing"]) == (201, 2, "2026-01-06")
    assert api.put(path, json={FIXED_ON: 0.021}).json()["version"] == first.json()["version"]
    later = api.put("/v1/fixings/Euribor 6M", json={FIXED_ON: 0.023, "2026-01-06": None, "2026-01-02": 0.0})
    assert (later.status_code, later.json()["id"]) == (200, INDEX)
    assert "was 0.021, and is now 0.023" in later.json()["warnings"][1]
    assert list(api.get(path).json().items()) == [("2026-01-02", 0.0), (FIXED_ON, 0.023)]
    assert api.get(path, params={"version": first.json()["version"]}).json()["2026-01-06"] == 0.022


def test_stored_fixings_give_quantlibs_value_and_the_markets_own_win(api):
    api.put(f"/v1/fixings/{INDEX}", json={FIXED_ON: 0.021, "2026-07-03": 0.09})  # the last is after the market's date
    api.put("/v1/fixings/CHF-SARON", json={FIXED_ON: 0.001})
    stored = store(api, "markets", market())
    for each in (market(), stored):
        answer = value(api, SEASONED, market=each)
        assert answer["npv"] == pytest.approx(quantlib.swap_value(SEASONED, {FIXED_ON: 0.021}))
        assert (answer["as_of"], answer["inputs"][-1]["id"]) == (AS_OF, INDEX)
    own = market(fixings={INDEX: {FIXED_ON: 0.03}})
    assert value(api, SEASONED, market=own)["npv"] == pytest.approx(quantlib.swap_value(SEASONED, {FIXED_ON: 0.03}))
    assert value(api, SEASONED, market=stored, stored_fixings=[])["missing_fixings"] == {INDEX: [FIXED_ON]}


def test_a_markets_own_fixing_wins_in_any_spelling_and_either_order(api):
    api.put("/v1/fixings/EUR-ESTR", json={"2026-03-12": 0.02, "2026-03-13": 0.02})
    spelt = market(curves={"ESTR": {"flat_rate": 0.02}}, fixings={"ESTR": {"2026-03-13": 0.03}})
    whole = spelt | {"fixings": {"ESTR": {"2026-03-12": 0.02, "2026-03-13": 0.03}}}
    overnight = swap(index="EUR-ESTR", start="2026-03-12")
    assert value(api, overnight, market=spelt)["npv"] == price(overnight, market=whole, model={}).npv

    forward = PRODUCTS["fx forward"] | {"maturity": "2026-03-17", "settlement_currency": "EUR"}
    for stored, own in (("EURUSD", {"USDEUR": 0.8}), ("USDEUR", {"EURUSD": 1.25})):
        api.put(f"/v1/fixings/{stored}", json={"2026-03-13": 1.0}).raise_for_status()
        on = market(fixings={pair: {"2026-03-13": rate} for pair, rate in own.items()})
        assert value(api, forward, market=on)["npv"] == pytest.approx(1.14e7 * 0.8 - 1e7, rel=1e-3)
        assert api.put(f"/v1/fixings/{next(iter(own))}", json={"2026-03-12": 1.0}).status_code == 422
        api.delete(f"/v1/fixings/{stored}")


def test_whichever_is_written_last_warns_that_a_markets_own_fixing_differs(api):
    own = market(fixings={INDEX: {FIXED_ON: 0.0251}})
    name = store(api, "markets", own)
    assert api.put(f"/v1/fixings/{INDEX}", json={FIXED_ON: 0.0251}).json()["warnings"] == []
    for answer in (api.put(f"/v1/fixings/{INDEX}", json={FIXED_ON: 0.0215}), api.put(f"/v1/markets/{name}", json=own)):
        assert f"'{name}' has 0.0251 for {INDEX} on {FIXED_ON}, which wins" in answer.json()["warnings"][0]
    api.delete(f"/v1/markets/{name}")
    assert value(api, SEASONED, stored_fixings=["Euribor 6M"])["inputs"][0]["id"] == INDEX


def test_a_market_whose_future_has_begun_is_built_with_stored_fixings(api):
    curves = {"USD-SOFR": {"monthly_futures_prices": {"2026-03": 96.0}, "swap_rates": {"2Y": 0.038}}}
    document = {"as_of": AS_OF, "base_currency": "USD", "curves": curves}
    assert api.put("/v1/markets/futures", json=document).status_code == 422
    api.put("/v1/fixings/USD-SOFR", json=quantlib.past_fixings("USD-SOFR", 20))
    assert api.get(f"/v1/markets/{store(api, 'markets', document)}/curves").status_code == 200


def test_a_job_and_a_quote_keep_their_fixings_when_those_are_corrected_or_retired(api):
    api.put(f"/v1/fixings/{INDEX}", json={FIXED_ON: 0.021})
    body = {"market": store(api, "markets", market()), "model": MODEL, "simulation": {"paths": 64}}
    body["netting_set"] = {"counterparty": "ACME", "trades": [SEASONED]}
    deal = body | {"new_trades": [swap("N")]}
    job = api.post("/v1/jobs/xva", json=body, headers=WAIT).json()
    quote = api.post("/v1/quotes", json=deal).json()

    api.put(f"/v1/fixings/{INDEX}", json={FIXED_ON: 0.04, AS_OF: 0.04})
    corrected = api.post("/v1/jobs/xva", json=body, headers=WAIT).json()
    assert (corrected["cached"], corrected["result"]["npv"] > job["result"]["npv"]) == (False, True)
    assert api.post("/v1/quotes", json=deal).json()["before"]["cva"]["value"] > quote["before"]["cva"]["value"]
    api.delete(f"/v1/fixings/{INDEX}")
    assert api.post(f"/v1/jobs/{job['id']}/rerun", headers=WAIT).json()["result"]["xva"] == job["result"]["xva"]
    assert api.post(f"/v1/quotes/{quote['id']}/rerun").json()["after"] == quote["after"]


def test_a_result_from_before_any_fixings_were_stored_reruns_without_them(api):
    body = {"market": market(), "model": MODEL, "simulation": {"paths": 64}, "netting_set": {"counterparty": "ACME"}}
    quote = api.post("/v1/quotes", json=body | {"new_trades": [swap()]}).json()
    job = api.post(
        "/v1/jobs/xva", json=body | {"netting_set": {"counterparty": "ACME", "trades": [swap()]}}, headers=WAIT
    ).json()
    api.put(f"/v1/fixings/{INDEX}", json={AS_OF: 0.05})
    assert api.post(f"/v1/quotes/{quote['id']}/rerun").json()["npv"] == quote["npv"]
    assert api.post(f"/v1/jobs/{job['id']}/rerun", headers=WAIT).json()["result"]["npv"] == job["result"]["npv"]


@pytest.mark.parametrize(
    ("index", "body", "status", "words"),
    [
        (INDEX, {FIXED_ON: 2.1}, 422, "2.1% is 0.021"),
        (INDEX, {"5 Jan": 0.02}, 422, "YYYY-MM-DD"),
        (INDEX, {}, 422, "at least 1"),
        ("EURUSD", {FIXED_ON: 0}, 422, "a price is positive"),
        ("JPY-TONA", {FIXED_ON: 0.5}, 201, "means 50%"),
        ("JPYUSD", {FIXED_ON: 150}, 201, "is it inverted?"),
        ("EUR-EURIBOR-6N", {FIXED_ON: 0.02}, 201, "nothing uses these yet"),
    ],
)
def test_a_bad_fixing_is_refused_and_a_doubtful_one_warned_of(api, index, body, status, words):
    answer = api.put(f"/v1/fixings/{index}", json=body)
    assert (answer.status_code, words in answer.text) == (status, True), answer.text
    assert len(api.get("/v1/fixings").json()["items"]) == (status == 201)


def test_a_file_of_fixings_is_stored_whole_or_not_at_all(api):
    text = "Date;Euribor 6M;ESTR\n13.01.2026;2,1;1,9\n14.01.2026;2,2;1,95\n"
    refused = api.post("/v1/fixings/import", content=text)
    assert (refused.status_code, "units" in refused.text, api.get("/v1/fixings").json()["items"]) == (422, True, [])
    assert api.post("/v1/fixings/import?units=market", content=text).json()["fixings"] == 4
    assert api.get("/v1/fixings/EUR-ESTR").json() == pytest.approx({"2026-01-13": 0.019, "2026-01-14": 0.0195})
    quotes = api.post("/v1/fixings/import", content="name,instrument,tenor,quote\nEUR-ESTR,swap,5Y,2%\n")
    assert "is no fixing" in quotes.json()["detail"]


TERMS = {
    "bank": {"credit": "BANK", "funding_spread": 0.005},
    "simulation": {"paths": 64, "seed": 7, "grid": "1Y"},
    "method": {"integration": "end_of_period"},
    "capital": CAPITAL,
}


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ({}, {}),
        ({"bank": {"funding_spread": 0.01}}, {"bank": {"credit": "BANK", "funding_spread": 0.01}}),
        ({"bank": {"credit": None}, "capital": None}, {"bank": {"funding_spread": 0.005}, "capital": None}),
        ({"simulation": {"tolerance": 0.05}}, {"simulation": {"tolerance": 0.05, "seed": 7, "grid": "1Y"}}),
        ({"market": market(as_of="2026-03-13")}, {"market": market(as_of="2026-03-13")}),
    ],
)
def test_a_request_takes_from_its_setup_what_it_leaves_out(api, given, meant):
    setup = store(api, "setups", TERMS | {"market": store(api, "markets", market()), "model": MODEL})
    question = {"netting_set": {"counterparty": "ACME", "trades": [swap()]}}
    expected = run(TERMS | {"market": market(), "model": MODEL} | question | meant).xva.model_dump()
    job = api.post("/v1/jobs/xva", json={"setup": setup} | question | given, headers=WAIT).json()
    assert (job["result"]["xva"], job["inputs"][0]) == (expected, {"pointer": "/setup", "id": setup, "version": 1})
    api.put(f"/v1/setups/{setup}", json={})
    assert api.post(f"/v1/jobs/{job['id']}/rerun", headers=WAIT).json()["result"]["xva"] == expected


@pytest.mark.parametrize("path", ["margin/simm", "capital/sa-ccr"])
def test_todays_margin_and_capital_take_a_setups_market(api, path):
    setup = store(api, "setups", TERMS | {"market": market()})
    question = {"netting_set": {"counterparty": "ACME", "trades": [swap()]}}
    plain = api.post(f"/v1/{path}", json=question | {"market": market()}).json()
    assert api.post(f"/v1/{path}", json=question | {"setup": setup}).json() | {"inputs": []} == plain
    assert plain["as_of"] == AS_OF


@pytest.mark.parametrize(
    ("setup", "pointer"),
    [
        ({"market": "nowhere"}, "/market"),
        ({"market": market(), "bank": {"credit": "US"}}, "/bank/credit"),
        ({"modle": "x"}, "/modle"),
    ],
)
def test_a_setup_that_could_serve_no_request_is_refused(api, setup, pointer):
    assert api.put("/v1/setups/bad", json=setup).json()["errors"][0]["pointer"] == pointer


def test_a_setup_is_never_passed_over(api):
    assert value(api, swap(), setup="nowhere")["errors"][0]["pointer"] == "/setup"
    assert value(api, swap(), setup=store(api, "setups", {}), market=None)["errors"][0]["pointer"] == "/market"
    with pytest.raises(Exception, match="/setup: no document 'desk' is stored here"):
        price(swap(), setup="desk")


@pytest.mark.parametrize(
    ("collection", "document"),
    [
        ("markets", market()),
        ("models", MODEL),
        ("setups", {}),
        ("column-mappings", {}),
        ("netting-sets", {"counterparty": "A"}),
    ],
)
def test_a_retired_document_keeps_its_versions_and_its_id_can_be_used_again(api, collection, document):
    name = store(api, collection, document)
    path = f"/v1/{collection}/{name}"

    def is_listed(**options):
        return name in [each["id"] for each in api.get(f"/v1/{collection}", params=options).json()["items"]]

    assert api.delete(path, headers={"If-Match": '"2"'}).status_code == 412
    assert api.delete(path).json()["retired"]
    assert (api.get(path).status_code, "was retired" in api.get(path).text, api.delete(path).status_code) == (
        404,
        True,
        404,
    )
    assert (is_listed(), is_listed(retired=True), api.get(f"{path}?version=1").json()) == (False, True, document)
    again = api.put(path, json=document, headers={"If-None-Match": "*"})
    assert (again.status_code, again.json()["version"], is_listed()) == (201, 3, True)
    assert [each["retired"] for each in api.get(f"{path}/versions").json()["items"]] == [False, True, False]


def test_what_a_retirement_touches_is_said(api):
    stored = store(api, "markets", market())
    setup = store(api, "setups", {"market": stored})
    assert setup in api.delete(f"/v1/markets/{stored}").json()["warnings"][0]
    assert f"'{stored}@1'" in api.post("/v1/prices", json={"setup": setup, "trades": []}).json()["detail"]
    assert value(api, swap(), market=f"{stored}@1")["npv"] == price(swap()).npv

    book = store(api, "netting-sets", {"counterparty": "ACME", "trades": [swap()]})
    assert "leave the book" in api.delete(f"/v1/netting-sets/{book}").json()["warnings"][0]
    assert api.put(f"/v1/netting-sets/{book}/trades/N", json=swap("N")).status_code == 404
    row = swap("N") | {"netting_set": book, "counterparty": "ACME"}
    blotter = ",".join(row) + "\n" + ",".join(map(str, row.values()))
    api.post("/v1/trades/import", content=blotter).raise_for_status()
    assert [trade["id"] for trade in api.get(f"/v1/netting-sets/{book}").json()["trades"]] == ["N"]


def test_a_sets_terms_change_without_its_trades(api):
    trades = [swap(f"T{number}") for number in range(30)]
    path = (
        f"/v1/netting-sets/{store(api, 'netting-sets', {'counterparty': 'ACME', 'trades': trades, 'pfe_limit': 1.0})}"
    )
    changes = {"counterparty": "BANK", "pfe_limits": {"1Y": 5.0}, "csa": ZERO_THRESHOLDS}
    assert api.patch(path, json=changes | {"pfe_limit": None}).json()["counterparty"] == "BANK"
    assert (api.get(f"{path}/terms").json(), api.get(path).json()["trades"]) == (changes, trades)
    assert (
        "no stored market has a credit curve for 'ACEM'"
        in api.patch(f"{path}?dry_run=true", json={"counterparty": "ACEM"}).text
    )
    for refused in ({"netting": False}, {"counterparty": None}, {"trades": []}, {}):
        assert api.patch(path, json=refused).status_code == 422
    assert api.get(f"{path}/terms?version=1").json() == {"counterparty": "ACME", "pfe_limit": 1}


def test_trades_come_by_page_from_one_version(api):
    trades = [swap(f"T{number}", desk="AB"[number % 2]) for number in range(5)] + [PRODUCTS["fx forward"]]
    path = f"/v1/netting-sets/{store(api, 'netting-sets', {'counterparty': 'ACME', 'trades': trades})}/trades"
    first = api.get(path, params={"limit": 4}).json()
    api.delete(f"{path}/T0")
    second = api.get(path, params={"cursor": first["next_cursor"]}).json()
    assert (first["items"] + second["items"], second["total"], second["next_cursor"]) == (trades, 6, None)
    for options, ids in (
        ({"desk": "A"}, ["T2", "T4"]),
        ({"type": "fx_forward"}, ["fx forward"]),
        ({"search": "t3"}, ["T3"]),
    ):
        assert [trade["id"] for trade in api.get(path, params=options).json()["items"]] == ids
    assert "did you mean 'swap'" in api.get(path, params={"type": "swaps"}).text


def test_sets_are_filtered_across_pages(api):
    ids = [
        store(api, "netting-sets", {"counterparty": name, "csa": csa})
        for name, csa in (("Zenith", None), ("Other", None), ("Zenith", ZERO_THRESHOLDS), ("Zenith Two", None))
    ]

    def listed(**options):
        page = api.get("/v1/netting-sets", params=options | {"limit": 1}).json()
        rest = listed(**options | {"cursor": page["next_cursor"]}) if page["next_cursor"] else set()
        return {each["id"] for each in page["items"]} | rest

    assert listed(counterparty="Zenith") == {ids[0], ids[2]}
    assert listed(search="zenith", has_csa=False) == {ids[0], ids[3]}
