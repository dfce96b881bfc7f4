"""Generated requests get past validation on every route, and get no 5xx and no answer outside the OpenAPI document."""

import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from tests.support.access import new_keys
from tests.support.servers import Deployment

pytestmark = pytest.mark.drill
ROOT = Path(__file__).parents[2]
SEED = int(os.environ.get("FUZZING_SEED", 1))
CONFIGURATION = f"""
hooks = "{ROOT}/tests/support/fuzzing.py"
suppress-health-check = ["all"]
request-timeout = 130
generation = {{ max-examples = 20, database = "none", no-shrink = true }}
"""
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
# The stateful phase ends once a sequence replays differently, as it soon does on a service that stores things.
PHASES = ["examples,fuzzing", *["stateful"] * 6]


def test_schemathesis_reaches_every_operation_and_finds_nothing():
    with Deployment(max_job_cost=1e9, max_request_cost=1e9) as service:
        (key,) = new_keys(service, fuzzer=("admin", ["rates"])).values()
        (service.folder / "schemathesis.toml").write_text(CONFIGURATION)
        for seed, phases in enumerate(PHASES, start=SEED):
            environment = os.environ | {"FUZZING_URL": service.url, "FUZZING_KEY": key, "FUZZING_SEED": str(seed)}
            command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
            command += ["--phases", phases, "--seed", str(seed), "--checks", CHECKS]
            command += ["--header", f"Authorization: Bearer {key}"]
            outcome = subprocess.run(command, cwd=service.folder, env=environment, capture_output=True, text=True)
            # A job that fails by a fault of ours is answered with 200, and shows only in the log.
            assert [line for line in service.gateway.log.read_text().splitlines() if "Traceback" in line] == []
            assert outcome.returncode == 0, outcome.stdout[-8000:]

        answers = [line.split("\t") for line in (service.folder / "answers").read_text().splitlines()]
        accepted = [(phase, operation) for phase, operation, status in answers if status.startswith("2")]
        print(f"of {len(answers)} requests, these were accepted: {Counter(phase for phase, _ in accepted)}")
        paths = service.client.get("/openapi.json").json()["paths"]
        operations = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
        assert operations - {operation for phase, operation in accepted if phase != "examples"} == set()
        assert sum(phase == "stateful" for phase, _ in accepted) > 100
