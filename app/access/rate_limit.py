"""How often each caller may do something."""

import time

_FORGOTTEN_FROM = 10_000  # callers; a provider's tokens may have any number of holders


class RateLimit:
    """Each caller has a bucket that refills at a steady rate. Use it from one thread."""

    def __init__(self, per_second: float, *, burst_seconds: float) -> None:
        self._per_second = per_second
        self._burst_seconds = burst_seconds
        self._full_at: dict[str | None, float] = {}  # when each caller's bucket will have filled again

    def allows(self, caller: str | None) -> bool:
        now = time.monotonic()
        full_at = max(self._full_at.get(caller, now), now)
        if full_at - now >= self._burst_seconds:
            return False
        if caller not in self._full_at and len(self._full_at) >= _FORGOTTEN_FROM:
            self._full_at = {name: moment for name, moment in self._full_at.items() if moment > now}
        self._full_at[caller] = full_at + 1 / self._per_second
        return True
