"""What a flow may depend on besides its own growth. Days count from `as_of`."""

from typing import NamedTuple

from app.quant.arrays import Bools, Ints

FIXED_ALREADY = -1


class FxLink(NamedTuple):
    """Each flow is multiplied by the price of another currency, as fixed on a day. Arrays have shape (flows,)."""

    currency: str
    fixing: Ints  # FIXED_ALREADY where the flow has that price in it
    value_day: Ints  # of the exchange that the fixing is a rate for
    has_the_rates: bool = False  # whether the flows' growths are of that other currency

    def select(self, which: Bools | Ints | slice) -> "FxLink":
        return self._replace(fixing=self.fixing[which], value_day=self.value_day[which])


class Resets(NamedTuple):
    """The term rates whose growths multiply to those of some flows, in order of flow and day."""

    flow: Ints
    fixing: Ints
    start: Ints
    end: Ints

    def select(self, which: Bools | Ints) -> "Resets":
        return Resets(*(column[which] for column in self))

    def counted_from(self, day: int) -> "Resets":
        return self._replace(fixing=self.fixing - day, start=self.start - day, end=self.end - day)
