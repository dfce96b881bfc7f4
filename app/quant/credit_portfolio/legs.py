"""The two legs of a tranche or an index, which are linear in what is expected to be written down: section 3.3.

With L the cumulative loss and W the cumulative write-down, by losses and recoveries, at the end of each period i:

    protection = sum_i (L[i] - L[i-1]) v(default time i)
    annuity    = sum_i (notional - W[i]) accrual[i] v(payment time i)
                 + sum_i (W[i] - W[i-1]) default accrual[i] v(default time i)  -  notional x accrued x v(settlement)
"""

from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.credit_portfolio.rates import ShortRate
from app.quant.credit_portfolio.schedule import PremiumSchedule


class WriteDowns(NamedTuple):
    """What defaults from today on are expected to take off a notional by the end of each period: (..., periods)."""

    loss: Floats  # which the protection seller pays
    amortisation: Floats  # by recoveries, which only ends the premium


class Legs(NamedTuple):
    """Present values, in the unit of the notional that they were computed from."""

    protection: Floats
    annuity: Floats  # the risky annuity: the premium leg per unit of spread, less the premium that has accrued


class LegPricer:
    """A schedule on a discount curve.

    Attributes:
        per_loss: the protection leg's derivative by L at the end of each period, shape (periods,).
        per_write_down: the same for what the annuity loses by W.
        riskless_annuity: per unit of notional, if nothing is written down.
        settlement_discount: the discount factor of the upfront.
    """

    def __init__(self, schedule: PremiumSchedule, short_rate: ShortRate) -> None:
        default_discounts = short_rate.discount(schedule.default_times)
        premiums = schedule.accruals * short_rate.discount(schedule.payment_times)
        self.settlement_discount = float(short_rate.discount(schedule.settlement_time))
        self.per_loss = _on_cumulative(default_discounts)
        self.per_write_down = premiums - _on_cumulative(schedule.default_accruals * default_discounts)
        self.riskless_annuity = float(premiums.sum()) - schedule.accrued * self.settlement_discount

    def legs(self, expected: WriteDowns, notional: Any = 1.0) -> Legs:
        """Return both legs, of shape (...), for a notional outstanding today that broadcasts to that shape."""
        forgone = (expected.loss + expected.amortisation) @ self.per_write_down
        return Legs(protection=expected.loss @ self.per_loss, annuity=notional * self.riskless_annuity - forgone)

    def buyer_value(self, legs: Legs, spread: Any, upfront: Any = 0.0) -> Floats:
        """Return what protection that is bought today at this spread and upfront is worth. Arguments broadcast."""
        return legs.protection - spread * legs.annuity - upfront * self.settlement_discount


def _on_cumulative(weights: Floats) -> Floats:
    """Turn weights on each period's increase into weights on the cumulative amounts."""
    return -np.diff(weights, append=0.0)
