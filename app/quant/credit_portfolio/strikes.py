"""Where the tranches stand on the names that survive.

Past losses have written the original pool down from the bottom and, if they amortise, past recoveries from the top.
So a strike K of the original pool is K - past losses on the surviving one, and no more than its notional.
"""

from dataclasses import dataclass

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.credit_portfolio.legs import WriteDowns
from app.schemas.credit_portfolio import TrancheRequest
from app.schemas.errors import InputError

_ROUNDING = 1e-12  # of the pool's notional


@dataclass(frozen=True, eq=False)
class Strikes:
    """The distinct attachments and detachments, rising. Each tranche is the difference of the base tranches to two."""

    shares: Floats  # of the original notional, as the request gives them: shape (strikes,)
    amounts: Floats  # on the surviving pool, in currency: each base tranche's outstanding notional
    attachment_index: Ints  # each tranche's places among them: shape (tranches,)
    detachment_index: Ints
    original_notional: float  # of the pool, in currency
    recoveries_amortise: bool

    @classmethod
    def of(cls, request: TrancheRequest, surviving_notional: float) -> "Strikes":
        """Return the strikes of a request's tranches, or refuse one of which nothing is left."""
        _refuse_defaulted_survivors(request)
        attachments = [tranche.attachment for tranche in request.tranches]
        detachments = [tranche.detachment for tranche in request.tranches]
        shares = np.union1d(attachments, detachments)
        original = surviving_notional + sum(name.count * name.notional for name in request.defaulted)
        past_loss = sum(name.count * name.notional * (1 - name.recovery) for name in request.defaulted)
        is_dated = request.maturity is not None
        amortise = is_dated if request.recoveries_amortise is None else request.recoveries_amortise
        amounts = np.clip(shares * original - past_loss, 0.0, surviving_notional if amortise else None)
        for end in (0.0, surviving_notional):
            amounts[np.abs(amounts - end) <= _ROUNDING * original] = end
        strikes = cls(
            shares=shares,
            amounts=amounts,
            attachment_index=np.searchsorted(shares, attachments),
            detachment_index=np.searchsorted(shares, detachments),
            original_notional=original,
            recoveries_amortise=amortise,
        )
        for number in np.flatnonzero(strikes.notionals == 0):
            raise InputError(f"/tranches/{number}", "has been written down in full by past defaults: leave it out")
        return strikes

    @property
    def notionals(self) -> Floats:
        """What is outstanding of each tranche, in currency: shape (tranches,)."""
        return self.amounts[self.detachment_index] - self.amounts[self.attachment_index]

    @property
    def original_notionals(self) -> Floats:
        """Each tranche's notional before any default, in currency."""
        return self.original_notional * (self.shares[self.detachment_index] - self.shares[self.attachment_index])

    def per_tranche(self, by_base_tranche: Floats) -> Floats:
        """Turn amounts of shape (..., strikes, columns) into shares of each tranche: (..., tranches, columns)."""
        to_detachment = by_base_tranche[..., self.detachment_index, :]
        to_attachment = by_base_tranche[..., self.attachment_index, :]
        return (to_detachment - to_attachment) / self.notionals[:, None]

    def tranche_write_downs(self, of_base_tranches: WriteDowns) -> WriteDowns:
        """Return `per_tranche` of losses and of amortisation."""
        return WriteDowns(self.per_tranche(of_base_tranches.loss), self.per_tranche(of_base_tranches.amortisation))


def _refuse_defaulted_survivors(request: TrancheRequest) -> None:
    survivors = {entry.name for entry in request.pool if entry.count == 1} - {None}
    for number, defaulted in enumerate(request.defaulted):
        if defaulted.name in survivors:
            raise InputError(f"/defaulted/{number}/name", "is in pool too, which holds only the names that survive")
