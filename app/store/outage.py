"""A Redis that has failed is left alone until it answers again."""

import threading
import time

import redis

_PAUSE_SECONDS = 0.5


class Outage:
    """A thread waits for the server, so that no request has to: each wait for a hung one takes seconds."""

    def __init__(self, client: redis.Redis) -> None:
        self._client = client
        self._waiting = threading.Lock()

    @property
    def goes_on(self) -> bool:
        return self._waiting.locked()

    def begin(self) -> None:
        if self._waiting.acquire(blocking=False):
            threading.Thread(target=self._wait, daemon=True).start()

    def _wait(self) -> None:
        try:
            while not self._answers():
                pass
        finally:
            self._waiting.release()

    def _answers(self) -> bool:
        time.sleep(_PAUSE_SECONDS)
        try:
            return bool(self._client.ping())
        except redis.RedisError:
            return False
