"""A curve of base correlations, read at a CDO's strikes.

The two base tranches of a tranche then have different correlations, so their difference need not be a possible loss.
"""

import itertools

import numpy as np

from app.quant.arrays import Floats
from app.quant.credit_portfolio.copulas import refuse_loadings
from app.quant.credit_portfolio.legs import WriteDowns
from app.quant.credit_portfolio.tranches import Cdo
from app.schemas.index_tranches import BaseCorrelation, BaseCorrelationCopula

_MATERIAL_LOSS = 1e-7  # of a tranche's notional


class BaseCorrelationCurve:
    """Linear in the detachment, as a share of the original notional, and flat beyond its ends.

    Attributes:
        weights: of the curve's points in each strike's correlation, shape (strikes, points). Where a base tranche
            does not depend on correlation they are 0, which makes it the cheapest to price.
        correlations: shape (strikes,).
    """

    def __init__(self, copula: BaseCorrelationCopula, cdo: Cdo) -> None:
        refuse_loadings(cdo.pool)
        self._cdo = cdo
        self._matters = cdo.base_tranches.depends_on_correlation()
        self._detachments = np.array([point.detachment for point in copula.curve])
        order = np.argsort(self._detachments)
        shares = cdo.strikes.shares
        by_point = [np.interp(shares, self._detachments[order], order == point) for point in range(len(order))]
        self.weights: Floats = np.transpose(by_point) * self._matters[:, None]
        self.correlations: Floats = self.weights @ [point.correlation for point in copula.curve]

    def points_read(self) -> list[BaseCorrelation]:
        """Return the correlation at each strike where it matters."""
        pairs = zip(self._cdo.strikes.shares[self._matters], self.correlations[self._matters], strict=True)
        return [BaseCorrelation.model_construct(detachment=float(at), correlation=float(rho)) for at, rho in pairs]

    def warnings(self, expected: WriteDowns) -> list[str]:
        """Warn of strikes beyond the curve, and of arbitrage in write-downs of shape (tranches, times)."""
        shares = self._cdo.strikes.shares[self._matters]
        beyond = shares[(shares < self._detachments.min()) | (shares > self._detachments.max())]
        warnings = []
        if beyond.size:
            listed = ", ".join(f"{share:g}" for share in beyond)
            warnings.append(f"the base correlation curve does not reach {listed}, and is extended flat")
        return warnings + self._impossible_losses(expected.loss) + self._inversions(expected.loss[:, -1])

    def _impossible_losses(self, losses: Floats) -> list[str]:
        warnings = []
        for number, loss in enumerate(losses):
            in_period = np.diff(loss, prepend=0.0)
            implies = f"the base correlation curve implies that tranche {number} has"
            if loss.min() < -_MATERIAL_LOSS:
                when = self._when(int(loss.argmin()))
                warnings.append(f"{implies} a negative expected loss, {loss.min():.3g} of its notional {when}")
            elif in_period.min() < -_MATERIAL_LOSS:
                when = self._when(int(in_period.argmin()))
                warnings.append(f"{implies} a negative expected loss in the period that ends {when}")
            elif loss.max() > 1 + _MATERIAL_LOSS:
                warnings.append(f"{implies} an expected loss of {loss.max():.4g} times its notional")
        return warnings

    def _inversions(self, losses: Floats) -> list[str]:
        """A tranche that is expected to lose more than one below it implies a negative probability of some loss."""
        tranches = self._cdo.tranches
        warnings = []
        for junior, senior in itertools.permutations(range(len(tranches)), 2):
            is_above = tranches[senior].attachment >= tranches[junior].detachment
            if is_above and losses[senior] > max(losses[junior], 0.0) + _MATERIAL_LOSS:
                warnings.append(
                    f"the base correlation curve implies a negative probability: tranche {senior} is expected to "
                    f"lose a larger share than tranche {junior} below it"
                )
        return warnings[:1]

    def _when(self, period: int) -> str:
        schedule = self._cdo.schedule
        if schedule.dates is None:
            return f"at {schedule.times[period]:.3g} years"
        return f"on {schedule.dates.periods[period].end}"
