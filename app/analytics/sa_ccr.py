"""What is today's exposure at default by SA-CCR?"""

from app.analytics.context import NO_LIMITS, Context
from app.engine.todays_ead import TodaysEad
from app.quant.capital.sa_ccr import Margining
from app.quant.capital.sa_ccr_report import Collateral, report_netting_set
from app.quant.products.resolution import repeated_ids
from app.schemas.errors import MOST_ERRORS, InputError
from app.schemas.sa_ccr import SaCcrRequest, SaCcrResult


def sa_ccr(request: SaCcrRequest, context: Context = NO_LIMITS) -> SaCcrResult:
    """Return EAD with every intermediate figure, for trades in supervisory terms or for a netting set."""
    if request.trades is not None:
        return _of_supervisory_trades(request)
    return TodaysEad(request, context.cost_limit).report()


def _of_supervisory_trades(request: SaCcrRequest) -> SaCcrResult:
    assert request.trades is not None
    errors = repeated_ids(request.trades, "/trades")
    if errors:
        raise InputError.of(errors[:MOST_ERRORS])
    total = request.collateral or 0.0
    terms = request.margin
    if terms is None:
        return report_netting_set(request.trades, Collateral(total))
    margining = Margining(terms.threshold + terms.minimum_transfer_amount, terms.margin_period_days)
    return report_netting_set(request.trades, Collateral(total, terms.independent_collateral, margining))
