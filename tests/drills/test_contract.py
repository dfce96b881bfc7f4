"""Generated requests get no 5xx, and no answer outside the OpenAPI document."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.servers import Deployment

pytestmark = pytest.mark.drill
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_schemathesis_finds_nothing():
    with Deployment(max_job_cost=3e9) as service:
        options = [
            "--checks",
            CHECKS,
            "--max-examples",
            "15",
            "--seed",
            "1",
            "--phases",
            "examples,fuzzing",
            "--request-timeout",
            "130",
        ]
        options += ["--suppress-health-check", "all", "--generation-database", "none", "--no-shrink"]
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json", *options]
        outcome = subprocess.run(command, cwd=service.folder, capture_output=True, text=True, check=False)
        assert outcome.returncode == 0, outcome.stdout[-8000:]
        assert "Traceback" not in service.gateway.log.read_text()
