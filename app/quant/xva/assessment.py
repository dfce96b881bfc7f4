"""The passes over the paths that turn holdings into sums by date and replicate."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from app.quant.arrays import Floats, Ints
from app.quant.capital.imm import Basis, ForwardEepe, Regression
from app.quant.xva.capital_on_paths import CapitalOnPaths, observe
from app.quant.xva.exposure import Exposure
from app.quant.xva.position import Holdings
from app.quant.xva.statistics import Integrand, UpperQuantile
from app.quant.xva.terms import XvaTerms
from app.quant.xva.weights import Weights, weights_for
from app.quant.xva.wrong_way import path_survival

T = TypeVar("T")
H = TypeVar("H", bound=Holdings, covariant=True)
Tally = dict[str, Floats]
# The weight with which each integrand enters its adjustment.
WEIGHT_OF = {"at_default": "counterparty_default", "negative": "bank_default"}


@dataclass(frozen=True, eq=False)
class Views(Generic[H]):
    """The same trades under each measure that a request needs."""

    pricing: H
    physical: H | None = None
    stressed: H | None = None

    def join(self, other: "Views[Holdings]", combine: Callable[[Any, Any], Holdings]) -> "Views[Holdings]":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Views(*(mine and combine(mine, theirs) for mine, theirs in pairs))


@dataclass(frozen=True, eq=False)
class Assessment:
    """Sums over each replicate's paths, shape (dates, replicates).

    `discounted` and `plain` are by integrand. Under wrong-way risk, `weighted` has the discounted integrands times
    each path's own integration weights, and `log_survival` that path's survival.
    """

    dates: Ints
    paths: int
    discounted: Tally = field(default_factory=dict)
    plain: Tally = field(default_factory=dict)
    weighted: Tally = field(default_factory=dict)
    pfe: Floats | None = None
    log_survival: Floats | None = None

    def mean(self, sums: Floats) -> Floats:
        return sums.sum(axis=1) / self.paths


@dataclass(frozen=True)
class Passes:
    """How to go over the blocks. `map` may spread them over threads, but returns them in order."""

    progress: Callable[[float], None]
    map: Callable[..., Iterable[object]] = map

    def over(self, holdings: Holdings, work: Callable[[int], T], stage: int, stages: int) -> Iterator[T]:
        count = len(holdings.world.source)
        for number, outcome in enumerate(self.map(work, range(count))):
            self.progress((stage + (number + 1) / count) / stages)
            yield outcome  # type: ignore[misc]


def path_weights(exposure: Exposure, log_survival: Floats | None) -> Weights:
    """Return the integration weights on a block: by path under wrong-way risk, and otherwise by date alone."""
    first = exposure.block.paths.first
    count = exposure.block.shape[1]
    return weights_for(
        exposure.timeline.dates,
        exposure.terms,
        None if log_survival is None else log_survival[:, first : first + count],
    )


def assess(views: Views[Holdings], terms: XvaTerms, passes: Passes, quantile: float | None = None) -> Assessment:
    """Return the sums. With a quantile they are for a full report: PFE and the undiscounted profiles too."""
    return _Assessor(views=views, terms=terms, passes=passes, quantile=quantile).run()


class _Assessor:
    def __init__(self, views: Views[Holdings], terms: XvaTerms, passes: Passes, quantile: float | None) -> None:
        self.views = views
        self.terms = terms
        self.passes = passes
        self.quantile = quantile
        source = views.pricing.world.source
        self.dates = views.pricing.world.model.timeline.dates
        self.paths = source.paths
        self.tail = None if quantile is None else UpperQuantile(quantile, self.paths)
        self.has_risk_pass = terms.uses_imm or (views.physical is not None and self.tail is not None)
        self.stage = 0
        self.stages = 1 + self.has_risk_pass + (views.stressed is not None) + bool(terms.wrong_way.hazard_sensitivity)

    def over(self, holdings: Holdings, work: Callable[[int], T]) -> Iterator[T]:
        self.stage += 1
        return self.passes.over(holdings, work=work, stage=self.stage - 1, stages=self.stages)

    def run(self) -> Assessment:
        terms = self.terms
        pricing = self.views.pricing
        result = Assessment(self.dates, self.paths)
        eepe = self._risk_passes(result)
        log_survival = self._survival_pass()
        capital = terms.capital and CapitalOnPaths(terms.capital, pricing, eepe)
        wants_tail = self.tail is not None and not self.has_risk_pass

        def work(number: int) -> tuple[tuple[Tally, Tally, Tally], Floats | None]:
            exposure = Exposure(pricing, number, terms)
            integrands = _integrands(exposure) | {
                name: Integrand(each) for name, each in (capital(exposure) if capital else {}).items()
            }
            return self._tally(exposure, integrands, log_survival), exposure.positive.array() if wants_tail else None

        for tallies, positive in self.over(pricing, work):
            for total, tally in zip((result.discounted, result.plain, result.weighted), tallies, strict=True):
                total.update({name: sums + total.get(name, 0.0) for name, sums in tally.items()})
            if self.tail is not None and positive is not None:
                self.tail.add(positive)
        pfe = None if self.tail is None else self.tail.result()
        return Assessment(
            dates=self.dates,
            paths=self.paths,
            discounted=result.discounted,
            plain=result.plain,
            weighted=result.weighted,
            pfe=pfe,
            log_survival=log_survival,
        )

    def _tally(
        self, exposure: Exposure, integrands: dict[str, Integrand], log_survival: Floats | None
    ) -> tuple[Tally, Tally, Tally]:
        discount = exposure.block.discount
        summed = {}
        for name, integrand in integrands.items():
            if name != "ead" and integrand not in summed:
                summed[integrand] = integrand.sums(discount)
        discounted = {name: summed[integrand] for name, integrand in integrands.items() if integrand in summed}
        for_report = ("positive", "collateral", "posted", "received", "ead", "ccr", "cva", "leverage")
        wanted = for_report if self.quantile is not None else ("positive",) * (self.terms.capital is not None)
        plain = {name: integrands[name].sums() for name in wanted if name in integrands}
        if log_survival is None:
            return discounted, plain, {}
        weights = {name: weight * discount for name, weight in vars(path_weights(exposure, log_survival)).items()}
        return (
            discounted,
            plain,
            {name: integrands[name].sums(weights[WEIGHT_OF.get(name, "both_alive")]) for name in discounted},
        )

    def _risk_passes(self, result: Assessment) -> ForwardEepe | None:
        """PFE and IMM's regressions, under the physical measure if there is one; and the stressed model's."""
        terms = self.terms
        base = self.views.physical or self.views.pricing
        basis = Basis(observe(Exposure(base, 0, terms))) if terms.uses_imm else None
        regressions = []
        for holdings in (base if self.has_risk_pass else None, self.views.stressed):
            if holdings is None:
                continue
            regression = None if basis is None else Regression(basis, self.dates, base.last_day)
            for seen in self.over(holdings, lambda number, of=holdings: observe(Exposure(of, number, terms))):  # type: ignore[misc]
                if regression is not None:
                    regression.add(seen)
                if holdings is not base:
                    result.plain["stressed"] = result.plain.get("stressed", 0.0) + Integrand(seen.exposure).sums()
                elif self.tail is not None:
                    self.tail.add(seen.exposure)
            regressions += [regression] if regression else []
        return ForwardEepe(regressions[0], regressions[1] if len(regressions) > 1 else None) if regressions else None

    def _survival_pass(self) -> Floats | None:
        if not (sensitivity := self.terms.wrong_way.hazard_sensitivity):
            return None
        pricing = self.views.pricing
        values = np.empty((len(self.dates), self.paths))
        filled = 0
        on_dates = pricing.world.model.timeline.on_dates
        for part in self.over(
            pricing, lambda number: on_dates(pricing.values(number, pricing.world.block(number)).net)
        ):
            values[:, filled : (filled := filled + part.shape[1])] = part
        return path_survival(values, self.terms.counterparty.survival.log(self.dates), sensitivity)


def _integrands(exposure: Exposure) -> dict[str, Integrand]:
    integrands = {
        "positive": exposure.positive,
        "at_default": exposure.at_default,
        "negative": exposure.negative,
        "borrowed": exposure.unsecured[0],
        "lent": exposure.unsecured[1],
    }
    arrays = {"collateral": exposure.collateral, "posted": exposure.posted, "received": exposure.received}
    return integrands | {name: Integrand(array) for name, array in arrays.items() if array is not None}
