"""A sample's distribution."""

from app.schemas.base import Result


class Histogram(Result):
    """A distribution for plotting."""

    edges: list[float]
    """In currency; one more than there are bins."""
    probabilities: list[float]
    """The share of draws in each bin, a decimal."""
