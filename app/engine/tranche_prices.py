"""Tranches under a request's copula, as a response gives them: prices, positions and sensitivities."""

from collections.abc import Sequence

import numpy as np

from app.quant.arrays import Floats
from app.quant.credit_portfolio.base_correlation import BaseCorrelationCurve
from app.quant.credit_portfolio.copulas import CopulaScenarios
from app.quant.credit_portfolio.legs import WriteDowns
from app.quant.credit_portfolio.positions import check_positions, position_values, protection_sold
from app.quant.credit_portfolio.pricing_model import base_write_downs, by_strike, model_cost, one_copula
from app.quant.credit_portfolio.sensitivities import PRICINGS, Sensitivities, TrancheSensitivityPricer
from app.quant.credit_portfolio.tranches import Cdo, fair_premiums
from app.schemas.credit_portfolio import CdoRequest
from app.schemas.credit_portfolio_result import CdoResult, CdoSensitivities, TranchePrice, TrancheSensitivities
from app.schemas.errors import InputError
from app.schemas.index_tranches import BaseCorrelationCopula

_MOST_NAME_EFFECTS = 4_000_000  # about 100 bytes each


class TrancheValuation:
    """Sets up the model of a request that has a copula. Nothing is priced until `added_to`."""

    def __init__(self, cdo: Cdo, request: CdoRequest) -> None:
        assert request.copula is not None
        check_positions(request.positions, len(cdo.tranches))
        self._cdo = cdo
        self._request = request
        self._kinds = set(PRICINGS if request.sensitivities is True else request.sensitivities or ())
        if "names" in self._kinds and cdo.pool.risk_neutral_pd.size * len(cdo.strikes.amounts) > _MOST_NAME_EFFECTS:
            message = f"entries of pool x periods x strikes is above {_MOST_NAME_EFFECTS:,}: ask for fewer tranches"
            raise InputError("/sensitivities", message)
        self._curve = None
        if isinstance(request.copula, BaseCorrelationCopula):
            self._curve = BaseCorrelationCurve(request.copula, cdo)
            self._model = by_strike(cdo, self._curve.correlations)
        else:
            self._model = one_copula(cdo, CopulaScenarios.of(request.copula, cdo.pool))

    def cost(self) -> float:
        """Return the work, in the units of an XVA job's cost."""
        return model_cost(self._cdo, self._model) * (1 + sum(PRICINGS[kind] for kind in self._kinds))

    def added_to(self, result: CdoResult) -> CdoResult:
        """Return a result with all that the copula gives."""
        cdo = self._cdo
        curve = self._curve
        scenarios = self._model[0].scenarios
        of_base_tranches = base_write_downs(cdo, self._model, cdo.pool)
        expected = cdo.strikes.tranche_write_downs(of_base_tranches)
        prices = cdo.prices(expected, is_one_copula=curve is None)
        positions = position_values(cdo, self._request.positions, prices)
        warnings = cdo.copula_warnings(scenarios) + ([] if curve is None else curve.warnings(expected))
        return result.model_copy(
            update={
                "tranches": prices,
                "index_spread": cdo.index_spread(scenarios),
                "strike_correlations": None if curve is None else curve.points_read(),
                "positions": positions,
                "value": sum(position.value for position in positions) if positions else None,
                "sensitivities": self._sensitivities(of_base_tranches, prices) if self._kinds else None,
                "warnings": result.warnings + warnings,
            }
        )

    def _sensitivities(self, expected: WriteDowns, prices: Sequence[TranchePrice]) -> CdoSensitivities:
        cdo = self._cdo
        positions = self._request.positions
        coupons = fair_premiums(cdo.tranches, prices).spreads
        pricer = TrancheSensitivityPricer(cdo, self._model, expected=expected, coupons=coupons)
        found = pricer.sensitivities(self._kinds, self._curve)
        return CdoSensitivities(
            names=[entry.name for entry in cdo.pool.entries],
            tranches=[_of_holding(found, one_unit) for one_unit in np.eye(len(cdo.tranches))],
            positions=_of_holding(found, protection_sold(cdo, positions)) if positions else None,
        )


def _of_holding(found: Sensitivities, sold: Floats) -> TrancheSensitivities:
    """Return the sensitivities of selling protection on so much of each tranche: shape (tranches,)."""
    by_field = {name: (sold @ each).tolist() for name, each in found._asdict().items() if each is not None}
    return TrancheSensitivities(**by_field)
