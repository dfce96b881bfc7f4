"""CDS and par swaps whose gains offset the rise in CVA, quote by quote.

With D the hedges' gains per unit of notional, a column for each, and c the rises in CVA, the notionals n minimise
|D n - c|. A hedge that is itself a quoted instrument moves with its own quote alone, so there the answer is exact.
"""

from collections import defaultdict
from collections.abc import Mapping

from app.engine.hedges.cds import cds_hedges
from app.engine.hedges.swaps import swap_hedges
from app.engine.quote_gradients import QuoteKey
from app.quant.curves.market_view import MarketView
from app.schemas.hedges import HedgedRisk, Hedges


def hedges_of(cva_changes: Mapping[QuoteKey, float], market: MarketView, *, own_credit: str | None) -> Hedges:
    """Return the hedges for the rise in CVA per basis point of each quote. The bank cannot trade its own CDS."""
    cds, cds_gains = cds_hedges(cva_changes, market, own_credit=own_credit)
    swaps, swap_gains = swap_hedges(cva_changes, market)
    gains = cds_gains | swap_gains

    quotes = defaultdict(list)
    for key in {**cva_changes, **gains}:
        if key[0] in ("curves", "credit"):
            quotes[key[:2]].append(key)
    risks = [
        HedgedRisk(
            risk="curves" if risk == "curves" else "credit",
            name=name,
            net=sum(cva_changes.get(key, 0.0) for key in keys),
            gross=sum(abs(cva_changes.get(key, 0.0)) for key in keys),
            gross_after=sum(abs(cva_changes.get(key, 0.0) - gains.get(key, 0.0)) for key in keys),
        )
        for (risk, name), keys in quotes.items()
    ]
    return Hedges(cds=cds, swaps=swaps, risks=[each for each in risks if each.gross])
