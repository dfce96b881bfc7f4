"""Regulatory exposure and capital on each exposure date and path: Saito (2016) section 5(2)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.capital import irb, sa_ccr
from app.quant.capital.cva_capital import discounted_maturity, formula_charge
from app.quant.capital.groups import CEM, NOTIONAL
from app.quant.capital.imm import ForwardEepe, Observation, effective_maturity
from app.quant.capital.net_to_gross import net_to_gross_factor
from app.quant.capital.notionals import Notionals
from app.quant.xva.exposure import Exposure
from app.quant.xva.position import Holdings
from app.schemas.capital import BasicCvaCapital, Capital, StandardisedCvaCapital


def observe(exposure: Exposure) -> Observation:
    return Observation(exposure.block, exposure.value, exposure.positive.array())


class CapitalOnPaths:
    def __init__(self, capital: Capital, holdings: Holdings, eepe: ForwardEepe | None) -> None:
        self._capital = capital
        self._eepe = eepe
        model = holdings.world.model
        self._dates = model.timeline.dates
        self._as_of = model.market.as_of
        self._is_alive = (self._dates < holdings.last_day)[:, None]
        self._formula = (
            capital.cva_capital if isinstance(capital.cva_capital, StandardisedCvaCapital | BasicCvaCapital) else None
        )
        if eepe is not None:
            discount = model.market.discount(model.market.base_currency)(self._dates)
            self._imm_maturity = effective_maturity(self._dates, eepe.expected_exposure, discount)[:, None]
            # Only the 2010 formula stops M at the longest contractual maturity. BA-CVA has no cap (MAR50.15).
            life = np.maximum((holdings.last_day - self._dates) / DAYS_PER_YEAR, 1.0)[:, None]
            self._longest_imm_maturity = life if isinstance(self._formula, StandardisedCvaCapital) else np.inf

    def __call__(self, exposure: Exposure) -> dict[str, Floats]:
        """Return EAD, leverage exposure, and CCR and CVA capital at the capital ratio: those that were asked for."""
        capital = self._capital
        formula = self._formula
        sums: dict[str, Any] = {}

        def add(name: str, amount: Floats) -> None:
            sums[name] = sums[name] + amount if name in sums else amount

        def charge(method: str, ead: Floats, maturity: Floats) -> None:
            if method == capital.ead_method:
                weight = capital.risk_weight
                if capital.irb is not None:
                    weight = irb.risk_weight(capital.irb, maturity, under_ba_cva=isinstance(formula, BasicCvaCapital))
                add("ead", ead)
                add("ccr", ead * (capital.capital_ratio * np.asarray(weight)))
            if formula is not None and method == formula.ead_method:
                years = np.maximum(maturity, 1.0)
                if method == "imm":  # its M is discounted already
                    add("weighted_ead", ead * np.minimum(years, self._longest_imm_maturity))
                else:
                    add("weighted_ead", ead * discounted_maturity(years))

        for value, gross, notionals in _netting_sets(exposure):
            maturity = notionals.effective_maturity[exposure.timeline.exposure_rows, None]
            for name, amount in self._standardised(exposure, value=value, gross=gross, notionals=notionals):
                charge(name, amount, maturity)
                add(name, amount)
        if self._eepe is not None:
            ead = (capital.alpha or sa_ccr.ALPHA) * self._eepe(observe(exposure))
            charge(
                "imm",
                np.maximum(ead, capital.imm_floor * sums["sa_ccr"]) if capital.imm_floor else ead,
                self._imm_maturity,
            )
        if formula is not None:
            sums["cva"] = formula_charge(
                formula, weighted_ead=sums["weighted_ead"], dates=self._dates, as_of=self._as_of
            )
            sums["cva"] *= 12.5 * capital.capital_ratio * self._is_alive
        return {name: sums[name] for name in ("ead", "ccr", "cva", "leverage") if name in sums}

    def _standardised(
        self, exposure: Exposure, value: Floats, gross: Floats | None, notionals: Notionals
    ) -> Iterator[tuple[str, Floats]]:
        capital = self._capital
        csa = exposure.terms.csa
        on_dates = exposure.timeline.on_dates
        haircut = 0.0 if csa is None else csa.haircut
        independent = sa_ccr.after_haircut(exposure.independent, haircut)
        if exposure.received is not None:
            independent = exposure.received + independent if np.any(independent) else exposure.received
        if csa is None:
            after_margin = value
        elif exposure.collateral is exposure.variation:
            after_margin = exposure.net
        else:
            after_margin = value - sa_ccr.after_haircut(exposure.variation, haircut)
        if "cem" in capital.ead_methods:  # eq. (13)
            assert gross is not None
            notional = on_dates(notionals.gross(exposure.block, NOTIONAL))
            add_on = on_dates(notionals.gross(exposure.block, CEM)) * net_to_gross_factor(value, gross, notional)
            yield "cem", np.maximum(np.maximum(after_margin, 0.0) + add_on - independent, 0.0) * self._is_alive

        needs_sa_ccr = "sa_ccr" in capital.ead_methods or capital.imm_floor
        if not needs_sa_ccr and capital.leverage is None:
            return
        margining = sa_ccr.Margining.of(csa, notionals.trades)
        add_ons = notionals.add_ons(exposure.block, margining)
        ended = int(self._is_alive.sum())
        if needs_sa_ccr:  # eq. (14)
            held = independent if np.shape(independent) == value.shape else np.zeros_like(value) + independent
            ead = sa_ccr.path_exposures(
                after_margin,
                independent=held,
                unmargined=add_ons.unmargined,
                margined=add_ons.margined,
                allowance=margining.allowance if margining else -1.0,
            )
            ead[ended:] = 0.0
            yield "sa_ccr", ead
        if capital.leverage is not None:  # eq. (20)
            if csa is None or csa.collateral_type != "cash":
                leverage = np.maximum(value, 0.0)
            else:  # cash counts at its amount, with no haircut
                leverage = np.maximum(value - exposure.variation / (1 - haircut) if haircut else after_margin, 0.0)
            leverage += add_ons.margined
            leverage *= sa_ccr.ALPHA * self._is_alive
            yield "leverage", leverage


def _netting_sets(exposure: Exposure) -> Iterator[tuple[Floats, Floats | None, Notionals]]:
    """Without netting, each trade is a netting set of its own."""
    holdings = exposure.holdings
    gross = exposure.values.gross
    if exposure.terms.netting or holdings.last_day == 0:
        yield exposure.value, None if gross is None else exposure.timeline.on_dates(gross), holdings.notionals
    else:
        yield from ((value, np.maximum(value, 0.0), notionals) for value, notionals in holdings.singles(exposure.block))
