"""What initial margin does each side owe today?"""

from collections.abc import Mapping

import numpy as np

from app.analytics.context import NO_LIMITS, Context
from app.engine.today import Today
from app.engine.todays_cost import SIMM, check_crif_cost
from app.quant.capital.groups import position_groups
from app.quant.capital.net_to_gross import schedule_margins
from app.quant.capital.notionals import Notionals
from app.quant.margin.crif import net_rows, row_warnings
from app.quant.margin.crif_report import crif_rows
from app.quant.margin.market_inputs import simm_for, simm_warnings
from app.quant.margin.net_sensitivities import NetSensitivities
from app.quant.margin.on_paths import SimmOnPaths
from app.quant.margin.par_rates import ParRates
from app.quant.margin.parameters import parameters_of, version_warnings
from app.quant.margin.sensitivities import portfolio_sensitivities
from app.quant.margin.simm import Simm
from app.schemas.errors import InputError
from app.schemas.margin import SideMargin, SimmRequest, SimmResult
from app.schemas.netting import MarginMethod


def margin(request: SimmRequest, context: Context = NO_LIMITS) -> SimmResult:
    if request.crif is not None:
        simm = Simm(parameters_of(request, request.as_of, ""), request.calculation_currency or "USD", 1.0)
        check_crif_cost(request.crif, context.cost_limit)
        collect, post = _sides(simm, net_rows(request.crif, simm))
        return SimmResult(
            currency="USD",
            method="simm",
            version=simm.parameters.version,
            collect=collect,
            post=post,
            sensitivities=None,
            warnings=version_warnings(request, request.as_of) + row_warnings(request.crif, simm),
        )

    today = Today.of(request, SIMM, context.cost_limit)
    if request.calculation_currency not in (None, today.block.model.market.base_currency):
        raise InputError("/calculation_currency", "for a netting set it is market.base_currency")
    if not today.netting_set.netting:
        raise InputError("/netting_set/netting", "initial margin is measured on a netted set")
    if (agreed := request.terms_of_csa) is not None:
        return netting_set_margin(today, agreed, "/netting_set/csa/initial_margin")
    return netting_set_margin(today, request, "")


def netting_set_margin(today: Today, method: MarginMethod, at: str) -> SimmResult:
    model = today.block.model
    book = today.book
    version = None
    rows = None
    warnings = today.warnings
    if method.method == "schedule":
        values = today.values[~book.portfolio.exempt_from_margin(include_principal=method.include_principal)]
        sides = schedule_margins(
            Notionals.of(position_groups(book), model),
            today.block,
            net=values.sum(),
            gross=np.maximum(values, 0).sum(),
            include_principal=method.include_principal,
        )
        collect, post = (SideMargin(total=each[0, 0], parts={}) for each in sides)
    else:
        simm = simm_for(method, model.market, at)
        sensitivities = portfolio_sensitivities(book, ParRates(model), include_principal=method.include_principal)
        collect, post = _sides(simm, SimmOnPaths(sensitivities, simm).net_sensitivities(today.block))
        version = simm.parameters.version
        rows = crif_rows(sensitivities, today.block)
        warnings = warnings + simm_warnings(method, simm=simm, portfolio=book.portfolio, market=model.market)
    return SimmResult(
        currency=model.market.base_currency,
        method=method.method,
        version=version,
        collect=collect,
        post=post,
        sensitivities=rows,
        warnings=warnings,
    )


def _sides(simm: Simm, risks: Mapping[str, NetSensitivities]) -> list[SideMargin]:
    by_class = {name: simm.components(risk) for name, risk in risks.items()}
    sides = []
    for side in range(2):
        parts: dict[str, float] = {}
        for product_class, both in by_class.items():
            parts[product_class] = np.asarray(simm.product_class_margin(both[side])).item()
            for risk_class, kind, amount in both[side]:
                name = f"{product_class}/{risk_class}"
                parts[f"{name}/{kind}"] = np.asarray(amount).item()
                parts[name] = parts.get(name, 0.0) + parts[f"{name}/{kind}"]
        sides.append(SideMargin(total=sum(parts[name] for name in by_class), parts=dict(sorted(parts.items()))))
    return sides
