"""Saito (2016) eq. (2): each adjustment is a rate, times a weight by date, times a discounted expectation."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats, Ints
from app.quant.capital.regulatory_cva import SpreadVar
from app.quant.curves.market_view import MarketView
from app.quant.xva.assessment import WEIGHT_OF, Assessment
from app.quant.xva.statistics import estimate
from app.quant.xva.terms import XvaTerms
from app.quant.xva.weights import Weights, weights_for
from app.schemas.capital import AdvancedCvaCapital
from app.schemas.xva_result import Adjustments, KvaBreakdown

NAMES = ("cva", "dva", "fca", "fba", "colva", "mva", "kva")
INTEGRAND_OF = {
    "cva": "at_default",
    "dva": "negative",
    "fca": "borrowed",
    "fba": "lent",
    "colva": "collateral",
    "mva": "posted",
}


def signs_in_total(terms: XvaTerms) -> dict[str, float]:
    benefit = "fba" if terms.method.funding_benefit else "dva"
    return dict.fromkeys(("cva", "fca", "colva", "mva", "kva"), -1.0) | {benefit: 1.0}


def rates_of(terms: XvaTerms) -> dict[str, float]:
    """Return the rate that multiplies each adjustment but KVA, if it has inputs."""
    rates = {
        "cva": 1 - terms.counterparty.recovery,
        "dva": None if terms.bank is None else 1 - terms.bank.recovery,
        "fca": terms.funding_spread,
        "fba": terms.lending_spread,
        "colva": None if terms.csa is None else terms.csa.collateral_spread,
        "mva": None if terms.initial_margin is None else terms.funding_spread,
    }
    return {name: rate for name, rate in rates.items() if rate is not None}


@dataclass(frozen=True, eq=False)
class Charges:
    """Each adjustment that has inputs, their total, and KVA's parts, as sums over each replicate's paths."""

    sums: dict[str, Floats]
    paths: int

    def __sub__(self, other: "Charges") -> "Charges":
        return Charges({name: sums - other.sums[name] for name, sums in self.sums.items()}, self.paths)

    def value(self, name: str) -> float:
        return float(self.sums[name].sum() / self.paths)

    def report(self) -> Adjustments:
        return Adjustments.model_validate({name: self._estimate(name) for name in (*NAMES, "total")})

    def kva_breakdown(self) -> KvaBreakdown | None:
        if "kva" not in self.sums:
            return None
        binding = "leverage" if self.sums["kva"] is self.sums.get("kva_leverage") else "risk_weighted_assets"
        parts = {name: self._estimate(f"kva_{name}") for name in ("ccr", "cva", "leverage")}
        return KvaBreakdown.model_validate(parts | {"binding": binding})

    def _estimate(self, name: str) -> object:
        return estimate(self.sums[name], self.paths) if name in self.sums else None


def _integral(assessment: Assessment, weights: Weights, name: str) -> Floats:
    if assessment.weighted:
        return assessment.weighted[name].sum(axis=0)
    return getattr(weights, WEIGHT_OF.get(name, "both_alive"))[:, 0] @ assessment.discounted[name]


def counterparty_total(
    assessment: Assessment, terms: XvaTerms, funding_spread: float | None, collateral_spread: float | None
) -> float:
    """Return the total adjustment as the counterparty would compute it, with its own spreads and without capital."""
    rates = rates_of(terms)
    funding = funding_spread or 0.0
    weighted = {
        "negative": -rates.get("dva", 0.0),
        **({"borrowed": funding} if terms.method.funding_benefit else {"at_default": rates["cva"]}),
        "lent": -funding,
        "collateral": rates.get("colva", 0.0) if collateral_spread is None else collateral_spread,
        "received": -funding,
    }
    integral = partial(_integral, assessment, weights_for(assessment.dates, terms))
    return (
        sum(rate * float(integral(name).sum()) for name, rate in weighted.items() if name in assessment.discounted)
        / assessment.paths
    )


def charges(assessment: Assessment, terms: XvaTerms, market: MarketView) -> Charges:
    """Weights come last, so other credit curves and spreads need no new pass, unless default depends on the path."""
    weights = weights_for(assessment.dates, terms)
    integral = partial(_integral, assessment, weights)
    sums = {name: rate * integral(INTEGRAND_OF[name]) for name, rate in rates_of(terms).items()}
    if (capital := terms.capital) is not None:
        sums["kva_ccr"] = capital.cost_of_capital * integral("ccr")
        if isinstance(capital.cva_capital, AdvancedCvaCapital):
            held = advanced_cva_capital(assessment, terms, market)[0]
            discount = market.discount(market.base_currency)(assessment.dates)
            sums["kva_cva"] = capital.cost_of_capital * (weights.both_alive[:, 0] * discount) @ held
        elif capital.cva_capital is not None:
            sums["kva_cva"] = capital.cost_of_capital * integral("cva")
        sums["kva"] = sums["kva_ccr"] + sums.get("kva_cva", 0.0)
        if (leverage := capital.leverage) is not None:
            cost = capital.cost_of_capital if leverage.cost_of_capital is None else leverage.cost_of_capital
            sums["kva_leverage"] = cost * leverage.ratio * integral("leverage")
            sums["kva"] = max(sums["kva"], sums["kva_leverage"], key=lambda each: float(each.sum()))  # eq. (30)
    sums["total"] = np.sum([sign * sums[name] for name, sign in signs_in_total(terms).items() if name in sums], axis=0)
    return Charges(sums, assessment.paths)


def spread_vars(method: AdvancedCvaCapital, terms: XvaTerms, as_of: int) -> list[SpreadVar]:
    names = ("spread_scenarios", "stressed_spread_scenarios")
    return [
        SpreadVar(
            scenarios=getattr(method, name), credit=terms.counterparty, as_of=as_of, at=f"/capital/cva_capital/{name}"
        )
        for name in names
    ]


def advanced_cva_capital(assessment: Assessment, terms: XvaTerms, market: MarketView) -> tuple[Floats, Floats, Floats]:
    """Return the capital held, the VaR and the stressed VaR, by date and replicate.

    VaR is all but linear in exposure, so its expectation on a later date is taken on today's expected exposure.
    """
    assert terms.capital is not None and isinstance(terms.capital.cva_capital, AdvancedCvaCapital)
    method = terms.capital.cva_capital
    discount = market.discount(market.base_currency)(assessment.dates)
    exposure = assessment.plain["positive"]
    current, stressed = spread_vars(method, terms, market.as_of)
    var = current.by_date(assessment.dates, exposure, discount)
    stressed_var = stressed.by_date(assessment.dates, assessment.plain.get("stressed", exposure), discount)
    return 12.5 * terms.capital.capital_ratio * method.multiplier * (var + stressed_var), var, stressed_var


def effective_epe(dates: Ints, expected_exposure: Floats, last_day: int) -> float:
    """Return Basel's effective EPE: the running maximum, averaged over a year or the life if that is shorter."""
    horizon = min(DAYS_PER_YEAR, max(last_day, 1), dates[-1])
    return float(np.maximum.accumulate(expected_exposure)[1:] @ np.diff(np.minimum(dates, horizon)) / horizon)
