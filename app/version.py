"""The release, and the engine version that results are stamped and cached with."""

import hashlib
from importlib.metadata import version
from pathlib import Path

VERSION = version("xvadesk")


def _engine_digest() -> str:
    """Hash all that can change a figure, so that no build ever serves another build's cached result."""
    digest = hashlib.sha256()
    root = Path(__file__).parent
    for folder in ("schemas", "quant", "engine", "analytics"):
        for path in sorted((root / folder).rglob("*")):
            if path.suffix in (".py", ".json"):
                digest.update(path.read_bytes())
    digest.update(version("QuantLib").encode())  # its holiday calendars
    return digest.hexdigest()[:12]


ENGINE_VERSION = f"{VERSION}+{_engine_digest()}"
