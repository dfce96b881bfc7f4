"""The commands that need no server."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import BaseModel
from rich.console import Console
from rich.progress import Progress

from app.cli.tables import show
from app.schemas.errors import InputError, suggest
from app.shipped import EXAMPLES


def read_file(path: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise InputError("", f"cannot read {path}: {error.strerror}") from None


def run(
    file: Annotated[Path, typer.Argument(help="A request as JSON, or - for standard input.")],
    kind: Annotated[str | None, typer.Option(help="Such as xva or prices. By default the fields decide.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON, not tables.")] = False,
) -> None:
    """Compute a request here, without a server or a database."""
    from app.analytics.context import Context
    from app.analytics.kinds import IMMEDIATE, KINDS
    from app.engine.hashing import canonical, request_hash
    from app.schemas.parsing import read_json, validate

    kinds = KINDS | IMMEDIATE
    data = read_json(read_file(file))
    if not isinstance(data, dict):
        raise InputError("", "a request is a JSON object")
    data = data.get("request", data)
    if kind is not None and kind not in kinds:
        raise InputError("", f"unknown kind '{kind}'{suggest(kind, kinds)}")
    chosen = kinds[kind] if kind else min(kinds.values(), key=lambda each: _misfit(each.request, data))
    request = validate(chosen.request, data)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(chosen.name, total=1.0)
        digest = request_hash(chosen.name, canonical(request))
        result = chosen.run(request, Context(digest, lambda done: bar.update(task, completed=done)))
    if as_json:
        print(json.dumps(result.model_dump(mode="json"), indent=1))
    else:
        show(result.model_dump(mode="json"))


def _misfit(model: type[BaseModel], data: Mapping[str, Any]) -> tuple[int, int]:
    """Count the fields that are unknown or missing; of two that fit, the smaller request is the one meant."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    missing = sum(field.is_required() and name not in data for name, field in fields.items())
    return missing + len(data.keys() - fields), len(fields)


def example(name: Annotated[str | None, typer.Argument(help="Leave out to list them.")] = None) -> None:
    """Print a shipped example request."""
    files = {path.stem: path for path in sorted(EXAMPLES.iterdir()) if path.is_file()}
    if name is not None and name not in files:
        raise InputError("", f"there is no example '{name}'{suggest(name, files)}")
    print("\n".join(files) if name is None else files[name].read_text(encoding="utf-8").rstrip())
