"""What are a netting set's exposure and valuation adjustments?"""

from collections.abc import Iterator

import numpy as np

from app.analytics.context import Context
from app.analytics.xva_setup import prepare
from app.quant.dates.days import to_date
from app.quant.simulation.source import PathSource
from app.quant.valuation.today import trade_values
from app.quant.xva.adjustments import charges, effective_epe
from app.quant.xva.assessment import assess
from app.quant.xva.exposure import Exposure
from app.quant.xva.position import Holdings, Position
from app.schemas.prices import TradeValue
from app.schemas.xva import XvaRequest
from app.schemas.xva_result import Profile, SamplePaths, XvaResult


def check(request: XvaRequest) -> float:
    return prepare(request).cost


def run(request: XvaRequest, context: Context) -> XvaResult:
    setup, simulation = prepare(request), request.simulation
    source = PathSource(setup.scene.simulator, simulation.seed, simulation.paths)
    holdings = Holdings(setup.portfolio, setup.scene, setup.terms)

    def positions() -> Iterator[Position]:
        for number in range(len(source)):
            context.progress(number / len(source))
            yield holdings.position(source[number])

    values: list[list[float]] = []
    collateral: list[list[float]] = []

    def sample(exposure: Exposure) -> None:
        wanted = simulation.sample_paths - len(values)
        values.extend(exposure.value.T[:wanted].tolist())
        if exposure.collateral is not None:
            collateral.extend(exposure.collateral.T[:wanted].tolist())

    dates = setup.timeline.dates
    assessment = assess(positions(), setup.terms, dates, simulation.paths, simulation.pfe_quantile, sample)
    xva = charges(assessment, setup.terms).report()
    npvs = trade_values(setup.portfolio, setup.market, setup.model.dynamics)
    expected = assessment.mean("undiscounted")
    return XvaResult(
        currency=setup.market.base_currency,
        npv=npvs.sum(),
        adjusted_value=npvs.sum() + xva.total.value,
        trades=[
            TradeValue(id=trade.id, npv=npv) for trade, npv in zip(setup.portfolio.trades, npvs.tolist(), strict=True)
        ],
        xva=xva,
        profile=Profile(
            dates=[to_date(setup.market.as_of + day) for day in dates.tolist()],
            discounted_epe=assessment.mean("positive").tolist(),
            discounted_ene=assessment.mean("negative").tolist(),
            expected_exposure=expected.tolist(),
            effective_expected_exposure=np.maximum.accumulate(expected).tolist(),
            pfe=assessment.pfe.tolist(),
            expected_collateral=assessment.mean("undiscounted_collateral").tolist() if setup.terms.csa else None,
            expected_initial_margin=None,
        ),
        eepe=effective_epe(dates, expected, setup.portfolio.last_day),
        peak_pfe=assessment.pfe.max(),
        samples=SamplePaths(value=values, collateral=collateral or None) if values else None,
        calibration=setup.model.calibration,
        provenance=context.provenance(simulation.paths, simulation.seed),
        warnings=setup.warnings,
    )
