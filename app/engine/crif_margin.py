"""The initial margin of CRIF rows: for each portfolio and side, the largest that any of its regulations asks."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date

from app.engine.todays_cost import check_calculations_cost, check_crif_cost
from app.engine.todays_margin import report_sides
from app.quant.margin.crif.add_ons import AddOns, add_ons
from app.quant.margin.crif.netting import net_rows
from app.quant.margin.crif.portfolios import NO_REGULATION, Portfolio, RowNumbers, portfolios_of
from app.quant.margin.crif.remarks import regulation_warnings, row_warnings
from app.quant.margin.crif.rows import AddOnRow, CheckedRow, RowReader, ScheduleNotional, SensitivityRow
from app.quant.margin.crif.schedule import schedule_margins
from app.quant.margin.parameters import parameters_of, version_warnings
from app.quant.margin.sides import CollectAndPost
from app.quant.margin.simm import Simm
from app.schemas.margin import PortfolioMargin, SideMargin, SimmRequest, SimmResult

_MOST_PORTFOLIO_WARNINGS = 20


def crif_margin(request: SimmRequest, cost_limit: float) -> SimmResult:
    """Return the margin in US dollars."""
    rows = request.crif
    assert rows is not None
    as_of = request.as_of
    parameters = parameters_of(request, as_of, at="")
    simm = Simm(parameters, calculation_currency=request.calculation_currency or "USD", per_usd=1.0)
    check_crif_cost(len(rows), cost_limit)
    checked = RowReader(rows, parameters=parameters, as_of=as_of, fx_rates=request.fx_rates).checked_rows()
    portfolios = portfolios_of(rows)

    # Most regulations, and both sides, usually have the same rows. Each such set is calculated once.
    by_regulation = [side for portfolio in portfolios for side in portfolio.by_regulation]
    row_sets = dict.fromkeys(numbers for side in by_regulation for numbers in side.values())
    check_calculations_cost(([checked[number] for number in numbers] for numbers in row_sets), cost_limit)
    margins = {numbers: _calculate([checked[number] for number in numbers], simm, as_of) for numbers in row_sets}
    answers = [_portfolio_margin(portfolio, margins) for portfolio in portfolios]

    has_simm = any(isinstance(row, SensitivityRow | AddOnRow) for row in checked)
    is_schedule = not has_simm and any(isinstance(row, ScheduleNotional) for row in checked)
    return SimmResult(
        as_of=as_of,
        currency="USD",
        method="schedule" if is_schedule else "simm",
        version=None if is_schedule else parameters.version,
        collect=_added_up([answer.collect for answer in answers]),
        post=_added_up([answer.post for answer in answers]),
        portfolios=answers,
        sensitivities=None,
        warnings=[
            *([] if is_schedule else version_warnings(request, as_of)),
            *row_warnings(rows, checked, simm=simm, as_of=as_of),
            *regulation_warnings(name for side in by_regulation for name in side),
            *_portfolio_warnings(portfolios),
        ],
    )


def _calculate(rows: Sequence[CheckedRow], simm: Simm, as_of: date | None) -> CollectAndPost[SideMargin]:
    """Return SIMM with its add-ons, plus the schedule's margin."""
    by_simm = report_sides(simm, net_rows(rows, simm))
    by_schedule = schedule_margins(rows, as_of)
    additions = add_ons(rows)
    return CollectAndPost(
        collect=_whole_side(by_simm.collect, additions, by_schedule.collect),
        post=_whole_side(by_simm.post, additions, by_schedule.post),
    )


def _whole_side(by_simm: SideMargin, additions: AddOns, by_schedule: Mapping[str, float]) -> SideMargin:
    parts = dict(by_simm.parts)
    for product_class, multiplier in additions.multipliers.items():
        if product_class in parts:
            parts[f"{product_class}/Multiplier"] = (multiplier - 1) * parts[product_class]
            parts[product_class] *= multiplier
    for name, amounts in (("AddOn", additions.amounts), ("Schedule", by_schedule)):
        if amounts:
            parts[name] = sum(amounts.values())
            parts |= {f"{name}/{part}": amount for part, amount in amounts.items()}
    total = sum(amount for name, amount in parts.items() if "/" not in name)
    return SideMargin(total=total, parts=dict(sorted(parts.items())))


def _portfolio_margin(
    portfolio: Portfolio, margins: Mapping[RowNumbers, CollectAndPost[SideMargin]]
) -> PortfolioMargin:
    rows = portfolio.by_regulation
    return PortfolioMargin(
        id=portfolio.id,
        agreement=portfolio.agreement,
        collect=_largest({regulation: margins[numbers].collect for regulation, numbers in rows.collect.items()}),
        post=_largest({regulation: margins[numbers].post for regulation, numbers in rows.post.items()}),
    )


def _largest(by_regulation: Mapping[str, SideMargin]) -> SideMargin:
    if not by_regulation:
        return SideMargin(total=0.0, parts={})
    totals = {regulation: margin.total for regulation, margin in by_regulation.items()}
    called = max(totals, key=totals.__getitem__)
    if called == NO_REGULATION:
        return by_regulation[called]
    return by_regulation[called].model_copy(update={"regulation": called, "by_regulation": totals})


def _added_up(margins: Sequence[SideMargin]) -> SideMargin:
    """Portfolios do not offset each other."""
    if len(margins) == 1:
        return margins[0]
    parts: Counter[str] = Counter()
    for margin in margins:
        parts.update(margin.parts)
    return SideMargin(total=sum(margin.total for margin in margins), parts=dict(sorted(parts.items())))


def _portfolio_warnings(portfolios: Sequence[Portfolio]) -> list[str]:
    if len(portfolios) == 1:
        return portfolios[0].warnings
    own = [f"portfolio {portfolio.id}: {warning}" for portfolio in portfolios for warning in portfolio.warnings]
    if len(own) > _MOST_PORTFOLIO_WARNINGS:
        own[_MOST_PORTFOLIO_WARNINGS:] = [f"{len(own) - _MOST_PORTFOLIO_WARNINGS:,} more such warnings are not shown"]
    sums = f"the rows are of {len(portfolios):,} portfolios: collect and post are their sums, and portfolios has each"
    return [sums, *own]
