"""The markets on the way from one day's to another's. Each has one more kind of quote from the later day."""

from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from app.engine.explain.rolled import VOLATILITIES, rolled
from app.engine.markets import checked_view
from app.quant.curves.fx_spots import chain_fx_rates, quoted_pair
from app.quant.curves.market_view import MarketView
from app.quant.curves.reference_data import ReferenceData
from app.schemas.curves import Curve
from app.schemas.errors import InputError
from app.schemas.explain import Cause
from app.schemas.market import Market

Fixings = Mapping[str, Mapping[date, float]]


class MarketStep(NamedTuple):
    cause: Cause
    market: MarketView | InputError  # or why that mixture cannot be built


@lru_cache(maxsize=2)  # a book's netting sets all have the same two
def market_steps(first: MarketView, last: MarketView) -> list[MarketStep]:
    """Return a step for each cause that has changed. Entries that only the earlier market has stay until the end."""
    earlier = first.source
    later = last.source
    steps = []
    market = earlier
    if earlier.as_of != later.as_of:
        fixings = _joined(_known_to(earlier, later.fixings), earlier.fixings)
        try:
            view = rolled(earlier, later, fixings)
            steps.append(MarketStep("time", view))
            market = view.source
        except InputError as error:
            steps.append(MarketStep("time", error))
            market = earlier.model_copy(update={"as_of": later.as_of, "fixings": fixings})

    # The earlier trades may need old fixings that the later market has let go. Its own day's are for it to give.
    past = {
        name: {day: each for day, each in own.items() if day < later.as_of} for name, own in earlier.fixings.items()
    }
    for cause, fields in _changes(earlier, later).items():
        moved = market.model_copy(update=fields)
        moved = moved.model_copy(update={"fixings": _known_to(moved, _joined(past, later.fixings))})
        if moved != market:
            steps.append(MarketStep(cause, _built(moved)))
        market = moved
    return steps


def _changes(earlier: Market, later: Market) -> dict[Cause, dict[str, Any]]:
    """Return the fields that each cause sets. A fixing that has been corrected goes with the curves."""
    fx_rates = _at_earlier_levels(earlier, later)
    conventions = {field: getattr(later, field) for field in ("discounting", "indices", "calendars")}
    curves = {name: _at_spot(curve, fx_rates, quoted_at=later.fx_rates) for name, curve in later.curves.items()}
    return {
        "curves": conventions | {"curves": curves, "fx_rates": fx_rates},
        "fx": {"curves": later.curves, "fx_rates": later.fx_rates, "fx_rates_for": later.fx_rates_for},
        "equities": {"equities": earlier.equities | later.equities},
        "credit": {"credit": earlier.credit | later.credit},
        "volatilities": {field: getattr(later, field) for field in VOLATILITIES},
    }


def _at_earlier_levels(earlier: Market, later: Market) -> dict[str, float]:
    """Return the later market's pairs at the earlier one's rates. A currency that is new has its later price."""
    before, after = (chain_fx_rates(each.fx_rates, each.base_currency, "") for each in (earlier, later))
    prices = after | before

    def level(pair: str) -> float:
        if pair in earlier.fx_rates or pair[:3] not in after:
            return earlier.fx_rates.get(pair, later.fx_rates[pair])
        return prices[pair[:3]].rate / prices[pair[3:]].rate

    return {pair: level(pair) for pair in later.fx_rates}


def _at_spot(curve: Curve, fx_rates: Mapping[str, float], *, quoted_at: Mapping[str, float]) -> Curve:
    """FX forwards and points move in proportion to their spot, so that the curve stays as it is."""
    pair = quoted_pair(curve.currency or "", curve.collateral_currency or "", quoted_at)
    if pair is None:
        return curve
    ratio = fx_rates[pair] / quoted_at[pair]
    forms = {form: quotes for form in ("fx_forwards", "fx_points") if (quotes := getattr(curve, form)) is not None}
    return curve.model_copy(
        update={form: {key: quote * ratio for key, quote in quotes.items()} for form, quotes in forms.items()}
    )


def _joined(fixings: Fixings, winning: Fixings) -> Fixings:
    return {name: {**fixings.get(name, {}), **winning.get(name, {})} for name in {**fixings, **winning}}


def _known_to(market: Market, fixings: Fixings) -> Fixings:
    """Leave out the series of an equity, say, that the market does not have yet."""
    data = ReferenceData(market)
    return {name: series for name, series in fixings.items() if data.may_have_fixings(name)}


def _built(market: Market) -> MarketView | InputError:
    try:
        return checked_view(market, root="")
    except InputError as error:
        return error
