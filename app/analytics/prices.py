"""What are these trades worth today?"""

from app.analytics.context import NO_LIMITS, Context
from app.engine.cash_flows import list_cash_flows
from app.engine.market_gaps import todays_warnings
from app.engine.markets import market_of
from app.engine.todays_cost import PRICES, resolve_within
from app.quant.products.listing import Listing
from app.quant.valuation.today import par_rates, todays_model, trade_values
from app.schemas.prices import PriceRequest, PriceResult, TradePrice
from app.schemas.references import inline


def price(request: PriceRequest, context: Context = NO_LIMITS) -> PriceResult:
    """Return each trade's risk-free value in the base currency, its par rate and, if asked for, its cash flows."""
    market = market_of(request).under(request.collateral_currency, "/collateral_currency")
    listing = Listing() if request.cash_flows else None  # filled as the trades are resolved
    portfolio = resolve_within(
        context.cost_limit,
        question=PRICES,
        trades=request.trades,
        market=market,
        at="/trades",
        listing=listing,
    )
    model = todays_model(portfolio, inline(request.model, "/model"), market)
    values = trade_values(portfolio, market, model.dynamics)
    rates = par_rates(portfolio, values, market)
    cash_flows = None if listing is None else list_cash_flows(listing, market)
    trades = [
        TradePrice(
            id=trade.id,
            npv=values[number],
            par_rate=rates[number],
            cash_flows=None if cash_flows is None else cash_flows[number],
        )
        for number, trade in enumerate(request.trades)
    ]
    return PriceResult(
        as_of=market.source.as_of,
        currency=market.base_currency,
        npv=values.sum(),
        trades=trades,
        calibration=model.calibration,
        warnings=todays_warnings(portfolio, market, model),
    )
