"""One row's terms, by dotted name, while they are being arranged as a product's fields."""

from typing import Any


class TermError(Exception):
    def __init__(self, term: str, cause: str) -> None:
        super().__init__(cause)
        self.term = term


class Terms(dict[str, Any]):
    def give(self, term: str, value: Any) -> None:
        """Set a term, which another column may have given too."""
        if value is not None and self.setdefault(term, value) != value:
            raise TermError(term, f"one column makes it {self[term]}, and another {value}")

    def take(self, term: str) -> Any:
        return self.pop(term, None)

    def move(self, term: str, to: str) -> None:
        self.give(to, self.take(term))
