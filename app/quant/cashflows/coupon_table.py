"""The coupons of some legs, which say more than the flows that are made of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.quant.arrays import Floats, Ints
from app.quant.cashflows.flows import Flows
from app.quant.cashflows.full.fx_notionals import FxFixings
from app.quant.cashflows.leg_terms import Leg, LegKind, Periods
from app.quant.cashflows.links import Resets


class CouponOptions(NamedTuple):
    """Caplets or floorlets on some coupons. The holder has the right to each flow. Arrays have shape (options,)."""

    coupon: Ints
    flows: Flows
    notional: Floats  # positive if the bank is the holder
    strike: Floats  # on the index
    years: Floats  # the growth's excess over the strike's, for each unit of the rate's


@dataclass(frozen=True, eq=False)
class Coupons:
    """Coupons of some legs of one kind. `periods`, `flows` and the arrays have one entry for each coupon."""

    legs: Sequence[Leg]
    periods: Periods
    flows: Flows
    fixing_day: Ints  # from 1970; of a compounded term rate, the last
    notional: Floats  # negative where the bank pays
    accrual: Floats  # years, in the leg's day count
    more: Flows | None = None  # the other flows of coupons that depend on several growths
    more_of: Ints | None = None  # the coupon of each of those; None if they are worth nothing today
    fx: FxFixings | None = None  # while a coupon's is to come, its notional and flows are in that other currency
    options: Sequence[CouponOptions] = ()  # those that have yet to fix; the others are in the flows
    resets: Resets | None = None  # of coupons that compound a term rate for years, though their flows accrue daily

    @property
    def kind(self) -> LegKind:
        """The terms that all these legs share."""
        return self.legs[0].kind

    @property
    def all_flows(self) -> Flows:
        """All that a pricer needs of coupons that have no FX fixing, option or years of resets."""
        return self.flows if self.more is None else Flows.join([self.flows, self.more])
