"""Regulatory exposure and capital on each exposure date and path: Saito (2016) section 5(2).

Amounts have shape (dates, paths), are in the base currency, and are not discounted.
"""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from app.quant.arrays import DAYS_PER_YEAR, Floats
from app.quant.capital import irb, sa_ccr
from app.quant.capital.cva_capital import discounted_maturity, formula_charge
from app.quant.capital.groups import CEM, NOTIONAL
from app.quant.capital.imm import ForwardEepe, Observation, effective_maturity
from app.quant.capital.net_to_gross import net_to_gross_factor
from app.quant.capital.notionals import AddOns, Notionals
from app.quant.xva.exposure import Exposure
from app.quant.xva.records import fieldwise
from app.quant.xva.value_cube import ValueCube
from app.schemas.capital import BasicCvaCapital, Capital, EadMethod, FormulaCvaCapital, StandardisedCvaCapital


class CapitalAmounts(NamedTuple):
    """Each is None unless it was asked for. Capital is at the request's capital ratio."""

    ead: Floats | None = None
    ccr_capital: Floats | None = None  # for counterparty credit risk, which is default risk
    cva_capital: Floats | None = None  # by a formula; the advanced charge is not found path by path
    leverage_exposure: Floats | None = None


class _NettingSet(NamedTuple):
    """What the rules net: the whole set or, without netting, one trade."""

    value: Floats
    gross_value: Floats | None  # the sum of the trades' positive values, for CEM
    notionals: Notionals


class _Cover(NamedTuple):
    """Collateral as the rules count it, after the supervisory haircut."""

    after_variation_margin: Floats  # the value less that margin
    independent: Any  # the independent amount and initial margin held: 0, by date, or by date and path


@dataclass(frozen=True, eq=False)
class _Sums:
    """What adds up over such netting sets. The last two are None unless they were asked for."""

    ead: Floats
    ccr_capital: Floats
    weighted_ead: Floats | None  # M x EAD x the supervisory discount factor, for CVA capital
    leverage_exposure: Floats | None


def observe(exposure: Exposure) -> Observation:
    return Observation(exposure.block, exposure.value, exposure.positive.array())


class CapitalOnPaths:
    """Default risk and CVA risk may each take their EAD by a method of their own: SA-CCR, CEM or IMM."""

    def __init__(self, capital: Capital, cube: ValueCube, eepe: ForwardEepe | None) -> None:
        model = cube.paths.model
        self._capital = capital
        self._eepe = eepe
        self._dates = model.timeline.dates
        self._as_of = model.market.as_of
        self._is_alive = (self._dates < cube.last_day)[:, None]
        self._formula = capital.cva_capital if isinstance(capital.cva_capital, FormulaCvaCapital) else None
        if eepe is not None:
            discount = model.market.discount(model.market.base_currency)(self._dates)
            self._imm_maturity = effective_maturity(self._dates, eepe.expected_exposure, discount)[:, None]
            # Only the 2010 formula stops M at the longest contractual maturity. BA-CVA has no cap (MAR50.15).
            life = np.maximum((cube.last_day - self._dates) / DAYS_PER_YEAR, 1.0)[:, None]
            self._longest_imm_maturity = life if isinstance(self._formula, StandardisedCvaCapital) else np.inf

    def __call__(self, exposure: Exposure) -> CapitalAmounts:
        by_netting_set = (self._of_netting_set(each, exposure) for each in _netting_sets(exposure))
        sums: _Sums = reduce(partial(fieldwise, operator.add), by_netting_set)
        cva_capital = None
        if self._formula is not None and sums.weighted_ead is not None:
            cva_capital = formula_charge(
                self._formula, weighted_ead=sums.weighted_ead, dates=self._dates, as_of=self._as_of
            )
            cva_capital *= 12.5 * self._capital.capital_ratio * self._is_alive
        return CapitalAmounts(
            ead=sums.ead,
            ccr_capital=sums.ccr_capital,
            cva_capital=cva_capital,
            leverage_exposure=sums.leverage_exposure,
        )

    def _of_netting_set(self, netted: _NettingSet, exposure: Exposure) -> _Sums:
        capital = self._capital
        cover = _cover(netted.value, exposure)
        margining = sa_ccr.Margining.of(exposure.terms.csa, netted.notionals.trades)
        needs_sa_ccr = "sa_ccr" in capital.ead_methods or bool(capital.imm_floor)

        eads: dict[EadMethod, Floats] = {}
        leverage_exposure = None
        if "cem" in capital.ead_methods:
            eads["cem"] = self._cem(netted, cover, exposure)
        if needs_sa_ccr or capital.leverage is not None:
            add_ons = netted.notionals.add_ons(exposure.block, margining)
            if needs_sa_ccr:
                eads["sa_ccr"] = self._sa_ccr(cover, add_ons, margining)
            if capital.leverage is not None:
                leverage_exposure = self._leverage(netted.value, cover, add_ons=add_ons, exposure=exposure)
        if self._eepe is not None:  # IMM needs netting, so this is the only netting set
            ead = (capital.alpha or sa_ccr.ALPHA) * self._eepe(observe(exposure))
            eads["imm"] = np.maximum(ead, capital.imm_floor * eads["sa_ccr"]) if capital.imm_floor else ead

        maturity = netted.notionals.effective_maturity[exposure.timeline.exposure_rows, None]
        ead = eads[capital.ead_method]
        return _Sums(
            ead=ead,
            ccr_capital=ead * (capital.capital_ratio * self._risk_weight(maturity)),
            weighted_ead=None
            if self._formula is None
            else eads[self._formula.ead_method] * self._cva_maturity(maturity),
            leverage_exposure=leverage_exposure,
        )

    def _risk_weight(self, maturity: Floats) -> Floats:
        """Return RWA over EAD, given the notional-weighted years to maturity, shape (dates, 1)."""
        capital = self._capital
        if capital.irb is None:
            return np.asarray(capital.risk_weight)
        years = self._imm_maturity if capital.ead_method == "imm" else maturity
        return irb.risk_weight(capital.irb, years, under_ba_cva=isinstance(self._formula, BasicCvaCapital))

    def _cva_maturity(self, maturity: Floats) -> Floats:
        """Return M times the supervisory discount factor, given the same. IMM's M is discounted already."""
        assert self._formula is not None
        if self._formula.ead_method == "imm":
            return np.minimum(np.maximum(self._imm_maturity, 1.0), self._longest_imm_maturity)
        return discounted_maturity(np.maximum(maturity, 1.0))

    def _cem(self, netted: _NettingSet, cover: _Cover, exposure: Exposure) -> Floats:
        """Eq. (13): current exposure, plus an add-on that netting lowers by up to 60%, less independent collateral."""
        on_dates = exposure.timeline.on_dates
        notional = on_dates(netted.notionals.gross(exposure.block, NOTIONAL))
        gross_add_on = on_dates(netted.notionals.gross(exposure.block, CEM))
        add_on = gross_add_on * net_to_gross_factor(netted.value, netted.gross_value, notional)
        current_exposure = np.maximum(cover.after_variation_margin, 0.0)
        return np.maximum(current_exposure + add_on - cover.independent, 0.0) * self._is_alive

    def _sa_ccr(self, cover: _Cover, add_ons: AddOns, margining: sa_ccr.Margining | None) -> Floats:
        """Eq. (14): alpha x (replacement cost + multiplier x add-on), and no more for a margined set than without."""
        uncovered = cover.after_variation_margin
        is_by_path = np.shape(cover.independent) == uncovered.shape
        ead = sa_ccr.ead_on_paths(
            uncovered,
            independent=cover.independent if is_by_path else np.zeros_like(uncovered) + cover.independent,
            unmargined=add_ons.unmargined,
            margined=add_ons.margined,
            threshold_plus_mta=margining.threshold_plus_mta if margining else -1.0,
        )
        ead[int(self._is_alive.sum()) :] = 0.0
        return ead

    def _leverage(self, value: Floats, cover: _Cover, *, add_ons: AddOns, exposure: Exposure) -> Floats:
        """Eq. (20): as SA-CCR with a multiplier of 1, where only cash variation margin lowers the replacement cost."""
        csa = exposure.terms.csa
        if csa is None or csa.collateral_type != "cash":
            uncovered = value
        elif csa.haircut:  # cash counts at its amount, with no haircut
            uncovered = value - exposure.variation_margin / (1 - csa.haircut)
        else:
            uncovered = cover.after_variation_margin
        leverage_exposure = np.maximum(uncovered, 0.0)
        leverage_exposure += add_ons.margined
        leverage_exposure *= sa_ccr.ALPHA * self._is_alive
        return leverage_exposure


def _cover(value: Floats, exposure: Exposure) -> _Cover:
    csa = exposure.terms.csa
    if csa is None:
        return _Cover(after_variation_margin=value, independent=0.0)
    independent = sa_ccr.after_haircut(exposure.independent_amount, csa.haircut)
    if exposure.margin_received is not None:
        independent = exposure.margin_received + independent if np.any(independent) else exposure.margin_received
    if exposure.collateral is exposure.variation_margin:  # no haircut or independent amount: it is known already
        return _Cover(exposure.uncovered, independent)
    return _Cover(value - sa_ccr.after_haircut(exposure.variation_margin, csa.haircut), independent)


def _netting_sets(exposure: Exposure) -> Iterator[_NettingSet]:
    cube = exposure.cube
    if exposure.terms.netting or cube.last_day == 0:
        gross = exposure.values.gross
        yield _NettingSet(exposure.value, None if gross is None else exposure.timeline.on_dates(gross), cube.notionals)
        return
    for trade in cube.single_trades(exposure.block):
        yield _NettingSet(trade.value, np.maximum(trade.value, 0.0), trade.notionals)
