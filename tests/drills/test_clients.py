"""Clients generated from the OpenAPI document."""

import json
import os
import sys
from pathlib import Path

import pytest

from app.shipped import EXAMPLES
from tests.support.tools import output_of, program

pytestmark = pytest.mark.drill
TYPESCRIPT = """
import createClient from "openapi-fetch";
import type { paths } from "./xvadesk.js";

const client = createClient<paths>();
const stored = { market: "demo", model: "demo", netting_set: "Acme Industries" };
const { data, error } = await client.POST("/v1/quotes", { body: { ...stored, new_trades: [{
  id: "N", type: "swap", currency: "EUR", notional: 1e7, start: "2026-12-22", maturity: "5Y",
  direction: "pay_fixed", fixed_rate: 0.025, index: "EUR-ESTR",
}] } });
export const answer: number | string = data ? data.incremental.cva.value : error.errors[0].pointer;
const job = (await client.GET("/v1/jobs/{id}", { params: { path: { id: "1" } } })).data;
export const pfe: number[] | undefined = job?.kind === "xva" ? job.result?.profile.pfe : undefined;
// @ts-expect-error: a misspelt field must not compile
await client.POST("/v1/jobs/xva", { body: { market: "demo", netting: "Acme Industries" } });
"""


def test_a_python_client_stores_quotes_and_waits(embedded, tmp_path):
    (tmp_path / "openapi.json").write_text(embedded.get("/openapi.json").text)
    tools = Path(sys.executable).parent
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(tmp_path), "PATH": f"{tools}:{os.environ['PATH']}"},
    }
    output_of(
        tools / "openapi-python-client",
        "generate",
        "--path",
        "openapi.json",
        "--meta",
        "none",
        "--fail-on-warning",
        **options,
    )
    found = json.loads(
        output_of(sys.executable, EXAMPLES / "client.py", embedded.base_url, EXAMPLES / "quote.json", **options)
    )
    assert found["before"] == pytest.approx(found["cva"], rel=0.01)
    assert 0.02 < found["rate"] < 0.03


def test_a_typescript_client_compiles(embedded, tmp_path):
    (tmp_path / "openapi.json").write_text(embedded.get("/openapi.json").text)
    (tmp_path / "package.json").write_text('{"type": "module"}')
    (tmp_path / "use.ts").write_text(TYPESCRIPT)
    output_of(
        program("npm"),
        "install",
        "--no-audit",
        "--ignore-scripts",
        "typescript@5",
        "openapi-typescript@7",
        "openapi-fetch@0",
        cwd=tmp_path,
    )
    tools = tmp_path / "node_modules" / ".bin"
    output_of(
        tools / "openapi-typescript", "openapi.json", "--default-non-nullable=false", "-o", "xvadesk.ts", cwd=tmp_path
    )
    assert (
        output_of(
            tools / "tsc", "--strict", "--noEmit", "--module", "nodenext", "--target", "es2022", "use.ts", cwd=tmp_path
        )
        == ""
    )
