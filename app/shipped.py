"""The example requests and the migrations that come with the package."""

from pathlib import Path
from typing import Any

import orjson

_PACKAGE = Path(__file__).parent


def _folder(*, in_wheel: str, in_checkout: str) -> Path:
    """A wheel carries these folders inside the package; a checkout keeps them at its top."""
    packaged = _PACKAGE / in_wheel
    return packaged if packaged.is_dir() else _PACKAGE.parent / in_checkout


EXAMPLES = _folder(in_wheel="examples", in_checkout="examples")
MIGRATIONS = _folder(in_wheel="migrations", in_checkout="alembic")


def example(name: str) -> Any:
    return orjson.loads((EXAMPLES / f"{name}.json").read_bytes())
