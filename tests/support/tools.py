"""Programs that some drills need."""

import os
import shutil
import subprocess

import pytest


def program(*names):
    """Return the first that is installed. CI installs them, so there a missing one is a failure and not a skip."""
    found = next(filter(None, map(shutil.which, names)), None)
    return found or (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {names[0]}")


def output_of(*command, **options):
    outcome = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert outcome.returncode == 0, outcome.stdout[-4000:] + outcome.stderr[-4000:]
    return outcome.stdout
