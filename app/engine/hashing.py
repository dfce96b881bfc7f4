"""Hashes of content, by which results and simulated states are found again."""

import hashlib

import orjson
from pydantic import BaseModel

from app.version import ENGINE_VERSION


def canonical(request: BaseModel, *, exclude: set[str] | None = None) -> bytes:
    """Return JSON that is the same for equal requests, with every default written out."""
    fields = request.model_dump(mode="json", exclude_none=True, exclude=exclude)
    return orjson.dumps(fields, option=orjson.OPT_SORT_KEYS)


def request_hash(kind: str, request: bytes) -> str:
    return hashlib.sha256(b"\n".join([ENGINE_VERSION.encode(), kind.encode(), request])).hexdigest()


def digest(*parts: str | bytes) -> str:
    """Return a hash of several parts. Each goes in with its length, so that no two lists of parts run together."""
    hashed = hashlib.sha256()
    for part in parts:
        data = part.encode() if isinstance(part, str) else part
        hashed.update(len(data).to_bytes(8) + data)
    return hashed.hexdigest()
