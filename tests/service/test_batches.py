"""A batch counts each netting set once, and shows at the top what is wrong with any of them."""

import random
from uuid import uuid4

import pytest

from tests.support.requests import request, run, swap

SETTINGS = {name: value for name, value in request(paths=64).items() if name != "netting_set"}


def netting_set(rate=0.05, **changes):
    return {"counterparty": "ACME", "trades": [swap(direction="receive_fixed", fixed_rate=rate)]} | changes


def store(client, *versions):
    name = uuid4().hex
    for version in versions:
        client.put(f"/v1/netting-sets/{name}", json=version).raise_for_status()
    return name


def batch(client, *sets, **changes):
    body = SETTINGS | {"netting_sets": sets} | changes
    return client.post("/v1/jobs/xva-batch", json=body, headers={"Prefer": "wait=120"}).json()["result"]


def warnings_with(words, result):
    return [warning for warning in result["warnings"] if words in warning]


@pytest.mark.parametrize("seed", range(3))
def test_repeating_stored_sets_changes_no_total(embedded, seed):
    chance = random.Random(seed)
    first = store(embedded, netting_set(0.04))
    second = store(embedded, netting_set(0.01), netting_set(0.03))
    repeats = chance.choices([first, f"{first}@1", second, f"{second}@1", f"{second}@02"], k=3)
    listed = chance.sample([first, second, *repeats], k=5)

    once = batch(embedded, first, second)
    repeated = batch(embedded, *listed, names=list("abcde"))

    assert (repeated["total"], repeated["counterparties"]) == (once["total"], once["counterparties"])
    assert sum(entry["repeated"] for entry in repeated["netting_sets"]) == 3
    assert repeats[0].partition("@")[0] in warnings_with("counted once", repeated)[0]
    assert warnings_with("counted once", once) == warnings_with("same trades", repeated) == []


def test_copies_are_counted_with_a_warning(embedded):
    stored = store(embedded, netting_set())
    sets = [stored, netting_set(), netting_set(0.04), netting_set(counterparty="BANK")]
    result = batch(embedded, *sets, names=["stored", "copy", "other rate", "other name"])
    assert result["total"]["npv"] == pytest.approx(sum(entry["npv"] for entry in result["netting_sets"]))
    assert warnings_with("same trades", result)[0].endswith(": (stored, copy)")


def test_each_entry_says_whether_its_limit_is_breached(embedded):
    sets = [netting_set(pfe_limit=0), netting_set(0.04, pfe_limit=1e9), netting_set(0.03)]
    stored = [store(embedded, each) for each in sets]
    result = batch(embedded, *sets, *stored, names=["low", "high", "none", "stored low", "stored high", "stored none"])
    limits = [(entry["pfe_limit"], entry["pfe_limit_breached"]) for entry in result["netting_sets"]]
    assert limits == 2 * [(0, True), (1e9, False), (None, None)]
    (warning,) = warnings_with("pfe_limit", result)
    assert "stored low" in warning
    assert "high" not in warning


def test_the_sets_own_warnings_are_given_once_at_the_top():
    jumping = netting_set(wrong_way={"fx_jumps": {"USD": -0.3}}, trades=[swap(index="USD-SOFR")])
    result = run(SETTINGS | {"netting_sets": [jumping, netting_set(), jumping], "names": list("abc")}, "xva-batch")
    (own,) = (warning for warning in result.netting_sets[0].warnings if "fx_jumps" in warning)
    assert [warning for warning in result.warnings if own in warning] == [f"in a, c: {own}"]
