"""The OpenAPI document completed: the API key, titles, errors as problem documents, and what generators need."""

import json
from typing import Any

from app.api import titles
from app.api.problems import MEDIA_TYPE
from app.schemas.errors import Problem

DESCRIPTION = """
Rates, spreads and volatilities are decimals (0.0015 is 15 bp). Amounts are in the market's base currency unless a
currency is beside them, and are the bank's view. A date is `YYYY-MM-DD`; a tenor such as `10Y` may stand for a future
one. Wherever a request holds a market, a model or a netting set, the id of a stored one may stand instead, as `id` or
`id@version`. Unknown fields are refused; results may gain fields. An unknown query option is named in the header
`X-Warning`, and in the answer's `warnings` if it has them. Every route that writes takes `dry_run=true`.

To try the routes that read a stored document, first send the example of its `PUT`.
"""
_ERRORS = {"4XX": "Refused, and nothing has changed.", "503": "Unavailable for now: see `Retry-After`."}


def complete(document: dict[str, Any]) -> dict[str, Any]:
    components = document["components"]
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    for name in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(name, None)
    components["schemas"] |= problem.pop("$defs") | {"Problem": problem}
    for field in (each for schema in components["schemas"].values() for each in schema.get("properties", {}).values()):
        if isinstance(field.get("default"), dict | list):  # client generators cannot write these as defaults
            default = field.pop("default")
            field["description"] = (
                field.get("description", "") + (f" Left out: `{json.dumps(default)}`." if default else "")
            ).strip()
    components["securitySchemes"] = {
        "key": {
            "type": "http",
            "scheme": "bearer",
            "description": "An API key, or a token from the OpenID provider. Needed once the service has either.",
        }
    }
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["summary"] = titles.OPERATIONS.get(operation["operationId"], operation["summary"])
            operation["responses"].pop("422", None)
            operation["responses"] |= {
                status: {"description": text, "content": content} for status, text in _ERRORS.items()
            }
            if path.startswith("/v1"):
                operation["security"] = [{"key": []}, {}]
    document["tags"] = [{"name": name, "description": text} for name, text in titles.TAGS.items()]
    return document
