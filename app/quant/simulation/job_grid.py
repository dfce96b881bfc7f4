"""The dates of a job. Under a CSA, a default grid that cannot bracket every payment gains the days that matter most."""

from collections.abc import Sequence

import numpy as np

from app.quant.arrays import Ints
from app.quant.curves.market_view import MarketView
from app.quant.products.portfolio import Portfolio
from app.quant.simulation.calibrated_model import CalibratedModel
from app.quant.simulation.grid import MOST_JUMPS, dates_around_jumps, given_dates, jump_sizes, margin_lattice
from app.quant.simulation.limit_dates import LimitBucket, with_bucket_edges, with_bucket_peaks
from app.quant.simulation.outline import Outline
from app.quant.simulation.outline_exposure import OutlineExposure
from app.quant.simulation.peak_dates import balanced, with_highest, with_near_records, with_records
from app.schemas.netting import Csa
from app.schemas.xva import Simulation

_PEAK_BAND = 0.1  # the outline may rank two days wrongly if their PFEs are within this share of each other
_MOST_PEAKS = 10
_MOST_NEAR_RECORDS = 4
_EEPE_TOLERANCE = 0.004
_CVA_TOLERANCE = 0.001


def exposure_dates(
    simulation: Simulation,
    *,
    portfolio: Portfolio,
    csas: Sequence[Csa],
    market: MarketView,
    model: CalibratedModel,
    buckets: Sequence[LimitBucket] = (),
) -> Ints:
    """Return rising days from `as_of`, the first 0, that serve a portfolio under each of these CSAs.

    Args:
        buckets: of any limits on PFE by tenor.
    """
    if simulation.grid is not None:
        return given_dates(simulation.grid, csas=csas, last_day=portfolio.last_day, market=market)
    last_day = max(portfolio.last_day, 1)
    sizes = jump_sizes([portfolio], last_day, market)
    if not csas or np.count_nonzero(sizes) <= MOST_JUMPS:
        return with_bucket_edges(dates_around_jumps(sizes, csas, market), buckets)

    lattice = margin_lattice(last_day, csas, market)
    dates = dates_around_jumps(sizes, csas, market) if lattice is None else lattice
    dates = with_bucket_edges(dates, buckets)
    outlines = [Outline.of(portfolio, market, model.dynamics)]
    days = np.arange(dates[-1] + 1)
    profiles = []
    for csa in csas:
        exposure = OutlineExposure(outlines, days, csa=csa, market=market, dynamics=model.dynamics)
        physical = exposure
        if model.physical is not None:
            physical = OutlineExposure(outlines, days, csa=csa, market=market, dynamics=model.physical)
        for margin in physical.initial_margins:
            pfe = physical.quantile(simulation.pfe_quantile) - margin
            dates = with_highest(dates, pfe, within=_PEAK_BAND, most=_MOST_PEAKS)
            expected = physical.expected(margin=margin)
            dates = with_records(dates, expected, _EEPE_TOLERANCE)
            dates = with_near_records(dates, expected, _MOST_NEAR_RECORDS)
        dates = with_bucket_peaks(dates, buckets, physical, quantile=simulation.pfe_quantile)
        profiles += exposure.integrands()
    return balanced(dates, np.array(profiles), _CVA_TOLERANCE)
