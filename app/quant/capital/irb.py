"""The internal ratings-based (IRB) risk weight: Basel CRE31, and Saito's eq. (12), whose 0.5478 is a misprint."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from app.schemas.capital import Irb

_CONFIDENCE = 0.999
_FINANCIAL_CORRELATION_SCALE = 1.25
RWA_PER_CAPITAL = 12.5  # 1 / 8%


def risk_weight(irb: Irb, effective_maturity: Any, *, under_ba_cva: bool = False) -> Any:
    """Return RWA over EAD = 12.5 x scaling x LGD x (stressed PD - PD) x maturity adjustment.

    With N the normal distribution, G its inverse and R the asset correlation, the stressed PD is
    N((G(PD) + sqrt(R) G(0.999)) / sqrt(1 - R)).

    Args:
        effective_maturity: M in years, a number or an array. It is kept from 1 to 5; `irb` may state one instead.
        under_ba_cva: BA-CVA covers migration risk, so under it the maturity adjustment is capped at 1.
    """
    probability = max(irb.default_probability, irb.default_probability_floor)
    correlation = _asset_correlation(probability, is_financial=irb.financial)
    stressed_threshold = ndtri(probability) + math.sqrt(correlation) * ndtri(_CONFIDENCE)
    stressed_probability = ndtr(stressed_threshold / math.sqrt(1 - correlation))

    maturity = effective_maturity if irb.maturity_years is None else irb.maturity_years
    longest_maturity = 1 if under_ba_cva else 5
    adjustment = _maturity_adjustment(probability, np.clip(maturity, 1, longest_maturity))
    return RWA_PER_CAPITAL * irb.scaling * irb.loss_given_default * (stressed_probability - probability) * adjustment


def _asset_correlation(default_probability: float, *, is_financial: bool) -> float:
    """Return R, which falls from 24% to 12% as the default probability rises."""
    weight = math.expm1(-50 * default_probability) / math.expm1(-50)
    correlation = 0.12 * weight + 0.24 * (1 - weight)
    return correlation * _FINANCIAL_CORRELATION_SCALE if is_financial else correlation


def _maturity_adjustment(default_probability: float, maturity: Any) -> Any:
    """Return the factor for the risk of a downgrade before maturity. It is 1 at one year."""
    b = (0.11852 - 0.05478 * math.log(default_probability)) ** 2
    return (1 + (maturity - 2.5) * b) / (1 - 1.5 * b)
