"""The documented commands, as a new user would run them: from the checkout, and from a wheel outside it."""

import os
import re
import sys
from pathlib import Path

import httpx
import pytest

from tests.support import installs
from tests.support.servers import Deployment, Process, free_port, until
from tests.support.tools import output_of, program

pytestmark = pytest.mark.drill
ROOT = Path(__file__).parents[2]


def test_make_run_serves_the_demo_and_prints_a_command_that_works(tmp_path):
    command = [
        program("make"),
        "run",
        f"PORT={(port := free_port())}",
        f"VENV={sys.prefix}",
        f"--old-file={sys.prefix}/installed",
    ]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("XVADESK_")}
    make = Process(command, tmp_path / "log", cwd=ROOT, env=environment | {"XVADESK_DATA_DIR": str(tmp_path)})
    try:
        sets = until(lambda: httpx.get(f"http://127.0.0.1:{port}/v1/netting-sets", trust_env=False).json()["items"])
        assert {each["has_csa"] for each in sets} == {True, False}
        line = re.search("^curl .*", make.log.read_text(), re.MULTILINE)[0]
        assert '"status":"succeeded"' in output_of("sh", "-c", line, cwd=tmp_path)
    finally:
        make.kill()


def test_the_tutorial_runs_on_an_installed_wheel(tmp_path):
    tools = installs.command_of("latest").parent
    script = "\n".join(
        block
        for page in sorted((ROOT / "docs").glob("*.md"))
        for block in re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL)
    )
    with Deployment(command=[tools / "xvadesk"]) as service:
        script, replaced = re.subn(r"http://127\.0\.0\.1:8000", service.url, script)
        assert replaced == 1
        printed = output_of(
            "bash",
            "-eo",
            "pipefail",
            "-c",
            script,
            cwd=tmp_path,
            env=os.environ | {"PATH": f"{tools}:{os.environ['PATH']}"},
        )
        story = (
            "imported 5 trades",
            '"booked"',
            "the run is partial",
            "2026-12-21: 1 of 1",
            "\ncredit,",
            "fair_spread",
        )
        assert [each for each in story if each not in printed] == []
        assert all(
            service.client.get(path).status_code == 200 for path in ("/", "/desk/vendor/chart.umd.min.js", "/docs")
        )
