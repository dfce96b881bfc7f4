"""How the rules on initial margin treat a product: in SIMM, and in the schedule."""

from enum import Enum
from typing import NamedTuple

RATES_FX = "RatesFX"
EQUITY = "Equity"


class Exemption(Enum):
    """What is left out of initial margin, unless the CSA says `include_principal`."""

    NONE = "none"
    PRINCIPAL = "principal"  # the flows marked as principal; the schedule then takes its rates for interest
    WHOLE_TRADE = "whole trade"


class MarginTerms(NamedTuple):
    product_class: str = RATES_FX  # SIMM's. All of a trade's risk is in one class, its rate risk too
    exemption: Exemption = Exemption.NONE
    has_cross_currency_basis: bool = False
