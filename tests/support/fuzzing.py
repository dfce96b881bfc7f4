"""Hooks for schemathesis. Few bodies made from a schema alone are a market that can be built, so most would get 422.

So most requests are given the operation's example instead, with a few of its values changed, and ids that exist.
Each answer's phase, operation and status are added to the file `answers` in the working folder.
"""

import copy
import os
import random
import re
from datetime import date, timedelta
from pathlib import Path

import httpx
import schemathesis

from app.shipped import example

_SEEDED_SHARE = 0.7
_FACTORS = (0, -1, 1e-9, 0.01, 0.5, 2, 30, 1e9)
_TENORS = ("0D", "1D", "1W", "7M", "1Y6M", "30Y", "100Y")
_DAYS = (-4000, -365, -1, 1, 2, 365, 15000)
_FEW_PATHS = 64
_random = random.Random(int(os.environ["FUZZING_SEED"]))
_client = httpx.Client(
    base_url=f"{os.environ['FUZZING_URL']}/v1",
    headers={"Authorization": f"Bearer {os.environ['FUZZING_KEY']}", "Prefer": "wait=120"},
    timeout=130,
    trust_env=False,
)
_XVA = example("xva") | {"simulation": {"paths": _FEW_PATHS}}
_TERMS = {name: _XVA[name] for name in ("market", "model", "simulation")} | {"stored_fixings": []}


def new_id(collection):
    """Store something afresh, since earlier requests may have retired or changed whatever there was."""
    if collection in ("netting-sets", "quotes", "jobs", "runs"):
        _client.put("/netting-sets/example", json=_XVA["netting_set"]).raise_for_status()
    if collection == "quotes":
        deal = {"netting_set": "example", "new_trades": [_XVA["netting_set"]["trades"][0] | {"id": "new"}]}
        return _client.post("/quotes", json=_TERMS | deal).json()["id"]
    if collection == "jobs":
        return _client.post("/jobs/xva", json=_TERMS | {"netting_set": "example"}).json()["id"]
    if collection == "runs":
        return _client.post("/jobs/end-of-day", json=_TERMS | {"risks": []}).json()["id"]
    if collection == "fixings":
        return _client.put("/fixings/EUR-EURIBOR-12M", json={"2024-01-02": 0.035}).json()["id"]
    if collection != "netting-sets":
        document = {"markets": _XVA["market"], "models": _XVA["model"]}.get(collection, {})
        _client.put(f"/{collection}/example", json=document).raise_for_status()
    return "example"


def places_in(node):
    """Yield each value's container and key."""
    for key, value in list(node.items() if isinstance(node, dict) else enumerate(node)):
        yield node, key
        if isinstance(value, dict | list):
            yield from places_in(value)


def changed(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return type(value)(value * _random.choice(_FACTORS))
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return str(date.fromisoformat(value) + timedelta(_random.choice(_DAYS)))
    if isinstance(value, str) and re.fullmatch(r"\d+[DWMY]", value):
        return _random.choice(_TENORS)
    return value + value[:1] if isinstance(value, list) else value


def varied(given, generated):
    """Return an example with some values changed or left out, and perhaps a field of the generated body."""
    body = copy.deepcopy(given)
    if not isinstance(body, dict):
        return body
    for node, key in places_in(body):
        if key == "paths":
            node[key] = _FEW_PATHS
    for _ in range(_random.randrange(3)):
        if places := list(places_in(body)):
            node, key = _random.choice(places)
            if _random.random() < 0.2:
                del node[key]
            else:
                node[key] = changed(node[key])
    if isinstance(generated, dict) and generated and _random.random() < 0.25:
        name = _random.choice(list(generated))
        body[name] = generated[name]
    return body


@schemathesis.hook
def before_call(context, case, kwargs):
    has_empty_id = "" in (case.path_parameters or {}).values()  # as from a dry run; the path is then another route's
    if _random.random() > _SEEDED_SHARE and not has_empty_id:
        return
    case.headers = {"Prefer": "wait=120"}
    if _random.random() < 0.7:
        case.query = {}
    is_linked = case.meta.phase.name.value == "stateful" and _random.random() < 0.7  # to the ids of earlier answers
    if has_empty_id or (case.path_parameters and not is_linked):
        known = new_id(case.path.split("/")[2])
        case.path_parameters = {name: "S1" if name == "trade_id" else known for name in case.path_parameters}
    content = case.operation.definition.raw.get("requestBody", {}).get("content", {})
    if examples := content.get("application/json", {}).get("examples"):
        case.body = varied(next(iter(examples.values()))["value"], case.body)
        case.media_type = "application/json"


@schemathesis.hook
def after_call(context, case, response):
    with Path("answers").open("a") as answers:
        print(case.meta.phase.name.value, case.operation.label, response.status_code, sep="\t", file=answers)
