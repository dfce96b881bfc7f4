"""The stored book's CVA capital, on the workers, and a quote that is measured in it."""

from uuid import uuid4

import pytest

from app.shipped import example
from tests.support.servers import Deployment

WAIT = {"Prefer": "wait=140"}


def test_a_quote_is_measured_in_the_stored_books_job_and_can_be_rerun():
    body = example("cva-capital")
    (netting_set,) = body.pop("netting_sets")
    trade = netting_set["trades"][0]
    with Deployment() as service:
        client = service.client
        client.put("/v1/setups/desk", json={name: body.pop(name) for name in ("market", "model")})
        for name in ("first", "second"):
            client.put(f"/v1/netting-sets/{name}", json=netting_set)
        body["setup"] = "desk"
        job = client.post("/v1/jobs/cva-capital", json=body, headers=WAIT).json()
        result = job["result"]
        assert [each["name"] for each in result["netting_sets"]] == ["first", "second"]
        assert result["sa_cva_without_hedges"] == pytest.approx(2 * result["netting_sets"][0]["standalone_sa_cva"])
        assert client.post("/v1/capital/sa-cva", json=result["sensitivities"]).json() == result["sa_cva"]
        assert client.get(f"/v1/jobs/{job['id']}/export", params={"format": "xlsx"}).status_code == 200
        twice = client.post("/v1/jobs/cva-capital", json=body | {"netting_sets": ["first", "first@1"]})
        assert (twice.status_code, "twice" in twice.json()["detail"]) == (422, True)

        deal = {"setup": "desk", "netting_set": "first", "new_trades": [trade | {"id": "N"}]}
        quote = client.post("/v1/quotes", json=deal | {"sa_cva": {"book": job["id"]}}).json()
        assert client.post(f"/v1/quotes/{quote['id']}/rerun").json()["sa_cva"] == quote["sa_cva"]
        assert client.post(f"/v1/quotes/{quote['id']}/book").status_code == 200
        after = client.post("/v1/jobs/cva-capital", json=body, headers=WAIT).json()["result"]
        assert quote["sa_cva"]["before"] == pytest.approx(result["sa_cva"]["capital"])
        assert quote["sa_cva"]["after"] == pytest.approx(after["sa_cva"]["capital"], rel=1e-3)

        deal["new_trades"] = [trade | {"id": "M"}]
        stale = client.post("/v1/quotes", json=deal | {"sa_cva": {"book": job["id"]}}).json()["warnings"][0]
        assert stale.startswith("the book for SA-CVA has version 1 of first, and this quote is on version 2")
        assert not any("SA-CVA" in each for each in quote["warnings"])
        for book in (uuid4().hex, result["netting_sets"][0]["job_id"]):
            refused = client.post("/v1/quotes", json=deal | {"sa_cva": {"book": book}})
            assert refused.json()["errors"][0]["pointer"] == "/sa_cva/book"
