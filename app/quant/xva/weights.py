"""The weight that each date's discounted exposure has in an adjustment."""

from dataclasses import dataclass

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.xva.terms import XvaTerms


@dataclass(frozen=True, eq=False)
class Weights:
    """Each has shape (dates, 1), or (dates, paths) when the counterparty's survival depends on the path."""

    counterparty_default: Floats  # probability
    bank_default: Floats  # probability
    both_alive: Floats  # years


def weights_for(dates: Ints, terms: XvaTerms, counterparty: Floats | None = None) -> Weights:
    """Return the weights. The logarithm of the counterparty's survival may be given by date and path."""
    if counterparty is None:
        counterparty = terms.counterparty.survival.log(dates)[:, None]
    method = terms.method
    bank = (np.zeros(len(dates)) if terms.bank is None else terms.bank.survival.log(dates))[:, None]
    their_hazard = -np.diff(counterparty, axis=0)
    our_hazard = -np.diff(bank, axis=0)
    alive = np.exp(counterparty + bank)
    if method.survival == "independent":
        theirs = -np.diff(np.exp(counterparty), axis=0)
        ours = -np.diff(np.exp(bank), axis=0)
    else:  # with constant hazard rates, each party's share of first defaults is its share of the hazard
        first = -np.diff(alive, axis=0) / np.maximum(their_hazard + our_hazard, 1e-300)
        theirs = first * their_hazard
        ours = first * our_hazard

    years = np.diff(dates)[:, None] / DAYS_PER_YEAR
    if method.integration == "end_of_period":
        return Weights(*(np.pad(each, ((1, 0), (0, 0))) for each in (theirs, ours, alive[:-1] * years)))
    return Weights(_halved(theirs), _halved(ours), alive * _halved(years))


def _halved(by_period: Floats) -> Floats:
    """Give half of each period's weight to each of its ends."""
    out = np.zeros((len(by_period) + 1, by_period.shape[1]))
    out[1:] = by_period / 2
    out[:-1] += by_period / 2
    return out
