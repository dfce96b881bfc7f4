"""Payoffs that are not linear cash flows. Days count from `as_of`."""

from dataclasses import dataclass

from app.quant.arrays import Floats, Ints
from app.quant.cashflows.flows import Flows


@dataclass(frozen=True, eq=False)
class SwapOption:
    """The holder's right, on each exercise day, to the flows whose periods start on or after it."""

    trade: int
    sign: float  # +1 if the bank is the holder
    currency: str
    exercise_days: Ints
    flows: Flows
    physical: bool

    @property
    def last_day(self) -> int:
        return int(self.flows.pay.max() if self.physical else self.exercise_days[-1])


@dataclass(frozen=True, eq=False)
class Caplets:
    """For each flow, the right to receive it: max(known + scale x growth, 0)."""

    trade: int
    sign: float
    currency: str
    flows: Flows
    notionals: Floats  # positive, by flow

    @property
    def last_day(self) -> int:
        return int(self.flows.pay.max())


@dataclass(frozen=True)
class Asset:
    """So many units of a currency, or so many shares quoted in it."""

    currency: str
    units: float
    equity: str | None = None


@dataclass(frozen=True)
class ExchangeOption:
    """The holder's right to swap one asset for another on `last_day`: FX and equity options."""

    trade: int
    sign: float
    receive: Asset
    give: Asset
    last_day: int


@dataclass(frozen=True)
class ShareDelivery:
    """Shares received on `last_day`. With a reset day, their number is `asset.units` over the price on that day."""

    trade: int
    asset: Asset
    last_day: int
    reset_day: int | None = None
    reset_price: float | None = None  # of an equity swap's running period, whose shares are already counted


Claim = SwapOption | Caplets | ExchangeOption | ShareDelivery


def assets_of(claim: Claim) -> tuple[Asset, ...]:
    """Return one asset for each currency and equity that a claim's value depends on."""
    if isinstance(claim, ExchangeOption):
        return claim.receive, claim.give
    return (claim.asset,) if isinstance(claim, ShareDelivery) else (Asset(claim.currency, 0.0),)
