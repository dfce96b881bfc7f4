"""What does one netting set bring to its book's CVA capital?"""

from app.analytics.context import Context
from app.engine.cva_capital.classification import Classifier, as_rows, factor_of
from app.engine.cva_capital.regulatory_cva import RegulatoryRun, regulatory_request
from app.engine.cva_capital.sampling_error import error_of, means, noise_warnings
from app.engine.markets import market_of
from app.engine.resolve import refuse_sample_paths, resolve
from app.engine.todays_ead import TodaysEad
from app.quant.capital.sa_cva import SaCvaCharge
from app.quant.xva.block_runner import BlockRunner
from app.schemas.cva_capital import CvaSensitivitiesRequest, CvaSensitivitiesResult
from app.schemas.references import inline
from app.schemas.sa_ccr import SaCcrRequest
from app.schemas.sa_cva import SaCvaRequest


def check(request: CvaSensitivitiesRequest) -> float:
    """Refuse bad input without simulating, and return the estimated cost."""
    return _prepare(request)[0].cost()


def run(request: CvaSensitivitiesRequest, context: Context) -> CvaSensitivitiesResult:
    """Return regulatory CVA with its sensitivities for SA-CVA, and SA-CCR's exposure for BA-CVA."""
    regulatory, classifier, warnings = _prepare(request)
    found = regulatory.run(BlockRunner(context.progress), context.cost_limit)
    market = inline(request.market, "/market")
    netting_set = inline(request.netting_set, "/netting_set")
    today = SaCcrRequest.model_construct(market=market, model=request.model, netting_set=netting_set)
    ead = TodaysEad(today, context.cost_limit)
    by_sa_ccr = ead.report()
    sensitivities = SaCvaRequest.model_validate(
        {
            "as_of": market.as_of,
            "reporting_currency": market.base_currency,
            "names": classifier.names,
            "equity_buckets": classifier.equity_buckets,
            "rows": as_rows(means(found.sensitivities)),
        }
    )
    charge = SaCvaCharge(sensitivities)
    capital = charge.capital()
    error = error_of(charge, found.sensitivities)
    warnings += found.warnings + by_sa_ccr.warnings + noise_warnings(capital, error)
    return CvaSensitivitiesResult(
        as_of=market.as_of,
        currency=market.base_currency,
        counterparty=netting_set.counterparty,
        cva=found.cva,
        standalone_sa_cva=capital,
        standard_error=error,
        ead=by_sa_ccr.ead,
        maturity_weighted_ead=ead.weighted_by_maturity(),
        method=found.method,
        sensitivities=sensitivities,
        replicates=[found.sensitivities[factor_of(row)].tolist() for row in sensitivities.rows],
        provenance=context.provenance(found.paths, request.simulation.seed),
        warnings=list(dict.fromkeys(warnings)),
    )


def _prepare(request: CvaSensitivitiesRequest) -> tuple[RegulatoryRun, Classifier, list[str]]:
    refuse_sample_paths(request)
    classifier = Classifier(request, market_of(request).source)
    netting_set = inline(request.netting_set, "/netting_set")
    regulatory, warnings = regulatory_request(request, netting_set, differentiation=request.differentiation)
    portfolio, plan, of_plan = resolve(regulatory)
    prepared = RegulatoryRun(regulatory, portfolio, plan=plan, classifier=classifier)
    if request.capital is not None and request.capital.ead_methods != {"sa_ccr"}:
        warnings.append("the exposure for BA-CVA is by SA-CCR, whatever capital.ead_method says")
    return prepared, classifier, warnings + classifier.warnings("the counterparty") + of_plan
