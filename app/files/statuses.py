"""The words by which trading systems say whether a trade is live. One that is in neither list is never guessed at."""

from app.files.sheets import key

_LIVE = (
    "live, alive, active, open, outstanding, current, in force, effective, running, valid, ok, new, booked, done, "
    "executed, traded, amended, modified, corrected, verified, validated, approved, authorised, authorized, accepted, "
    "released, confirmed, affirmed, matched, cleared, registered, unconfirmed, pending, pending confirmation, "
    "awaiting confirmation, forward starting"
)
_DEAD = (
    "cancelled, canceled, cxl, canc, void, voided, deleted, reversed, rejected, terminated, early terminated, "
    "fully terminated, unwound, closed, closed out, compressed, torn up, novated out, matured, expired, lapsed, "
    "abandoned, dead, inactive, not live"
)
_LIVE_KEYS = {key(status) for status in _LIVE.split(",")}
_DEAD_KEYS = {key(status) for status in _DEAD.split(",")}


def is_live_status(status: str) -> bool:
    return key(status) in _LIVE_KEYS


def is_dead_status(status: str) -> bool:
    return key(status) in _DEAD_KEYS
