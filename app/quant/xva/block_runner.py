"""Going over the blocks of paths, with progress reports and perhaps on several threads."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class BlockRunner:
    progress: Callable[[float], None] = lambda share_done: None  # may raise, to stop the work
    map: Callable[..., Iterable[Any]] = map  # may use threads, but gives the outcomes in order

    def run(self, work: Callable[[int], T], blocks: int) -> Iterator[T]:
        """Yield `work(number)` for each block. The order is fixed, so that no sum depends on the threads."""
        for number, outcome in enumerate(self.map(work, range(blocks))):
            self.progress((number + 1) / blocks)
            yield outcome

    def stages(self, count: int) -> Iterator["BlockRunner"]:
        """Yield a runner for each of so many equal parts of the work."""
        return (self._stage(number, count) for number in range(count))

    def rounds(self, most: int) -> Iterator["BlockRunner"]:
        """Yield a runner for each round of work, which may stop after any. A round takes half of what is left."""
        runner = self
        for _ in range(most - 1):
            first_half, runner = runner.stages(2)
            yield first_half
        yield runner

    def _stage(self, number: int, count: int) -> "BlockRunner":
        return replace(self, progress=lambda share_done: self.progress((number + share_done) / count))
