"""A sample's distribution."""

from app.schemas.base import Result


class Histogram(Result):
    """The distribution of a simulated amount, in bins of equal width, for plotting."""

    edges: list[float]
    """The boundaries of the bins, in rising order and in the currency of the amount. There is one more than there are
    bins."""
    probabilities: list[float]
    """The share of the draws that fall in each bin, as decimals that sum to 1."""
