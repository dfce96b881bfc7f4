"""Each adjustment shared out among the trades, so that the shares sum to it.

CVA, DVA, FCA, FBA and ColVA follow Euler: a trade's share is its value on the paths and dates that count. Under a CSA
the margin held is shared in proportion to the values on which it was called (Pykhtin and Rosen 2010). What no trade's
value explains (minimum transfers, independent amounts, initial margin) goes in proportion to the shares' sizes.
MVA and KVA follow each trade's share of a regulatory add-on.
"""

import numpy as np

from app.quant.arrays import Floats
from app.quant.valuation.adjoint import TradeSums
from app.quant.xva.add_on_shares import kva_shares, mva_shares
from app.quant.xva.adjustments import INTEGRAND_OF, Charges, rates_of
from app.quant.xva.assessment import WEIGHT_OF, Assessment, Passes, path_weights
from app.quant.xva.exposure import Exposure
from app.quant.xva.holdings import BookHoldings


def allocate(holdings: BookHoldings, assessment: Assessment, charges: Charges, passes: Passes) -> dict[str, Floats]:
    """Return each adjustment's shares, by trade."""
    rates = {name: rate for name, rate in rates_of(holdings.terms).items() if name != "mva"}
    shares = dict(
        zip(rates, _euler(holdings, assessment=assessment, rates=rates, passes=passes) / assessment.paths, strict=True)
    )
    shares |= {
        name: charges.value(name) * shares_of(holdings)
        for name, shares_of in (("mva", mva_shares), ("kva", kva_shares))
        if name in charges.sums
    }
    for name, share in shares.items():
        sizes = np.abs(share) if share.any() else 1.0 * (holdings.book.portfolio.last_days > 0)
        share += (charges.value(name) - share.sum()) * sizes / max(sizes.sum(), 1e-300)
    return shares


def _euler(holdings: BookHoldings, assessment: Assessment, rates: dict[str, float], passes: Passes) -> Floats:
    terms = holdings.terms
    book = holdings.book
    world = holdings.world
    sums = TradeSums(book, len(rates))
    gross = np.zeros((len(rates), len(book.portfolio.trades)))
    for exposure in passes.over(holdings, work=lambda number: Exposure(holdings, number, terms), stage=0, stages=1):
        block = exposure.block
        by_kind = path_weights(exposure, assessment.log_survival)
        weights = {
            name: rate * block.discount * getattr(by_kind, WEIGHT_OF.get(INTEGRAND_OF[name], "both_alive"))
            for name, rate in rates.items()
        }
        jumped = world.at_default(block) if world.has_jumps else block
        if terms.netting:
            on_value, on_call = _slopes(exposure, weights)
            if jumped is not block:  # CVA, which comes first, sees the value after the jump and the call before it
                sums.add(jumped, on_value * (np.arange(len(rates)) == 0)[:, None, None])
                on_value[0] = 0.0
            sums.add(block, on_value + on_call)
            continue
        for source, names in ((jumped, ["cva"]), (block, list(rates)[1:])):
            for trade, values in book.trade_values(source):
                for name in names:
                    owed = np.maximum(values if name in ("cva", "fca") else -values, 0.0)
                    gross[list(rates).index(name), trade] += np.vdot(weights[name], owed)
    return sums.result() if terms.netting else gross


def _slopes(exposure: Exposure, weights: dict[str, Floats]) -> tuple[Floats, Floats]:
    """Return each term's weight on the set's value by row and path: at close-out, and where margin was called."""
    timeline = exposure.timeline
    csa = exposure.terms.csa
    integrands = {
        "cva": exposure.at_default,
        "dva": exposure.negative,
        "fca": exposure.unsecured[0],
        "fba": exposure.unsecured[1],
    }
    on_value, on_call = np.zeros((2, len(weights), *exposure.block.shape))
    called = timeline.call_rows[timeline.last_call]
    if csa is not None:
        value = exposure.values.net[called]
        covered = np.divide(exposure.variation, value, out=np.zeros_like(value), where=value != 0)
        covered = np.clip(covered, 0.0, 1.0) / (1 - csa.haircut)
    for number, (name, weight) in enumerate(weights.items()):
        slope = -weight
        if name != "colva":
            slope = weight * integrands[name].sign * (integrands[name].array() > 0)
            on_value[number, timeline.exposure_rows] = slope
        if csa is not None:
            np.subtract.at(on_call[number], called, slope * covered)
    return on_value, on_call
