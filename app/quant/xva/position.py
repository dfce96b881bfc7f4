"""A netting set's trades on one block of paths, before collateral."""

from dataclasses import dataclass

from app.quant.arrays import Floats
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.paths import Paths
from app.quant.simulation.scene import Block, Scene
from app.quant.valuation.book import Book
from app.quant.xva.terms import Terms


@dataclass(frozen=True, eq=False)
class Position:
    """Arrays have shape (rows, paths), in the base currency."""

    block: Block
    last_day: int
    value: Floats
    gross: Floats | None  # the sum of the trades' positive values, where it is needed


class Holdings:
    """Turns paths into positions."""

    def __init__(self, portfolio: Portfolio, scene: Scene, terms: Terms) -> None:
        self.book, self.scene, self.terms = Book(portfolio, scene), scene, terms

    def position(self, paths: Paths) -> Position:
        block = Block(self.scene, paths)
        gross = self.book.gross_values(block) if self.terms.needs_gross_values else None
        return Position(block, self.book.portfolio.last_day, self.book.values(block), gross)
