"""The weight that each date's discounted exposure has in an adjustment."""

from dataclasses import dataclass

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.simulation.block import PathBlock
from app.quant.xva.adjustments import ByAdjustment
from app.quant.xva.profiles import Integrands
from app.quant.xva.terms import XvaTerms


@dataclass(frozen=True, eq=False)
class Weights:
    """Each has shape (dates, 1), or (dates, paths) when the counterparty's survival depends on the path."""

    counterparty_default: Floats  # the probability that it defaults around the date
    bank_default: Floats  # likewise
    both_alive: Floats  # the years around the date, times the probability that neither has defaulted

    def by_integrand(self) -> Integrands[Floats]:
        """A loss at default is weighted by the probability of that default, and a running cost by the time it runs."""
        return Integrands(
            at_default=self.counterparty_default,
            negative=self.bank_default,
            positive=self.both_alive,
            borrowed=self.both_alive,
            lent=self.both_alive,
            collateral=self.both_alive,
            margin_posted=self.both_alive,
            margin_received=self.both_alive,
            ccr_capital=self.both_alive,
            cva_capital=self.both_alive,
            leverage_exposure=self.both_alive,
        )

    def by_adjustment(self) -> ByAdjustment[Floats]:
        """Return the weights of the adjustments that are on the exposure or the collateral: all but MVA and KVA."""
        weights = self.by_integrand()
        return ByAdjustment(
            cva=weights.at_default,
            dva=weights.negative,
            fca=weights.borrowed,
            fba=weights.lent,
            colva=weights.collateral,
        )


def integration_weights(dates: Ints, terms: XvaTerms, log_survival: Floats | None = None) -> Weights:
    """Return the weights of the trapezoid rule or, if `method.integration` says so, of each period's end.

    With S the counterparty's survival and S_b the bank's, the counterparty defaults in period i with probability

        S[i-1] - S[i]                                              if the two are taken apart (`independent`)
        (S[i-1] S_b[i-1] - S[i] S_b[i]) x h[i] / (h[i] + h_b[i])   if only the first default counts

    where h is each one's cumulative hazard over the period. The second is exact for constant hazard rates.

    Args:
        log_survival: log S by date and path, under wrong-way risk. Left out, it is the credit curve's.
    """
    theirs = terms.counterparty.survival.log(dates)[:, None] if log_survival is None else log_survival
    ours = np.zeros((len(dates), 1)) if terms.bank is None else terms.bank.survival.log(dates)[:, None]
    both_alive = np.exp(theirs + ours)
    if terms.method.survival == "independent":
        their_default = -np.diff(np.exp(theirs), axis=0)
        our_default = -np.diff(np.exp(ours), axis=0)
    else:
        their_hazard = -np.diff(theirs, axis=0)
        our_hazard = -np.diff(ours, axis=0)
        per_unit_of_hazard = -np.diff(both_alive, axis=0) / np.maximum(their_hazard + our_hazard, 1e-300)
        their_default = per_unit_of_hazard * their_hazard
        our_default = per_unit_of_hazard * our_hazard

    years = np.diff(dates)[:, None] / DAYS_PER_YEAR
    if terms.method.integration == "end_of_period":
        return Weights(_at_end(their_default), _at_end(our_default), _at_end(both_alive[:-1] * years))
    return Weights(_halved(their_default), _halved(our_default), both_alive * _halved(years))


def block_weights(block: PathBlock, terms: XvaTerms, log_survival: Floats | None) -> Weights:
    """Return the weights on one block, given log survival on all the paths if it depends on them."""
    first = block.paths.first
    on_block = None if log_survival is None else log_survival[:, first : first + block.shape[1]]
    return integration_weights(block.model.timeline.dates, terms, on_block)


def _at_end(by_period: Floats) -> Floats:
    """Give each period's weight to its last date."""
    out = np.zeros((len(by_period) + 1, by_period.shape[1]))
    out[1:] = by_period
    return out


def _halved(by_period: Floats) -> Floats:
    """Give half of each period's weight to each of its ends."""
    out = np.zeros((len(by_period) + 1, by_period.shape[1]))
    out[1:] = by_period / 2
    out[:-1] += by_period / 2
    return out
