"""Where a gateway keeps what its quotes have built. Keys are hashes of content, so that no entry can be stale."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar
from weakref import WeakValueDictionary

from app.engine.footprint import footprint
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.scenario_paths import ScenarioPaths

T = TypeVar("T")
_ONE_SETS_SHARE = 0.9  # of the memory; the rest is for its smaller entries, and for what later quotes add to its state


class NotAtHandError(Exception):
    """The quote is cold, and the caller asked for it only if it is warm."""


class Memory(Protocol):
    """This process's own objects, within a budget of bytes."""

    most_bytes: int

    def get(self, key: str) -> Any: ...

    def keep(self, key: str, value: Any, size: int) -> None: ...

    def forget(self, key: str) -> None: ...

    def make_room(self, least_bytes: int) -> None: ...


class Shared(Protocol):
    """Bytes that every gateway can read."""

    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, value: bytes) -> None: ...


@dataclass(frozen=True, eq=False)
class StateCache:
    memory: Memory | None = None  # without it, nothing is kept
    shared: Shared | None = None  # for the trades' values on the paths; the paths are quicker to draw than to fetch
    path_bytes: int = 300_000_000  # the most that one netting set's paths may take
    only_at_hand: bool = False  # raise NotAtHandError rather than build anything
    _paths: WeakValueDictionary[str, ByMeasure[ScenarioPaths]] = field(default_factory=WeakValueDictionary)
    _locks: WeakValueDictionary[str, threading.Lock] = field(default_factory=WeakValueDictionary)

    def find(self, key: str) -> Any:
        """Return a value if it is known, and else None."""
        return None if self.memory is None else self.memory.get(key)

    def forget(self, key: str) -> None:
        if self.memory is not None:
            self.memory.forget(key)

    def make_room(self, least_bytes: int) -> None:
        if self.memory is not None:
            self.memory.make_room(least_bytes)

    def room_beside(self, state_bytes: int, *, path_bytes: int) -> int:
        """Return the bytes for parts of a state's other paths, given its size and that of the whole paths in it."""
        most_bytes = 0 if self.memory is None else int(_ONE_SETS_SHARE * self.memory.most_bytes)
        return max(min(2 * self.path_bytes - path_bytes, most_bytes - state_bytes), 0)

    def allow_building(self) -> None:
        """Call before any work that a warm quote does not do."""
        if self.only_at_hand:
            raise NotAtHandError

    def remember(self, key: str, build: Callable[[], T]) -> tuple[T, bool]:
        """Return a value and whether it was known. Of several threads that want a new one, one builds it."""
        if (value := self.find(key)) is not None:
            return value, True
        self.allow_building()
        if self.memory is None:
            return build(), False
        with self._locks.setdefault(key, threading.Lock()):
            if (value := self.memory.get(key)) is not None:
                return value, True
            value = build()
            self.keep(key, value)
            return value, False

    def keep(self, key: str, value: object) -> None:
        if self.memory is not None:
            self.memory.keep(key, value, footprint(value))

    def paths(self, key: str, simulate: Callable[[], ByMeasure[ScenarioPaths]]) -> ByMeasure[ScenarioPaths]:
        """Return the paths that another netting set holds under this key, or else new ones."""
        return self._paths.get(key) or self._paths.setdefault(key, simulate())
