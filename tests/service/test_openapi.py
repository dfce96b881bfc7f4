"""The API as a client's generator, or a reader of /docs, sees it."""

import copy
import re

import pytest

from app.api import titles
from app.shipped import example
from tests.promises.record import surface
from tests.support.servers import Deployment

DOCUMENT = surface()["openapi"]
OPERATIONS = [(path, method, each) for path, methods in DOCUMENT["paths"].items() for method, each in methods.items()]


def test_every_operation_has_an_id_a_description_and_a_typed_result():
    assert len({each["operationId"] for *_, each in OPERATIONS}) == len(OPERATIONS)
    for path, _, each in OPERATIONS:
        assert re.fullmatch("[a-z_]+", each["operationId"]), path
        assert each["description"], path
        assert all(
            content["schema"] for answer in each["responses"].values() for content in answer["content"].values()
        ), path


def test_every_operation_has_a_title_in_plain_words_and_a_described_group():
    assert {each["operationId"]: each["summary"] for *_, each in OPERATIONS} == titles.OPERATIONS
    assert len(set(titles.OPERATIONS.values())) == len(OPERATIONS)
    assert {tag for *_, each in OPERATIONS for tag in each["tags"]} == {each["name"] for each in DOCUMENT["tags"]}


def own_words(field):
    return field.get("description", "").partition("Left out: `")[0].split()  # the rest is added from its default


def undescribed(node, at=""):
    """Yield each field and parameter, wherever it is, whose description is missing or is no more than its name."""
    if isinstance(node, dict) and not at.endswith("/examples"):
        named = dict(node.get("properties", {})) | {each["name"]: each for each in node.get("parameters", [])}
        yield from (f"{at}/{name}" for name, each in named.items() if len(own_words(each)) < 3)
        for key, value in node.items():
            for name, inner in value.items() if key == "properties" else [(key, value)]:
                yield from undescribed(inner, f"{at}/{name}")
    elif isinstance(node, list):
        for each in node:
            yield from undescribed(each, at)


def test_every_model_field_and_parameter_is_described():
    assert list(undescribed(DOCUMENT)) == []
    assert [name for name, each in DOCUMENT["components"]["schemas"].items() if not each.get("description")] == []


def test_a_missing_description_would_be_seen():
    document = copy.deepcopy(DOCUMENT)
    del document["components"]["schemas"]["Swap"]["properties"]["spread"]["description"]
    del document["paths"]["/v1/jobs"]["get"]["parameters"][0]["description"]
    assert set(undescribed(document)) == {"/components/schemas/Swap/spread", "/paths//v1/jobs/get/status"}


@pytest.fixture(scope="module")
def embedded():
    """A service of this module's own: the examples store fixings, and value every netting set that is stored."""
    with Deployment(workers=1) as deployment:
        yield deployment.client


@pytest.mark.parametrize(
    ("path", "method", "operation"),
    [each for each in OPERATIONS if "requestBody" in each[2]],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_every_example_runs(embedded, path, method, operation):
    embedded.put("/v1/netting-sets/example", json={"counterparty": "ACME"})
    if path.startswith("/v1/quotes/{id}"):
        quote = example("quote") | {"netting_set": "example"}
        path = path.format(id=embedded.post("/v1/quotes", json=quote).json()["id"])
    in_path = [each for each in operation.get("parameters", ()) if f"{{{each['name']}}}" in path]
    values = {each["name"]: each["schema"]["examples"][0] for each in in_path}
    body = next(iter(operation["requestBody"]["content"]["application/json"]["examples"].values()))["value"]
    answer = embedded.request(method, path.format(**values), json=body, headers={"Prefer": "wait=140"})
    assert answer.status_code in (200, 201), answer.text
    if "content-disposition" not in answer.headers:  # as a file has
        assert answer.json().get("status", "succeeded") == "succeeded"
