"""Saito (2016) eq. (2): each adjustment is a rate, times a weight by date, times a discounted expectation."""

from dataclasses import dataclass

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.xva.assessment import Assessment
from app.quant.xva.statistics import estimate
from app.quant.xva.terms import Terms
from app.quant.xva.weights import integration_weights
from app.schemas.xva_result import Adjustments

NAMES = ("cva", "dva", "fca", "fba", "colva", "mva", "kva")


@dataclass(frozen=True, eq=False)
class Charges:
    """Each adjustment that has inputs, as sums over each replicate's paths."""

    sums: dict[str, Floats]
    paths: int
    funding_benefit: bool

    @property
    def total(self) -> Floats:
        benefit = self.sums.get("fba" if self.funding_benefit else "dva", 0.0)
        return benefit - np.sum(
            [self.sums[name] for name in ("cva", "fca", "colva", "mva", "kva") if name in self.sums], 0
        )

    def report(self) -> Adjustments:
        terms = {name: estimate(self.sums[name], self.paths) if name in self.sums else None for name in NAMES}
        return Adjustments.model_validate(terms | {"total": estimate(self.total, self.paths)})


def charges(assessment: Assessment, terms: Terms) -> Charges:
    dates, tally = assessment.dates, assessment.tally
    bank = np.zeros(len(dates)) if terms.bank is None else terms.bank.survival.log(dates)
    weights = integration_weights(dates, terms.counterparty.survival.log(dates)[:, None], bank[:, None], terms.method)
    rates = {
        "cva": (1 - terms.counterparty.recovery, "positive", weights.counterparty_default),
        "dva": (terms.bank and 1 - terms.bank.recovery, "negative", weights.bank_default),
        "fca": (terms.funding_spread, "positive", weights.both_alive),
        "fba": (terms.lending_spread, "negative", weights.both_alive),
        "colva": (terms.csa and terms.csa.collateral_spread, "collateral", weights.both_alive),
    }
    sums = {name: rate * (weight[:, 0] @ tally[of]) for name, (rate, of, weight) in rates.items() if rate is not None}
    return Charges(sums, assessment.paths, terms.method.funding_benefit)


def effective_epe(dates: Ints, expected_exposure: Floats, last_day: int) -> float:
    """Return Basel's effective EPE: the running maximum, averaged over a year or the life if that is shorter."""
    horizon = min(DAYS_PER_YEAR, max(last_day, 1), dates[-1])
    return float(np.maximum.accumulate(expected_exposure)[1:] @ np.diff(np.minimum(dates, horizon)) / horizon)
