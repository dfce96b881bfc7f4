"""How tranches' values move with each name, with the index and with correlation.

Each figure is the change that repricing would give for its stated shift, and not a derivative. Values are the
protection seller's, per unit of a tranche's outstanding notional, at a coupon that does not move.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Floats
from app.quant.credit_portfolio.base_correlation import BaseCorrelationCurve
from app.quant.credit_portfolio.base_tranches import BaseTranches, conditional_pd
from app.quant.credit_portfolio.copulas import CopulaScenarios, model_pd
from app.quant.credit_portfolio.index import index_legs, par_spread, with_index_shifted
from app.quant.credit_portfolio.legs import Legs, WriteDowns
from app.quant.credit_portfolio.name_effects import name_effects
from app.quant.credit_portfolio.pool import Pool
from app.quant.credit_portfolio.pricing_model import PricingModel, base_write_downs, by_strike, one_copula
from app.quant.credit_portfolio.tranches import Cdo
from app.schemas.credit_portfolio import SensitivityKind
from app.schemas.errors import InputError

BASIS_POINT = 1e-4
CORRELATION_SHIFT = 0.01
_HIGHEST_CORRELATION = 0.9995  # past which the shift is taken downwards, and its sign reversed
# What each kind costs, beside the price itself.
PRICINGS: dict[SensitivityKind, int] = {"names": 4, "index": 1, "correlation": 1}


class Sensitivities(NamedTuple):
    """Arrays whose first axis is the tranches, under the names of `TrancheSensitivities`. None if not asked for."""

    spread_deltas: Floats | None = None  # (tranches, entries)
    jumps_to_default: Floats | None = None
    index_delta: Floats | None = None
    index_hedge: Floats | None = None
    correlation: Floats | None = None
    base_correlations: Floats | None = None  # (tranches, points of the curve)


class TrancheSensitivityPricer:
    """Shifts one thing at a time.

    Args:
        expected: the base tranches' write-downs under the model, in currency, shape (strikes, times).
        coupons: each tranche's, a decimal per year.
    """

    def __init__(self, cdo: Cdo, model: PricingModel, *, expected: WriteDowns, coupons: Floats) -> None:
        self._cdo = cdo
        self._model = model
        self._expected = expected
        self._coupons = coupons

    def sensitivities(self, kinds: Collection[SensitivityKind], curve: BaseCorrelationCurve | None) -> Sensitivities:
        """Return those of some kinds. `curve` is the model's, if it is one of base correlations."""
        found = Sensitivities()
        if "names" in kinds:
            spread_deltas, jumps = self._by_name()
            found = found._replace(spread_deltas=spread_deltas, jumps_to_default=jumps)
        if "index" in kinds:
            of_tranches, of_index = self._to_index()
            found = found._replace(index_delta=of_tranches, index_hedge=of_tranches / of_index)
        if "correlation" in kinds and curve is None:
            found = found._replace(correlation=self._to_correlation())
        if "correlation" in kinds and curve is not None:
            by_point = self._to_base_correlations(curve)
            found = found._replace(correlation=by_point.sum(axis=1), base_correlations=by_point)
        return found

    def _by_name(self) -> tuple[Floats, Floats]:
        """Return the spread deltas and the jumps to default, each of shape (tranches, entries)."""
        cdo = self._cdo
        shifted = cdo.pool.with_spreads_shifted(BASIS_POINT)
        changes = WriteDowns(*np.zeros((2, 2, len(cdo.pool.count), len(cdo.strikes.amounts), len(cdo.pool.times))))
        for group in self._model:
            base_tranches = cdo.base_tranches_on(cdo.pool, group.strikes)
            for each, capped in zip(base_tranches.sums, _effects(base_tranches, group.scenarios, shifted), strict=True):
                for total, part in zip(changes, each.write_downs(capped), strict=True):
                    total[:, :, group.strikes] += part
        for_shift, for_default = self._value_of(changes)
        return for_shift.T, (for_default + self._gain_by_settling_today()).T

    def _gain_by_settling_today(self) -> Floats:
        """Return what it adds that a default is settled today, and not in mid-period: shape (entries, tranches).

        The loss is paid sooner, and the notional that is written down earns only what has accrued by today.
        """
        cdo = self._cdo
        pricer = cdo.pricer
        gains = np.zeros((len(cdo.pool.count), len(cdo.tranches)))
        accrued_now = cdo.schedule.accrued * (1 - pricer.settlement_discount)
        premium_gain = pricer.per_write_down.sum() - pricer.riskless_annuity + accrued_now
        for each in cdo.base_tranches.sums:
            capped = np.minimum(each.amounts[:, None, None], each.strikes[:, None])
            loss, amortisation = (part[..., 0] for part in cdo.strikes.tranche_write_downs(each.write_downs(capped)))
            gains += self._coupons * premium_gain * (loss + amortisation) - (1 - pricer.per_loss.sum()) * loss
        return gains

    def _to_index(self) -> tuple[Floats, float]:
        """Return the tranches' changes for a basis point of the index, and that of a unit of the index itself."""
        cdo = self._cdo
        quote = cdo.request.index
        shifted = with_index_shifted(cdo.pool, quote, cdo.pricer, shift=BASIS_POINT)
        before, after = (index_legs(pool, pool.risk_neutral_pd, cdo.pricer) for pool in (cdo.pool, shifted))
        coupon = par_spread(before) if quote is None or quote.coupon is None else quote.coupon
        of_index = cdo.pricer.buyer_value(before, coupon) - cdo.pricer.buyer_value(after, coupon)
        if of_index == 0:
            raise InputError("/sensitivities", "the index's value does not move with its spread, so it is no hedge")
        return self._value_of(self._change(self._model, shifted)), float(of_index)

    def _to_base_correlations(self, curve: BaseCorrelationCurve) -> Floats:
        """Shift every strike's correlation, and give each point of the curve its weight in each strike's change."""
        signs = _directions(curve.correlations) * curve.weights.any(axis=1)
        change = self._change(by_strike(self._cdo, curve.correlations + signs * CORRELATION_SHIFT), self._cdo.pool)
        shares = (signs[:, None] * curve.weights).T[:, :, None]  # (points, strikes, 1)
        return self._value_of(WriteDowns(shares * change.loss, shares * change.amortisation)).T

    def _to_correlation(self) -> Floats:
        """Return the change under one copula.

        The Gaussian one's correlation rises. The implied one has none, so it is mixed with perfect dependence.
        """
        cdo = self._cdo
        scenarios = self._model[0].scenarios
        if scenarios.loadings is None:
            together = cdo.base_tranches.if_perfectly_dependent(model_pd(scenarios, cdo.pool))
            return CORRELATION_SHIFT * self._value_of(self._less_expected(together))
        squares = scenarios.loadings**2
        sign = _directions(squares.max())
        loadings = np.copysign(np.sqrt(np.maximum(squares + sign * CORRELATION_SHIFT, 0.0)), scenarios.loadings)
        shifted = one_copula(cdo, CopulaScenarios.gaussian(loadings, cdo.pool))
        return sign * self._value_of(self._change(shifted, cdo.pool))

    def _change(self, model: PricingModel, pool: Pool) -> WriteDowns:
        return self._less_expected(base_write_downs(self._cdo, model, pool))

    def _less_expected(self, shifted: WriteDowns) -> WriteDowns:
        return WriteDowns(shifted.loss - self._expected.loss, shifted.amortisation - self._expected.amortisation)

    def _value_of(self, change: WriteDowns) -> Floats:
        """Turn a change in write-downs, of shape (..., strikes, times), into one in value: (..., tranches)."""
        cdo = self._cdo
        of_base_tranches = cdo.pricer.legs(change, notional=0.0)
        legs = Legs(*(cdo.strikes.per_tranche(leg[..., None])[..., 0] for leg in of_base_tranches))
        return -cdo.pricer.buyer_value(legs, self._coupons)


def _effects(base_tranches: BaseTranches, scenarios: CopulaScenarios, shifted: Pool) -> list[Floats]:
    """Return `name_effects` in currency, for the pool's loss and for its recoveries if they amortise."""
    pool = base_tranches.pool
    effects = [np.zeros((2, len(pool.count), len(each.strikes), len(pool.times))) for each in base_tranches.sums]
    for block in base_tranches.blocks(scenarios):
        pd, shifted_pd = (_nodes_as_scenarios(conditional_pd(each, scenarios, block)) for each in (pool, shifted))
        weights = np.outer(scenarios.weights[block.scenarios], block.quadrature.weights).ravel()
        for each, out in zip(base_tranches.sums, effects, strict=True):
            lattice = each.lattice
            if lattice.is_linear:
                changes = np.array([np.tensordot(weights, change, 1) for change in (shifted_pd - pd, 1 - pd)])
                # Change c, entry e, strike k, time t.
                out += np.einsum("cet,e,k->cekt", changes, lattice.steps, lattice.strikes >= lattice.max_loss)
                continue
            name_effects(
                steps=lattice.steps,
                count=pool.count,
                pd=pd,
                shifted_pd=shifted_pd,
                weights=weights,
                points=lattice.points,
                strikes=lattice.strikes,
                max_loss=lattice.max_loss,
                out=out,
            )
    return [each.lattice.unit * out for each, out in zip(base_tranches.sums, effects, strict=True)]


def _nodes_as_scenarios(pd: Floats) -> Floats:
    """Turn shape (scenarios, nodes, entries, times) into (scenarios x nodes, entries, times)."""
    return np.ascontiguousarray(pd.reshape(-1, *pd.shape[2:]))


def _directions(correlations: Floats) -> Floats:
    return np.where(correlations + CORRELATION_SHIFT > _HIGHEST_CORRELATION, -1.0, 1.0)
