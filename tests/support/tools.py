"""Programs that some drills need."""

import os
import shutil
import subprocess

import pytest


def program(*names):
    """Return the first that is installed. CI installs them, so there a missing one is a failure and not a skip."""
    found = next(filter(None, (shutil.which(name) or shutil.which(name, path="/usr/sbin") for name in names)), None)
    return found or lacking(names[0])


def lacking(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def output_of(*command, **options):
    outcome = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert outcome.returncode == 0, outcome.stdout[-4000:] + outcome.stderr[-4000:]
    return outcome.stdout
