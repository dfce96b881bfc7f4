"""The command line."""

import json
import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from app.cli import cli
from app.shipped import EXAMPLES
from tests.support.requests import request, swap


def xvadesk(*arguments, **settings):
    command = [sys.executable, "-m", "app", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | settings, timeout=120, check=False)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.json")), ids=lambda path: path.stem)
def test_every_example_runs_without_a_server(path):
    outcome = CliRunner().invoke(cli, ["run", str(path)], catch_exceptions=False)
    assert outcome.exit_code == 0
    assert any(character.isdigit() for character in outcome.stdout)


def test_an_example_can_be_piped_into_run():
    example = CliRunner().invoke(cli, ["example", "european-xva"]).stdout
    result = json.loads(CliRunner().invoke(cli, ["run", "-", "--json"], input=example).stdout)
    assert result["default_free_value"] == pytest.approx(21.525, abs=1e-3)


def test_bad_input_exits_with_2_and_names_the_field(tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(request(swap(fixed_rate=5.25))))
    outcome = xvadesk("run", tmp_path / "bad.json")
    assert (outcome.returncode, outcome.stdout) == (2, "")
    assert outcome.stderr.startswith("error: /netting_set/trades/0/fixed_rate: 5.25 is outside")


def test_a_bad_setting_is_named():
    outcome = xvadesk("migrate", XVADESK_WORKERS="none")
    assert (outcome.returncode, outcome.stderr.split(":")[1].strip()) == (2, "XVADESK_WORKERS")


def test_without_a_key_the_service_stays_on_loopback():
    outcome = xvadesk("serve", "--host", "not-loopback.invalid", XVADESK_API_KEYS="")
    assert outcome.returncode == 2
    assert "XVADESK_API_KEYS" in outcome.stderr
