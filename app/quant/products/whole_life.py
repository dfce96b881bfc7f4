"""A trade written on a day before any of its dates, so that none of its flows has been paid or has fixed."""

import re
from datetime import date

from app.quant.curves.without_market import WithoutMarket
from app.quant.products.builder import Builder
from app.quant.products.catalogue import product_of
from app.quant.products.resolution import write_payments
from app.schemas.base import FIRST_YEAR, LAST_YEAR
from app.schemas.index_names import index_fields
from app.schemas.market import Market
from app.schemas.trades import Trade

_DATE = re.compile(r'"([0-9]{4})-[0-9]{2}-[0-9]{2}"')
_YEARS_BEFORE = 3  # enough for a rate that is observed a period early


def write_whole_life(trade: Trade, market: Market | None = None) -> tuple[Builder, list[str]]:
    """Return a builder with a stored trade's legs and payments, and the indices and calendars that were guessed."""
    years = [int(year) for year in _DATE.findall(trade.model_dump_json(exclude={"id", "desk"}, exclude_unset=True))]
    first_year = min((year for year in years if FIRST_YEAR <= year <= LAST_YEAR), default=FIRST_YEAR)
    data = WithoutMarket(date(first_year - _YEARS_BEFORE, 1, 1), index_fields(trade), market)
    builder = Builder(data)
    builder.begin("")
    product_of(trade).write_schedule(builder)
    write_payments(trade, builder)
    return builder, data.guessed
