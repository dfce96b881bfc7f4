"""A good request to every route of the OpenAPI document, so that a drill cannot forget one."""

import re
from concurrent.futures import ThreadPoolExecutor

_PARAMETERS = {"trade_id": "S1", "run": "2026-03-16"}


def every_request(client):
    """Return the method, path and body of each. The ids in them need not exist."""
    requests = []
    for path, operations in client.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            examples = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("examples")
            body = next(iter(examples.values()))["value"] if examples else None
            address = re.sub(r"{(\w+)}", lambda name: _PARAMETERS.get(name[1], "example"), path)
            requests.append((method.upper(), address, body))
    return requests


def answers_to(client, requests):
    """Return each request's answer, by method and path."""
    with ThreadPoolExecutor(16) as pool:
        answers = pool.map(lambda each: client.request(each[0], each[1], json=each[2]), requests)
        return {(method, path): answer for (method, path, _), answer in zip(requests, answers, strict=True)}
