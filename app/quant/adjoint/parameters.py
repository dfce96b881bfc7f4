"""Derivatives by the numbers that the engine itself reads, before they are taken back to the market's quotes."""

from dataclasses import dataclass, field

from app.quant.arrays import Floats


@dataclass(frozen=True, eq=False)
class ParameterGradient:
    """The last axis of every array has one column for each figure that is differentiated. What is left out is zero."""

    log_discount: dict[str, Floats] = field(default_factory=dict)  # by rate curve's `logs`: (pillars, columns)
    log_survival: dict[str, Floats] = field(default_factory=dict)  # by credit name's `logs`, likewise
    volatilities: dict[str, Floats] = field(default_factory=dict)  # by factor's `volatilities`: (pieces, columns)
    reversions: dict[str, Floats] = field(default_factory=dict)  # by rate factor's fitted reversion: (columns,)
