"""Checks that a product's answers agree with each other. A slip would otherwise be a wrong figure, in silence."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from app.quant.products.builder import Builder
from app.quant.products.claims import Claim
from app.quant.products.product import Product
from app.quant.products.supervisory import SupervisoryPosition


class ProductError(Exception):
    """A fault in a product's module, and not in the request."""

    def __init__(self, product: Product[Any], message: str) -> None:
        super().__init__(f"{type(product).__name__}: {message} (trade '{product.trade.id}')")


def check_fixed_rate(product: Product[Any], builder: Builder) -> None:
    """The annuity is read from the fixed leg. A rate that is written as a spread would have none."""
    if builder.fixed_legs != 1 and product.fixed_rate is not None:
        raise ProductError(product, f"fixed_rate needs exactly one fixed leg, and resolve made {builder.fixed_legs}")


def check_positions(product: Product[Any], positions: Sequence[SupervisoryPosition], claims: Sequence[Claim]) -> None:
    """A live trade has one gross notional, and each of its options has one position, bought or sold as its claim is."""
    in_gross = sum(position.is_in_gross for position in positions)
    if in_gross != 1:
        raise ProductError(product, f"supervisory_terms must give one position that is_in_gross, and gave {in_gross}")
    if not claims:
        return
    options = [(position.option, position.direction) for position in positions if position.option is not None]
    given = Counter((option.claim, option.caplet) for option, _ in options)
    needed = Counter((claim, number) for claim in claims for number in range(claim.option_count))
    if given != needed:
        raise ProductError(product, "supervisory_terms must give one position, with OptionTerms, for each option")
    if any(direction != option.claim.sign for option, direction in options):
        raise ProductError(product, "an option's direction must be its claim's sign: +1 if bought, and -1 if sold")
