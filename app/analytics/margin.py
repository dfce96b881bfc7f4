"""What initial margin does each side owe today?"""

from app.analytics.context import NO_LIMITS, Context
from app.engine.crif_export import netting_set_crif
from app.engine.crif_margin import crif_margin
from app.engine.today import ValuedNettingSet, value_netting_set
from app.engine.todays_cost import SIMM
from app.engine.todays_margin import CSA_MARGIN_AT, netting_set_margin
from app.quant.margin.market_inputs import simm_for
from app.schemas.errors import InputError
from app.schemas.margin import NettingSetCrif, SimmRequest, SimmResult
from app.schemas.netting import MarginMethod


def margin(request: SimmRequest, context: Context = NO_LIMITS) -> SimmResult:
    """Return the margin to collect and to post: in US dollars for CRIF rows, in the base currency for a netting set."""
    if request.crif is not None:
        return crif_margin(request, context.cost_limit)
    method, at = _method_of(request)
    return netting_set_margin(_valued(request, context), method, at)


def crif(request: SimmRequest, context: Context = NO_LIMITS, portfolio_id: str | None = None) -> NettingSetCrif:
    """Return a netting set's sensitivities as CRIF rows, with the terms under which they give its margin.

    Args:
        portfolio_id: of the rows; the counterparty's name if left out.
    """
    if request.crif is not None:
        raise InputError("/crif", "give a netting_set, whose sensitivities are to be written as CRIF")
    method, at = _method_of(request)
    if method.method == "schedule":
        raise InputError(f"{at}/method", "the schedule has no sensitivities: ask for method simm")
    valued = _valued(request, context)
    return netting_set_crif(
        netting_set_margin(valued, method, at),
        simm=simm_for(method, valued.market, at),
        market=valued.market,
        portfolio_id=portfolio_id or valued.netting_set.counterparty,
    )


def _valued(request: SimmRequest, context: Context) -> ValuedNettingSet:
    valued = value_netting_set(request, cost=SIMM, cost_limit=context.cost_limit)
    if request.calculation_currency not in (None, valued.market.base_currency):
        raise InputError("/calculation_currency", "for a netting set it is market.base_currency")
    if not valued.netting_set.netting:
        raise InputError("/netting_set/netting", "initial margin is measured on a netted set")
    return valued


def _method_of(request: SimmRequest) -> tuple[MarginMethod, str]:
    """Return the terms that hold, and their JSON pointer."""
    agreed_method = request.terms_of_csa
    return (request, "") if agreed_method is None else (agreed_method, CSA_MARGIN_AT)
