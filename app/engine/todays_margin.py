"""Today's initial margin as a response gives it. The questions about margin and about SA-CCR both need it."""

from collections.abc import Mapping

import numpy as np

from app.engine.today import ValuedNettingSet
from app.quant.capital.groups import position_groups
from app.quant.capital.net_to_gross import schedule_margins
from app.quant.capital.notionals import Notionals
from app.quant.margin.crif_report import crif_rows
from app.quant.margin.market_inputs import simm_for, simm_warnings
from app.quant.margin.net_sensitivities import NetSensitivities
from app.quant.margin.on_paths import SimmOnPaths
from app.quant.margin.par_rates import ParRates
from app.quant.margin.sensitivities import portfolio_sensitivities
from app.quant.margin.sides import CollectAndPost
from app.quant.margin.simm import MarginComponent, Simm
from app.schemas.margin import SideMargin, SimmResult
from app.schemas.netting import MarginMethod

CSA_MARGIN_AT = "/netting_set/csa/initial_margin"


def netting_set_margin(valued: ValuedNettingSet, method: MarginMethod, at: str) -> SimmResult:
    """Return each side's margin by SIMM or by the schedule, in the base currency and before any threshold.

    Args:
        at: the JSON pointer of `method`, for errors.
    """
    if method.method == "schedule":
        return _schedule_margin(valued, method)
    return _simm_margin(valued, method, at)


def report_sides(simm: Simm, by_product_class: Mapping[str, NetSensitivities]) -> CollectAndPost[SideMargin]:
    """Return each side's SIMM with all its parts, given sensitivities on one date and path."""
    components = {product_class: simm.components(net) for product_class, net in by_product_class.items()}
    return CollectAndPost(
        collect=_report_side(simm, {product_class: sides.collect for product_class, sides in components.items()}),
        post=_report_side(simm, {product_class: sides.post for product_class, sides in components.items()}),
    )


def _report_side(simm: Simm, by_product_class: Mapping[str, list[MarginComponent]]) -> SideMargin:
    """Parts are named as in RatesFX, RatesFX/InterestRate and RatesFX/InterestRate/Delta."""
    parts: dict[str, float] = {}
    for product_class, components in by_product_class.items():
        parts[product_class] = np.asarray(simm.product_class_margin(components)).item()
        for component in components:
            amount = np.asarray(component.amount).item()
            risk_class = f"{product_class}/{component.risk_class}"
            parts[f"{risk_class}/{component.margin_type}"] = amount
            parts[risk_class] = parts.get(risk_class, 0.0) + amount
    total = sum(parts[product_class] for product_class in by_product_class)
    return SideMargin(total=total, parts=dict(sorted(parts.items())))


def _schedule_margin(valued: ValuedNettingSet, method: MarginMethod) -> SimmResult:
    is_exempt = valued.pricer.portfolio.exempt_from_margin(include_principal=method.include_principal)
    values = valued.trade_values[~is_exempt]
    margins = schedule_margins(
        Notionals.of(position_groups(valued.pricer), valued.block.model),
        valued.block,
        net=values.sum(),
        gross=np.maximum(values, 0).sum(),
        include_principal=method.include_principal,
    )
    return SimmResult(
        as_of=valued.market.source.as_of,
        currency=valued.market.base_currency,
        method="schedule",
        version=None,
        collect=SideMargin(total=margins.collect[0, 0], parts={}),
        post=SideMargin(total=margins.post[0, 0], parts={}),
        sensitivities=None,
        warnings=valued.warnings,
    )


def _simm_margin(valued: ValuedNettingSet, method: MarginMethod, at: str) -> SimmResult:
    market = valued.market
    simm = simm_for(method, market, at)
    par_rates = ParRates(valued.block.model)
    sensitivities = portfolio_sensitivities(valued.pricer, par_rates, include_principal=method.include_principal)
    sides = report_sides(simm, SimmOnPaths(sensitivities, simm).net_sensitivities(valued.block))
    return SimmResult(
        as_of=market.source.as_of,
        currency=market.base_currency,
        method="simm",
        version=simm.parameters.version,
        collect=sides.collect,
        post=sides.post,
        sensitivities=crif_rows(
            sensitivities, valued.block, has_basis=simm.parameters.rates.basis_risk_weight is not None
        ),
        warnings=valued.warnings + simm_warnings(method, simm=simm, portfolio=valued.pricer.portfolio, market=market),
    )
