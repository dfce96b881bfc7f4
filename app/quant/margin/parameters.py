"""The versions of SIMM that ship with the package."""

from functools import cache
from importlib.resources import files

import numpy as np

from app.schemas.errors import InputError
from app.schemas.netting import MarginMethod
from app.schemas.simm_parameters import SimmParameters

SHIPPED = ("R1.0", "2.6", "2.8+2512")
DEFAULT_VERSION = "2.6"
TENOR_DAYS = np.array([14, 365 / 12, 91.25, 182.5, *(365 * years for years in (1, 2, 3, 5, 10, 15, 20, 30))])


@cache
def shipped(version: str) -> SimmParameters:
    return SimmParameters.model_validate_json((files(__package__) / "versions" / f"{version}.json").read_bytes())


def parameters_of(method: MarginMethod, at: str) -> SimmParameters:
    if method.parameters is not None:
        return method.parameters
    if method.version not in (None, *SHIPPED):
        raise InputError(f"{at}/version", f"unknown SIMM version '{method.version}'; known: {', '.join(SHIPPED)}")
    return shipped(method.version or DEFAULT_VERSION)
