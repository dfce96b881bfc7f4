"""The service at the sizes that it promises."""

import csv
import io

import pytest

from benchmarks.books import make_request
from benchmarks.load import run_load
from tests.support.servers import Deployment

pytestmark = pytest.mark.drill


def test_a_minute_of_mixed_load_with_keys_loses_nothing_and_keeps_memory_level():
    load = run_load()
    assert (load.errors, load.lost_jobs, load.lost_bookings, load.unaudited) == ([], 0, 0, 0)
    assert min(map(len, load.latencies.values())) > 10
    assert load.memory()[1] < 1.15 * load.memory()[0]


def test_fifty_thousand_trades_are_imported_valued_and_quoted():
    book = make_request(50_000, 1, True, 2048, 1)
    trades = book["netting_set"].pop("trades")
    writer = csv.DictWriter(blotter := io.StringIO(), list(dict.fromkeys(name for trade in trades for name in trade)))
    writer.writeheader()
    writer.writerows(trades)
    with Deployment() as service:
        client = service.client
        body = book | {"netting_set": "big"}
        client.put("/v1/netting-sets/big", json=book["netting_set"])
        assert (
            client.post("/v1/netting-sets/big/trades/import", content=blotter.getvalue()).json()["imported"] == 50_000
        )
        result = client.post("/v1/jobs/xva", json=body, headers={"Prefer": "wait=140"}).json()["result"]
        assert len(result["trades"]) == 50_000
        quote = client.post("/v1/quotes", json=body | {"new_trades": [trades[0] | {"id": "new"}]}).json()
        assert quote["npv"] == pytest.approx(result["trades"][0]["npv"])
        assert quote["before"]["cva"]["value"] == pytest.approx(result["xva"]["cva"]["value"], rel=1e-3)
