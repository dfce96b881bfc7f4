"""What initial margin does each side owe today?"""

from app.analytics.context import NO_LIMITS, Context
from app.engine.today import value_netting_set
from app.engine.todays_cost import SIMM, check_crif_cost
from app.engine.todays_margin import CSA_MARGIN_AT, netting_set_margin, report_sides
from app.quant.margin.crif import net_rows, row_warnings
from app.quant.margin.parameters import parameters_of, version_warnings
from app.quant.margin.simm import Simm
from app.schemas.errors import InputError
from app.schemas.margin import SimmRequest, SimmResult


def margin(request: SimmRequest, context: Context = NO_LIMITS) -> SimmResult:
    """Return the margin to collect and to post: in US dollars for CRIF rows, in the base currency for a netting set."""
    if request.crif is not None:
        return _of_crif_rows(request, context)
    return _of_netting_set(request, context)


def _of_crif_rows(request: SimmRequest, context: Context) -> SimmResult:
    assert request.crif is not None
    parameters = parameters_of(request, request.as_of, at="")
    simm = Simm(parameters, calculation_currency=request.calculation_currency or "USD", per_usd=1.0)
    check_crif_cost(request.crif, context.cost_limit)
    sides = report_sides(simm, net_rows(request.crif, simm))
    return SimmResult(
        as_of=request.as_of,
        currency="USD",
        method="simm",
        version=parameters.version,
        collect=sides.collect,
        post=sides.post,
        sensitivities=None,
        warnings=version_warnings(request, request.as_of) + row_warnings(request.crif, simm),
    )


def _of_netting_set(request: SimmRequest, context: Context) -> SimmResult:
    valued = value_netting_set(request, cost=SIMM, cost_limit=context.cost_limit)
    if request.calculation_currency not in (None, valued.market.base_currency):
        raise InputError("/calculation_currency", "for a netting set it is market.base_currency")
    if not valued.netting_set.netting:
        raise InputError("/netting_set/netting", "initial margin is measured on a netted set")
    agreed_method = request.terms_of_csa
    if agreed_method is not None:
        return netting_set_margin(valued, agreed_method, at=CSA_MARGIN_AT)
    return netting_set_margin(valued, request, at="")
