"""Which requests each role may make. A route that is not listed here is closed to a viewer unless it only reads."""

import re

from app.schemas.access import Role

READING = ("GET", "HEAD")
_FOR_ADMINS = re.compile(r"/v1/audit(/.*)?", re.DOTALL)
# A viewer may POST to these alone, which compute and change no stored document.
_COMPUTING_PATHS = re.compile(r"/v1/(prices|margin|capital|quotes|jobs)(/.*)?")
# But not to these among them: one books a deal, and the other adds to the history of runs.
_WRITING_PATHS = re.compile(r"/v1/(quotes/.*/book|jobs/end-of-day)/*")


def why_forbidden(role: Role, method: str, path: str) -> str | None:
    """Return None if the role allows the request."""
    path = path.removesuffix("\n")  # a route's pattern matches a path with one line break after it
    if role != "admin" and _FOR_ADMINS.fullmatch(path):
        return "only an admin may read the audit trail"
    only_computes = method == "POST" and _COMPUTING_PATHS.fullmatch(path) and not _WRITING_PATHS.fullmatch(path)
    if role == "viewer" and method not in READING and not only_computes:
        return "this key is read-only: it may read and compute, but not change what is stored"
    return None
