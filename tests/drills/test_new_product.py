"""The manual's example of a new product, added to a copy of the source as the manual says, and to nothing else."""

import math
import re
import shutil
import sys
from datetime import date
from pathlib import Path

import pytest

from tests.support.requests import AS_OF, CAPITAL, NOTIONAL, WITH_SIMM, market, request, swap
from tests.support.servers import Deployment

pytestmark = pytest.mark.drill
ROOT = Path(__file__).parents[2]
RATE = 0.02
HAZARD_RATE = 0.02  # of ACME, which recovers 40%
ANNUITY = {
    "id": "A",
    "type": "annuity",
    "currency": "EUR",
    "notional": NOTIONAL,
    "start": "2026-06-16",
    "maturity": "2Y",
    "fixed_rate": 0.03,
}
# Annual and ACT/360, as the euro's overnight swap is. All three dates are business days.
PERIODS = [(date(2026, 6, 16), date(2027, 6, 16)), (date(2027, 6, 16), date(2028, 6, 16))]


def with_the_manuals_product(folder):
    for name in ("app", "workers", "examples", "alembic"):
        shutil.copytree(ROOT / name, folder / name)
    schema, module = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text(), re.DOTALL)
    trades = folder / "app" / "schemas" / "trades.py"
    union = "Trade = Annotated[\n    Swap\n"
    trades.write_text(trades.read_text().replace(union, f"{schema}\n\n{union}    | Annuity\n"))
    (folder / "app" / "quant" / "products" / "annuity.py").write_text(module)
    return ["env", f"PYTHONPATH={folder}", sys.executable, "-P", "-m", "app"]


def test_a_new_product_is_its_schema_and_its_module(own, tmp_path):
    client = own(Deployment(command=with_the_manuals_product(tmp_path))).client

    def ask(path, body):
        answer = client.post(f"/v1/{path}", json=body, headers={"Prefer": "wait=140"}).raise_for_status().json()
        return answer.get("result", answer)

    flat = market(curves={name: {"flat_rate": RATE} for name in ("EUR-ESTR", "EUR-EURIBOR-6M")})
    years = [(end - date.fromisoformat(AS_OF)).days / 365 for _, end in PERIODS]
    values = [
        NOTIONAL * 0.03 * (end - start).days / 360 * math.exp(-RATE * paid)
        for (start, end), paid in zip(PERIODS, years, strict=True)
    ]
    (priced,) = ask("prices", {"market": flat, "trades": [ANNUITY]})["trades"]
    assert (priced["npv"], priced["par_rate"]) == pytest.approx((sum(values), 0.0), abs=1e-6)

    # It is never a liability, so each coupon is lost if the counterparty defaults before it is paid.
    cva = sum(0.6 * value * -math.expm1(-HAZARD_RATE * paid) for value, paid in zip(values, years, strict=True))
    alone = request(ANNUITY, market=flat, grid=None, bank={})
    assert ask("jobs/xva", alone)["xva"]["cva"]["value"] == pytest.approx(cva, rel=2e-3)

    duration = (math.exp(-0.05 * 92 / 365) - math.exp(-0.05 * years[-1])) / 0.05
    capital = ask("capital/sa-ccr", {"market": flat, "netting_set": alone["netting_set"]})
    assert capital["add_on"] == pytest.approx(0.005 * NOTIONAL * duration)

    terms = {"csa": WITH_SIMM, "market": flat, "capital": CAPITAL, "paths": 256}
    quote = ask("quotes", request(swap(), **terms) | {"new_trades": [ANNUITY]})
    both = ask("jobs/xva", request(swap(), ANNUITY, **terms))
    assert quote["after"]["total"]["value"] == pytest.approx(both["xva"]["total"]["value"])
    assert quote["incremental"]["mva"]["value"] != 0
    assert quote["break_even_rate"] is not None

    stored = {"counterparty": "ACME", "trades": [ANNUITY | {"start": "3M"}]}
    assert "must age" in client.put("/v1/netting-sets/N", json=stored).text
    client.put("/v1/netting-sets/N", json=stored | {"trades": []}).raise_for_status()
    blotter = "\n".join(",".join(map(str, row)) for row in (ANNUITY, ANNUITY.values()))
    client.post("/v1/netting-sets/N/trades/import", content=blotter).raise_for_status()
    assert client.get("/v1/netting-sets/N").json()["trades"] == [ANNUITY]
