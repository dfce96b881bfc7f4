"""The regulators' schedule of initial margin (Basel MGN20), as a share of notional."""

from typing import Any

from app.quant.arrays import Ints
from app.quant.dates.days import years_later

# By asset class, and within that by band of remaining life.
SCHEDULE_RATES = {
    "interest_rate": (0.01, 0.02, 0.04),
    "credit": (0.02, 0.05, 0.1),
    "fx": (0.06,) * 3,
    "equity": (0.15,) * 3,
    "commodity": (0.15,) * 3,
    "other": (0.15,) * 3,
}


def schedule_band(today: Ints, last_day: Any) -> Ints:
    """Return 0, 1 or 2: the higher rates apply from two and from five years, to the day. Arrays broadcast."""
    return 1 * (last_day >= years_later(today, 2)) + (last_day >= years_later(today, 5))
