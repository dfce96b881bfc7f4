"""Each adjustment shared out among the trades, so that the shares sum to it.

CVA, DVA, FCA, FBA and ColVA follow Euler: a trade's share is its value on the paths and dates that count. Under a CSA
the margin held is shared in proportion to the values on which it was called (Pykhtin and Rosen 2010). What no trade's
value explains (minimum transfers, independent amounts, initial margin) goes in proportion to the shares' sizes.
MVA and KVA follow each trade's share of a regulatory add-on.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from app.quant.arrays import Bools, Floats
from app.quant.valuation.adjoint import TradeSums
from app.quant.xva.add_on_shares import kva_shares, mva_shares
from app.quant.xva.adjustments import ByAdjustment, XvaSums
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.exposure import Exposure, ExposureCube
from app.quant.xva.integration import adjustment_rates
from app.quant.xva.profiles import ExposureProfiles
from app.quant.xva.records import fieldwise, present
from app.quant.xva.statistics import Integrand
from app.quant.xva.value_cube import PortfolioCube
from app.quant.xva.weights import block_weights


class _Slopes(NamedTuple):
    """The derivative of each adjustment by the netting set's value, shape (adjustments, rows, paths). CVA is first."""

    at_close_out: Floats
    at_margin_call: Floats


def allocate(
    cube: PortfolioCube, *, profiles: ExposureProfiles, xva: XvaSums, runner: BlockRunner, most_paths: int | None = None
) -> ByAdjustment[Floats]:
    """Return each adjustment's shares in the base currency, shape (trades,). It takes one more pass over the paths.

    Args:
        most_paths: to go over, as a whole number of blocks. What those leave unexplained is shared out as the rest is.
    """
    rates = replace(adjustment_rates(cube.terms), mva=None)
    exposures = ExposureCube(cube, cube.terms)
    generator = cube.paths.generator
    block_count = generator.blocks_for(min(profiles.paths, most_paths or profiles.paths))
    paths = min(block_count * generator.simulator.block_size, profiles.paths)
    blocks = runner.run(exposures.block, block_count)
    euler_sums = _netted_sums if cube.terms.netting else _gross_sums
    sums = euler_sums(cube, blocks, rates=rates, log_survival=profiles.log_survival)

    values = xva.values
    shares = replace(
        fieldwise(lambda by_trade: by_trade / paths, sums),
        mva=None if values.mva is None else values.mva * mva_shares(cube),
        kva=None if values.kva is None else values.kva * kva_shares(cube),
    )
    return fieldwise(partial(_made_to_sum, is_live=cube.portfolio.last_days > 0), shares, values)


def _made_to_sum(shares: Floats, value: float, *, is_live: Bools) -> Floats:
    """Spread what the shares leave unexplained in proportion to their sizes or, if all are zero, evenly."""
    sizes = np.abs(shares) if shares.any() else 1.0 * is_live
    return shares + (value - shares.sum()) * sizes / max(sizes.sum(), 1e-300)


def _path_weights(exposure: Exposure, rates: ByAdjustment[float], log_survival: Floats | None) -> ByAdjustment[Floats]:
    """Return what multiplies each adjustment's integrand: rate x discount factor x weight, shape (dates, paths)."""
    weights = block_weights(exposure.block, exposure.terms, log_survival).by_adjustment()
    return fieldwise(lambda rate, weight: rate * exposure.block.discount * weight, rates, weights)


def _netted_sums(
    cube: PortfolioCube, blocks: Iterable[Exposure], *, rates: ByAdjustment[float], log_survival: Floats | None
) -> ByAdjustment[Floats]:
    """Return the sum over rows and paths of each trade's value times the adjustment's slope there."""
    sums = TradeSums(cube.pricer, len(present(rates)))
    for exposure in blocks:
        slopes = _slopes(exposure, _path_weights(exposure, rates, log_survival))
        if cube.paths.has_jumps:  # CVA sees the value after the jump, and the call before it
            cva_alone = np.zeros(slopes.at_close_out.shape)
            cva_alone[0] = slopes.at_close_out[0]
            sums.add(cube.paths.at_default(exposure.block), cva_alone)
            slopes.at_close_out[0] = 0.0
        sums.add(exposure.block, slopes.at_close_out + slopes.at_margin_call)
    by_adjustment = iter(sums.result())
    return fieldwise(lambda _: next(by_adjustment), rates)


def _gross_sums(
    cube: PortfolioCube, blocks: Iterable[Exposure], *, rates: ByAdjustment[float], log_survival: Floats | None
) -> ByAdjustment[Floats]:
    """Without netting there is no collateral, and a trade's share is its own adjustment."""
    sums: ByAdjustment[Floats] = fieldwise(lambda _: np.zeros(len(cube.portfolio.trades)), rates)
    for exposure in blocks:
        weights = _path_weights(exposure, rates, log_survival)
        for trade, values in cube.pricer.trade_values(cube.paths.at_default(exposure.block)):
            sums.cva[trade] += np.vdot(weights.cva, np.maximum(values, 0.0))
        others = (sums.dva, weights.dva, -1), (sums.fca, weights.fca, 1), (sums.fba, weights.fba, -1)
        for trade, values in cube.pricer.trade_values(exposure.block):
            for by_trade, weight, sign in others:
                if by_trade is not None and weight is not None:
                    by_trade[trade] += np.vdot(weight, np.maximum(values if sign > 0 else -values, 0.0))
    return sums


def _slopes(exposure: Exposure, weights: ByAdjustment[Floats]) -> _Slopes:
    """An exposure moves with the value where it is positive, and against the margin called on an earlier value."""
    timeline = exposure.timeline
    csa = exposure.terms.csa
    called = timeline.last_call_rows
    if csa is not None:
        value = exposure.values.net[called]
        covered = np.divide(exposure.variation_margin, value, out=np.zeros_like(value), where=value != 0)
        covered = np.clip(covered, 0.0, 1.0) / (1 - csa.haircut)

    integrands = ByAdjustment(cva=exposure.at_default, dva=exposure.negative, fca=exposure.borrowed, fba=exposure.lent)
    pairs: list[tuple[Floats, Integrand | None]] = present(fieldwise(lambda *pair: pair, weights, integrands))
    at_close_out = np.zeros((len(pairs), *exposure.block.shape))
    at_margin_call = np.zeros(at_close_out.shape)
    for number, (weight, integrand) in enumerate(pairs):
        if integrand is None:  # ColVA, which is on the collateral alone
            by_uncovered = -weight
        else:
            by_uncovered = weight * integrand.sign * (integrand.array() > 0)
            at_close_out[number, timeline.exposure_rows] = by_uncovered
        if csa is not None:
            np.subtract.at(at_margin_call[number], called, by_uncovered * covered)
    return _Slopes(at_close_out, at_margin_call)
