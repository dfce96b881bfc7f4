"""A Python program written against a release finds each offered name where it was, and can call it as it did."""

from importlib import import_module

import pytest
from fastapi.testclient import TestClient

from app.analytics.context import Context
from app.api.main import create_app
from app.settings import Settings
from app.shipped import example

# By example: the request's model, and the entry function.
QUESTIONS = {
    "xva": ("xva.XvaRequest", "xva.run"),
    "xva-batch": ("studies.BatchRequest", "batch.run"),
    "xva-sensitivities": ("studies.SensitivitiesRequest", "sensitivities.run"),
    "end-of-day": ("end_of_day.EndOfDayRequest", "end_of_day.run"),
    "xva-explain": ("explain.ExplainRequest", "explain.run"),
    "compare": ("comparison.ComparisonRequest", "comparison.compare"),
    "collateral-study": ("studies.CollateralStudyRequest", "collateral_study.run"),
    "loss-rate-study": ("loss_rate_study.LossRateStudyRequest", "loss_rate_study.run"),
    "copula-calibration": ("credit_portfolio.CalibrationRequest", "copula_calibration.run"),
    "cdo-risk": ("credit_portfolio.CdoRiskRequest", "cdo_risk.run"),
    "bond-risk": ("credit_portfolio.BondRiskRequest", "bond_risk.run"),
    "quote": ("quotes.QuoteRequest", "quote.quote"),
    "prices": ("prices.PriceRequest", "prices.price"),
    "cdo": ("credit_portfolio.CdoRequest", "cdo_prices.price_cdo"),
    "simm": ("margin.SimmRequest", "margin.margin"),
    "sa-ccr": ("sa_ccr.SaCcrRequest", "sa_ccr.sa_ccr"),
    "sa-cva": ("sa_cva.SaCvaRequest", "sa_cva.sa_cva"),
    "cva-capital": ("cva_capital.CvaCapitalRequest", "cva_capital.run"),
    "cva-sensitivities": ("cva_capital.CvaSensitivitiesRequest", "cva_sensitivities.run"),
    "european-xva": ("european.EuropeanRequest", "european.price_european"),
}


def find(package, dotted):
    module, _, name = dotted.rpartition(".")
    return getattr(import_module(f"{package}.{module}"), name)


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_question_is_asked_with_its_request_and_context(name):
    model, entry = QUESTIONS[name]
    body = example(name)
    if "simulation" in body:
        body["simulation"] |= {"paths": 128} | ({"grid": "2Y"} if "market" in body else {})
    context = {} if name == "european-xva" else {"context": Context(request_hash="mine", progress=lambda done: None)}
    result = find("app.analytics", entry)(request=find("app.schemas", model).model_validate(body), **context)
    assert type(result).__module__.startswith("app.schemas.")
    assert type(result).model_validate_json(result.model_dump_json()) == result


@pytest.mark.parametrize("name", ["api.main.create_app", "jobs.warm.warm_up"])
def test_the_service_is_started_from_where_it_was(name):
    assert callable(find("app", name))


def test_an_app_that_has_not_been_started_serves_its_open_paths_and_asks_for_keys():
    client = TestClient(create_app(Settings(api_keys="secret")))
    assert [client.get(path).status_code for path in ("/healthz", "/openapi.json", "/v1/jobs")] == [200, 200, 401]
