"""What is SA-CVA capital, given a book's sensitivities?"""

from app.analytics.context import NO_LIMITS, Context
from app.engine.limits import check_cost
from app.quant.capital.sa_cva import SaCvaCharge
from app.schemas.sa_cva import SaCvaRequest, SaCvaResult

# What one of each costs, in the units of an XVA job's cost.
_ROW = 1e3
_PAIR = 300  # of related names, or of buckets


def sa_cva(request: SaCvaRequest, context: Context = NO_LIMITS) -> SaCvaResult:
    """Return the charge by risk class and bucket."""
    buckets = {(row.class_, row.bucket) for row in request.rows}
    pairs = len(buckets) ** 2 + sum(len(group) ** 2 for group in request.related_names)
    cost = _ROW * len(request.rows) + _PAIR * pairs
    check_cost(cost, context.cost_limit, at="/rows", remedy="send fewer rows, buckets or related names")
    return SaCvaCharge(request).report()
