"""The API as a client's generator, or a reader of /docs, sees it."""

import re

import pytest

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


def has_numbers(schema):
    inner = [
        *schema.get("anyOf", ()),
        *schema.get("oneOf", ()),
        schema.get("items"),
        schema.get("additionalProperties"),
    ]
    return schema.get("type") in ("number", "integer") or any(
        has_numbers(each) for each in inner if isinstance(each, dict)
    )


def test_every_number_is_described():
    schemas = DOCUMENT["components"]["schemas"]
    fields = [(name, *field) for name, schema in schemas.items() for field in schema.get("properties", {}).items()]
    assert [
        f"{name}.{field}" for name, field, schema in fields if has_numbers(schema) and not schema.get("description")
    ] == []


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
