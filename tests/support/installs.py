"""xvadesk as users install it, with no extras: `python -m tests.support.installs image|latest|lowest`.

- `image` is made by the Dockerfile's own commands, so with the constraints, but in a folder and not a container.
- `latest` is the wheel with the newest releases that pip finds.
- `lowest` is the wheel with each dependency at its lower bound.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
NAMES = ("image", "latest", "lowest")
IMAGE_FOLDERS = re.compile(r"(?<![\w/.])/(source|opt/xvadesk|home/xvadesk)\b")


def folder_of(name):
    return ROOT / f".venv-{name}"


def command_of(name):
    """Return the install's `xvadesk` command."""
    return folder_of(name) / ("entrypoint" if name == "image" else "bin/xvadesk")


def python_of(name):
    return folder_of(name) / ("opt/xvadesk/bin/python" if name == "image" else "bin/python")


def build_image(root):
    """Follow the Dockerfile with its folders moved under `root`. Its stages share that, so copies between them pass."""
    settings = {}
    for line in (ROOT / "docker" / "Dockerfile").read_text().splitlines():
        instruction, _, text = IMAGE_FOLDERS.sub(rf"{root}/\1", line).partition(" ")
        if instruction == "FROM":
            environment = os.environ | {"PATH": f"{_python_for(text, root)}:{os.environ['PATH']}"}
        elif instruction == "WORKDIR":
            (workdir := Path(text)).mkdir(parents=True, exist_ok=True)
        elif instruction == "COPY" and not text.startswith("--from"):
            *sources, target = text.split()
            for source in sources:
                _copy(ROOT / source, workdir / target)
        elif instruction == "ENV":
            settings |= dict(each.split("=", 1) for each in shlex.split(text))
            environment |= {name: value.replace("$PATH", environment["PATH"]) for name, value in settings.items()}
        elif instruction == "RUN" and not text.startswith("useradd"):
            subprocess.run(text, shell=True, check=True, cwd=workdir, env=environment)
        elif instruction == "ENTRYPOINT":
            _write_entrypoint(root / "entrypoint", settings, json.loads(text))
        elif instruction not in ("", "#", "COPY", "RUN", "USER", "EXPOSE", "CMD"):
            raise NotImplementedError(line)


def _python_for(base_image, root):
    """Return a folder whose `python` is the base image's version if this machine has it, and otherwise ours."""
    version = re.match(r"python:(\d+\.\d+)", base_image)[1]
    ask = [f"python{version}", "-c", "import ensurepip, sys; print(sys.executable)"]
    try:
        python = subprocess.check_output(ask, text=True, env=os.environ | {"PYENV_VERSION": version}).strip()
    except (OSError, subprocess.CalledProcessError):
        python = os.path.realpath(sys.executable)
    print(f"the image's Python {version} is {python}", flush=True)
    (tools := root / "base").mkdir(parents=True, exist_ok=True)
    _write_script(tools / "python", [f'exec {shlex.quote(python)} "$@"'])
    return tools


def _copy(source, target):
    if source.is_dir():
        shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__"))
    else:
        shutil.copy(source, target)


def _write_entrypoint(path, settings, command):
    """As with `docker run --env`, the caller's variables win over the image's."""
    exports = [
        f'export PATH="{value}"' if name == "PATH" else f'export {name}="${{{name}:-{value}}}"'
        for name, value in settings.items()
    ]
    _write_script(path, [*exports, f'exec {shlex.join(command)} "$@"'])


def _write_script(path, lines):
    path.write_text("\n".join(["#!/bin/sh", *lines, ""]))
    path.chmod(0o755)


def install_wheel(root, pins=()):
    subprocess.run([sys.executable, "-m", "venv", root], check=True)
    subprocess.run([sys.executable, "-m", "build", "--quiet", "--outdir", root / "dist", ROOT], check=True)
    subprocess.run([root / "bin/pip", "install", "--quiet", *(root / "dist").glob("*.whl"), *pins], check=True)
    subprocess.run([root / "bin/python", "-c", "from app.jobs.warm import warm_up; warm_up()"], check=True, cwd=root)


def lower_bounds():
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    return [f"{name}=={bound}" for name, bound in (each.split(">=") for each in requirements)]


if __name__ == "__main__":
    name = sys.argv[1]
    shutil.rmtree(folder_of(name), ignore_errors=True)
    if name == "image":
        build_image(folder_of(name))
    else:
        install_wheel(folder_of(name), {"latest": [], "lowest": lower_bounds()}[name])
