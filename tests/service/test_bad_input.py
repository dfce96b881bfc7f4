"""Bad input is refused with a pointer and a cause, before any job exists."""

import json

import pytest

from tests.support.requests import PRODUCTS, ZERO_THRESHOLDS, request, swap, swaption

TRADE = "/netting_set/trades/0"
BAD_MATRIX = [
    {"between": ["rates:EUR", "rates:USD"], "value": 0.9},
    {"between": ["rates:USD", "fx:USD"], "value": 0.9},
    {"between": ["rates:EUR", "fx:USD"], "value": -0.9},
]
# what is changed, to what, where the error points (if not there), and what it says
CASES = [
    (f"{TRADE}/fixed_rate", 5.25, None, "5.25% is 0.0525"),
    (f"{TRADE}/fixed_rate", float("nan"), None, "finite"),
    (f"{TRADE}/fixed_rate", "0.02", None, "number"),
    (f"{TRADE}/notional", True, None, "number"),
    (f"{TRADE}/notional", -1, None, "greater"),
    (f"{TRADE}/fixedrate", 0.02, None, "did you mean 'fixed_rate'"),
    (f"{TRADE}/type", "swop", None, "did you mean 'swap'"),
    (f"{TRADE}/id", "nul\0", None, "pattern"),
    (f"{TRADE}/id", "\ud800", None, "string"),
    (f"{TRADE}/index", "EUR-EURIBRO-6M", None, "did you mean 'EUR-EURIBOR-6M'"),
    (f"{TRADE}/index", "USD-SOFR", None, "not of EUR"),
    (f"{TRADE}/calendar", "TARGET2", None, "did you mean 'TARGET'"),
    (f"{TRADE}/start", "2026-02-30", None, "day"),
    (f"{TRADE}/maturity", "2020-01-01", None, "after start"),
    (f"{TRADE}/maturity", "101Y", None, "100 years"),
    (
        f"{TRADE}/start",
        "2026-01-15",
        "/market/fixings/EUR-EURIBOR-6M/2026-01-13",
        "EUR-EURIBOR-6M fixing of 2026-01-13",
    ),
    (TRADE, swap(index="EUR-ESTR", start="2026-03-13"), "/market/fixings/EUR-ESTR/2026-03-13", "missing"),
    (TRADE, swaption(dates=["2046-01-05"]), f"{TRADE}/exercise_dates/0", "no period"),
    (TRADE, swaption(dates=["2040-01-05"]), f"{TRADE}/exercise_dates/0", "no period"),
    (TRADE, swaption(fixed_rat=1), f"{TRADE}/swap/fixed_rat", "did you mean 'fixed_rate'"),
    (TRADE, PRODUCTS["equity option"] | {"underlying": "DAX"}, f"{TRADE}/underlying", "no 'DAX'"),
    (TRADE, PRODUCTS["fx forward"] | {"buy": {"currency": "CHF", "amount": 1}}, None, "discount curve of CHF"),
    ("/netting_set/trades", [swap(), swap()], "/netting_set/trades/1/id", "also the id of trade 0"),
    ("/netting_set/counterparty", "ACMEE", None, "did you mean 'ACME'"),
    ("/netting_set/csa", {"threshold_counterparty": 0}, "/netting_set/csa/threshold_bank", "required"),
    ("/netting_set/csa", ZERO_THRESHOLDS | {"threshold_bank": None}, "/netting_set/csa/threshold_bank", "number"),
    (
        "/netting_set/csa",
        ZERO_THRESHOLDS | {"margin_period_of_risk": "2Y"},
        "/netting_set/csa/margin_period_of_risk",
        "a year",
    ),
    ("/bank/credit", "US", None, "no 'US'"),
    ("/bank/funding_spread", 50, None, "decimal"),
    ("/market/as_of", 0, None, "YYYY-MM-DD"),
    ("/market/curves", {"EUR-ESTR": {"flat_rate": 0.02}}, f"{TRADE}/index", "no 'EUR-EURIBOR-6M'"),
    ("/market/curves/EUR-ESTR/zero_rates/5Y", 2.3, None, "decimal"),
    ("/market/curves/EUR-ESTR/zero_rates/12M", 0.02, None, "same date as 1Y"),
    ("/market/curves/EUR-ESTR/flat_rate", 0.02, "/market/curves/EUR-ESTR", "exactly one"),
    ("/market/discounting", {"EUR": "EUR-OIS"}, "/market/discounting/EUR", "no 'EUR-OIS'"),
    ("/market/fx_rates/GBPUSD", 2.0, None, "disagrees"),
    ("/market/fixings", {"EUR-ESTR": {"2026-01-05": 1.9}}, "/market/fixings/EUR-ESTR/2026-01-05", "decimal"),
    ("/market/credit/ACME/recovery", 40, None, "40% is 0.4"),
    ("/model/rates/EUR/volatility", 0.8, None, "decimal"),
    ("/model/rates/EUR", {"mean_reversion": 0.03}, None, "swaption_volatilities"),
    ("/model/correlations", BAD_MATRIX, None, "fx:USD, rates:EUR, rates:USD"),
    ("/model/correlations/0/between/1", "rate:USD", None, "did you mean 'rates:USD'"),
    ("/simulation/paths", 10**9, None, "1048576"),
    ("/simulation/grid", "0M", None, "at least one day"),
    ("/simulation/grid", ["2020-01-01"], "/simulation/grid/0", "before as_of"),
    ("/simulation", {"paths": 2**20, "grid": "1D"}, "/simulation/paths", "paths x dates"),
]


def changed(body, pointer, value):
    *parents, last = (int(step) if step.isdigit() else step for step in pointer.split("/")[1:])
    node = body
    for step in parents:
        node = node[step]
    node[last] = value
    return body


@pytest.mark.parametrize(
    ("field", "value", "pointer", "words"), CASES, ids=[f"{n}{case[0]}" for n, case in enumerate(CASES)]
)
def test_the_error_names_the_field_and_the_cause(embedded, field, value, pointer, words):
    before = embedded.get("/v1/jobs", params={"limit": 1}).json()["items"]
    answer = embedded.post("/v1/jobs/xva", content=json.dumps(changed(request(swap()), field, value)))
    assert (answer.status_code, answer.headers["content-type"]) == (422, "application/problem+json")
    (error,) = answer.json()["errors"]
    assert error["pointer"] == (pointer or field)
    assert words in error["message"]
    after = embedded.get("/v1/jobs", params={"limit": 1}).json()["items"]
    assert [job["id"] for job in after] == [job["id"] for job in before]


@pytest.mark.parametrize(("field", "value", "pointer", "words"), CASES[:8])
def test_a_large_body_is_refused_in_the_same_words(embedded, field, value, pointer, words):
    text = json.dumps(changed(request(swap()), field, value))
    small, large = (embedded.post("/v1/jobs/xva", content=text + " " * padding) for padding in (0, 100_000))
    assert (large.status_code, large.json()) == (422, small.json())


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"", 400, "not JSON"),
        (b'{"market": ', 400, "not JSON"),
        (b"\xff\xfe\xfd", 400, "not JSON"),
        (b"[]", 422, "should be an object"),
        (b"null", 422, "object"),
        (b'{"a": 1, "a": 2}', 422, "twice"),
        (b"[" * 100_000, 422, "nested"),
        (b'{"market": ' + b"9" * 5000 + b"}", 400, "not JSON"),
    ],
    ids=range(8),
)
def test_a_body_that_is_no_request(embedded, body, status, words):
    answer = embedded.post("/v1/jobs/xva", content=body)
    assert answer.status_code == status
    assert words in answer.json()["detail"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_with_a_byte_order_mark_is_read(embedded, encoding):
    body = {"market": request()["market"], "trades": [swap('[[\\"' * 40 + "金利")]}
    answer = embedded.post("/v1/prices", content=json.dumps(body, ensure_ascii=False).encode(encoding))
    assert answer.json() == embedded.post("/v1/prices", json=body).json()
    assert answer.status_code == 200
