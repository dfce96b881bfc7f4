"""The internal ratings-based risk weight (Basel CRE31; Saito's eq. 12, whose 0.5478 is a misprint)."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from app.schemas.capital import Irb


def risk_weight(irb: Irb, effective_maturity: Any, *, under_ba_cva: bool = False) -> Any:
    """Return RWA over EAD. BA-CVA covers migration risk, so under it the maturity adjustment is capped at 1."""
    probability = max(irb.default_probability, irb.default_probability_floor)
    mix = math.expm1(-50 * probability) / math.expm1(-50)
    correlation = (0.12 * mix + 0.24 * (1 - mix)) * (1.25 if irb.financial else 1.0)
    stressed = ndtr((ndtri(probability) + math.sqrt(correlation) * ndtri(0.999)) / math.sqrt(1 - correlation))
    maturity = np.clip(
        effective_maturity if irb.maturity_years is None else irb.maturity_years, 1, 1 if under_ba_cva else 5
    )
    slope = (0.11852 - 0.05478 * math.log(probability)) ** 2
    adjustment = (1 + (maturity - 2.5) * slope) / (1 - 1.5 * slope)
    return 12.5 * irb.scaling * irb.loss_given_default * (stressed - probability) * adjustment
