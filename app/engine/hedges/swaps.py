"""The par swaps that hedge each index's curve: those that it is quoted by, and whole years near its other quotes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.engine.hedges.notionals import fit_notionals
from app.engine.quote_gradients import QuoteKey
from app.quant.adjoint.curve_quotes import rate_curve_quotes
from app.quant.adjoint.portfolio import differentiate_value
from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.curves.instruments.swaps import spot_day
from app.quant.curves.market_view import MarketView
from app.quant.dates.days import read_day, to_date
from app.quant.products.resolution import resolve_trades
from app.quant.valuation.today import flow_values, par_rates, todays_model
from app.schemas.hedges import SwapHedge
from app.schemas.model import Model
from app.schemas.trades import Swap

_USUAL_YEARS = 5  # for a curve that is given by one number
_LONGEST_YEARS = 60
_NEAR_DAYS = 182  # a quote that ends this near to a quoted swap is hedged with that swap
_SWAP_QUOTES = ("swap_rates", "basis_spreads")


class _Candidate(NamedTuple):
    tenor: str
    swap: Swap  # a payer of unit notional


def swap_hedges(
    cva_changes: Mapping[QuoteKey, float], market: MarketView
) -> tuple[list[SwapHedge], dict[QuoteKey, float]]:
    """Return the hedges, and their gains by quote. A currency's are fitted together, since its curves are linked."""
    indices = defaultdict(list)
    for name in dict.fromkeys(name for (risk, name, _), change in cva_changes.items() if risk == "curves" and change):
        if name in market.indices and market.has_fx_rate(market.indices[name].currency):
            indices[market.indices[name].currency].append(name)

    hedges: list[SwapHedge] = []
    gains: dict[QuoteKey, float] = defaultdict(float)
    for currency, names in indices.items():
        cleared = market.under(currency, "")
        candidates = _at_par([each for name in names for each in _candidates(name, cleared)], cleared)
        fit = fit_notionals(_derivatives([each.swap for each in candidates], cleared), cva_changes)
        for key, gain in fit.gains.items():
            gains[key] += gain
        hedges += [
            SwapHedge.model_validate(
                swap.model_dump(include={"index", "start", "maturity", "currency", "fixed_rate"})
                | {"tenor": tenor, "notional": abs(notional), "dv01": gain}
                | {"direction": "pay_fixed" if notional > 0 else "receive_fixed"}
            )
            for (tenor, swap), notional, gain in zip(candidates, fit.notionals, fit.parallel_gains, strict=True)
            if notional
        ]
    return hedges, gains


def _candidates(name: str, market: MarketView) -> Iterator[_Candidate]:
    spot = spot_day(name, market)
    for tenor in _tenors(name, market):
        first, _, maturity = tenor.rpartition("/")
        swap = Swap(
            id=f"{name} {tenor}",
            type="swap",
            currency=market.indices[name].currency,
            notional=1.0,
            start=str(to_date(read_day(first, spot, "") if first else spot)),
            maturity=maturity,
            direction="pay_fixed",
            fixed_rate=0.0,
            index=name,
        )
        yield _Candidate(tenor, swap)


def _tenors(name: str, market: MarketView) -> list[str]:
    """Return the keys of a curve's swaps, in order of maturity."""
    terms = market.source.curves[name]
    swaps: dict[int, str] = {}
    if terms.quoted:
        quotes = market.curves.instruments(name).quotes
        swaps = {each.pillar: each.key for each in quotes if each.field in _SWAP_QUOTES}
        other_days = [each.pillar for each in quotes if each.field not in _SWAP_QUOTES]
    elif isinstance(given := terms.zero_rates or terms.discount_factors or terms.zero_spreads, Mapping):
        other_days = [read_day(key, market.as_of, "") - market.as_of for key in given]
    else:
        return [f"{_USUAL_YEARS}Y"]
    for day in other_days:
        years = min(max(round(day / DAYS_PER_YEAR), 1), _LONGEST_YEARS)
        if all(abs(years * DAYS_PER_YEAR - pillar) > _NEAR_DAYS for pillar in swaps):
            swaps[round(years * DAYS_PER_YEAR)] = f"{years}Y"
    return [swaps[day] for day in sorted(swaps)]


def _at_par(candidates: Sequence[_Candidate], market: MarketView) -> list[_Candidate]:
    portfolio = resolve_trades([each.swap for each in candidates], market, "")
    rates = par_rates(portfolio, flow_values(portfolio, market), market)
    return [
        _Candidate(tenor, swap.model_copy(update={"fixed_rate": rate}))
        for (tenor, swap), rate in zip(candidates, rates, strict=True)
    ]


def _derivatives(swaps: Sequence[Swap], market: MarketView) -> dict[QuoteKey, Floats]:
    """Return the derivatives of the swaps' values by each quote that they depend on: shape (swaps,)."""
    by_logs: dict[str, Floats] = {}
    for number, swap in enumerate(swaps):
        portfolio = resolve_trades([swap], market, "")
        gradient = differentiate_value(portfolio, market, todays_model(portfolio, Model(), market).dynamics)
        for curve, column in gradient.log_discount.items():
            by_logs.setdefault(curve, np.zeros((len(column), len(swaps))))[:, number] = column[:, 0]
    by_quote = rate_curve_quotes(by_logs, market)
    return {("curves", curve, label): each for curve, own in by_quote.items() for label, each in own.items()}
