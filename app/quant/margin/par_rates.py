"""From sensitivities to discount factors to sensitivities to par rates, on the curves of any row and state.

Zero rates are bumped linearly between SIMM's tenors, so that a 7-year swap's risk goes 60% to 5y and 40% to 10y.
The instruments are idealised swaps, with one payment up to a year and annual payments after, and no calendar.
"""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from app.quant.arrays import Floats
from app.quant.margin.parameters import TENOR_DAYS
from app.quant.simulation.model import SimulationModel

# States are in units of six standard deviations. Smooth functions are found on the Chebyshev nodes; all are tabulated
# on the even ones.
DEVIATIONS = 6.0
CHEBYSHEV_NODES = np.cos(np.pi * (np.arange(13) + 0.5) / 13)
EVEN_NODES = np.linspace(-1, 1, 129)
TO_EVEN_NODES: Floats = chebyshev.chebvander(EVEN_NODES, 12) @ np.linalg.inv(chebyshev.chebvander(CHEBYSHEV_NODES, 12))
PILLARS = np.concatenate([[0], TENOR_DAYS])


def pillar_weights(days: Any) -> Floats:
    """Return each pillar's weight in the log discount factor so many days ahead, with tenors on the last axis.

    That logarithm is the zero rate times the days. The zero rate is linear between pillars, and flat beyond both ends.
    """
    return expiry_weights(days) * (np.maximum(days, 0)[..., None] / TENOR_DAYS)


def expiry_weights(days: Any) -> Floats:
    """Return the split of an expiry between its neighbouring tenors."""
    return np.stack([np.interp(days, TENOR_DAYS, unit) for unit in np.eye(len(TENOR_DAYS))], axis=-1)


_ENDS = np.concatenate([TENOR_DAYS[:4], 365.0 * np.arange(1, 31)])
_STARTS = np.maximum(_ENDS - 365, 0)
_PAYS = (
    np.where(TENOR_DAYS[:, None] < 365, TENOR_DAYS[:, None] == _ENDS, (_ENDS >= 365) & (TENOR_DAYS[:, None] >= _ENDS)).T
    * 1.0
)
# By period, instrument and pillar: the weight of the pillar in the period's payment date, and in its growth.
_ON_PAYMENT = _PAYS[:, :, None] * pillar_weights(_ENDS)[:, None, :]
_ON_GROWTH = _PAYS[:, :, None] * (pillar_weights(_STARTS) - pillar_weights(_ENDS))[:, None, :]


class ParRates:
    """The Jacobians of a model's curves, found when first needed."""

    def __init__(self, model: SimulationModel) -> None:
        self.model = model
        self.radius = {currency: rates.reach(rates.days, DEVIATIONS) for currency, rates in model.rates.items()}
        self._jacobians: dict[str, tuple[Floats, Floats]] = {}

    def convert(self, currency: str, zero: dict[str, Floats]) -> dict[str, Floats]:
        """Return the change in value for a basis point on each par rate, by CRIF sub-curve.

        Args:
            zero: by curve, the derivative by each pillar's log discount factor, shape (first rows, nodes, tenors),
                on either set of nodes.
        """
        discount = self.model.market.discount_name(currency)
        par: dict[str, Floats] = {}
        remaining = zero[discount]
        for name in [*(name for name in zero if name != discount), discount]:
            own, on_discount = (_on_nodes_of(remaining, matrix) for matrix in self._jacobian(currency, name))
            if name == discount:
                found = _solve_transposed(own + on_discount, remaining)
            else:
                found = _solve_transposed(own, zero[name])
                remaining = remaining - np.einsum("rnk,rnkm->rnm", found, on_discount)
            label = self._sub_curve(name)
            par[label] = par.get(label, 0.0) + 1e-4 * found
        return par

    def _sub_curve(self, name: str) -> str:
        index = self.model.market.indices.get(name)
        if index is None or index.kind == "overnight":
            return "OIS"
        return {"1M": "Libor1m", "2M": "Libor3m", "3M": "Libor3m", "4M": "Libor3m", "6M": "Libor6m"}.get(
            index.float_frequency, "Libor12m"
        )

    def _jacobian(self, currency: str, name: str) -> tuple[Floats, Floats]:
        """Return the derivatives of a curve's par rates by its own pillars, and by the discount curve's."""
        if (key := f"{currency}:{name}") not in self._jacobians:
            market = self.model.market
            rates = self.model.rates[currency]
            days = rates.days[:, None, None]
            x = (self.radius[currency][:, None] * CHEBYSHEV_NODES)[:, :, None]

            def log_bonds(curve: Any, ahead: Floats) -> Floats:
                loading = rates.factor.loading(ahead)
                return (
                    curve.log(days + ahead)
                    - curve.log(days)
                    - loading * (x + loading * rates.variance[:, None, None] / 2)
                )

            index = market.indices.get(market.source.curves[name].index or name)
            curve = market.curve(name)
            basis = 360 if index and (index.fixed_day_count or index.day_count) == "ACT/360" else 365
            bonds = np.exp(log_bonds(rates.curve, _ENDS))
            growth = np.exp(log_bonds(curve, _STARTS) - log_bonds(curve, _ENDS))
            fixed = bonds * (_ENDS - _STARTS) / basis
            floating = bonds * (growth - 1)
            annuity = (fixed @ _PAYS)[..., None]
            par = (floating @ _PAYS)[..., None] / annuity
            on_discount = np.tensordot(floating, _ON_PAYMENT, 1) - par * np.tensordot(fixed, _ON_PAYMENT, 1)
            self._jacobians[key] = np.tensordot(bonds * growth, _ON_GROWTH, 1) / annuity, on_discount / annuity
        return self._jacobians[key]


def _on_nodes_of(table: Floats, matrix: Floats) -> Floats:
    rows, nodes, tenors = table.shape
    if nodes == len(CHEBYSHEV_NODES):
        return matrix[:rows]
    return (TO_EVEN_NODES @ matrix[:rows].reshape(rows, len(CHEBYSHEV_NODES), tenors**2)).reshape(
        rows, nodes, tenors, tenors
    )


def _solve_transposed(lower: Floats, right: Floats) -> Floats:
    """An instrument depends on no pillar after its own, so the Jacobian is triangular."""
    out = np.zeros_like(right)
    for m in range(right.shape[-1] - 1, -1, -1):
        out[..., m] = (right[..., m] - np.einsum("rnk,rnk->rn", out[..., m + 1 :], lower[..., m + 1 :, m])) / lower[
            ..., m, m
        ]
    return out
