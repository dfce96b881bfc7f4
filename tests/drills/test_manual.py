"""The documented commands, as a new user would run them: from the checkout, and from a wheel outside it."""

import os
import re
import sys
from pathlib import Path

import httpx
import pytest

from tests.support import installs, manual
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


def test_a_plain_wheel_serves_the_demo_the_desk_page_and_the_reference():
    with Deployment(command=[installs.command_of("latest")], arguments=["--demo"]) as service:
        paths = ("/", "/desk/vendor/chart.umd.min.js", "/docs", "/v1/setups/demo")
        assert [service.client.get(path).status_code for path in paths] == [200] * len(paths)


@pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.stem)
def test_a_pages_requests_get_the_answers_that_it_shows_from_a_plain_wheel(page):
    printed = manual.printed_by(page, command=[installs.command_of("latest")])
    assert list(manual.untrue_answers(page, printed)) == []
