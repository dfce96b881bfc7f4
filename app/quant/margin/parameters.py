"""The versions of SIMM that ship with the package, and which one is in force when."""

from datetime import date
from functools import cache
from importlib.resources import files

import numpy as np

from app.schemas.errors import InputError
from app.schemas.netting import MarginMethod
from app.schemas.simm_parameters import SimmParameters

SHIPPED = ("R1.0", "2.6", "2.8+2512")
# The length of each of SIMM's twelve tenors, from 2w to 30y, in calendar days.
TENOR_DAYS = np.array([14, 365 / 12, 91.25, 182.5, *(365 * years for years in (1, 2, 3, 5, 10, 15, 20, 30))])
# ISDA makes each version effective on a Saturday, for margin from the close of business on the Friday before.
_FIRST_VALUATION_DATE = {
    "2.6": date(2023, 12, 1),
    "2.7": date(2024, 12, 6),
    "2.7+2412": date(2025, 7, 11),
    "2.8+2506": date(2025, 12, 5),
    "2.8+2512": date(2026, 7, 10),
    "2.9+2606": date(2026, 12, 4),
}
_UNDATED_VERSION = "2.6"  # also for dates before it


@cache
def shipped(version: str) -> SimmParameters:
    """Return the parameters of one of the `SHIPPED` versions."""
    file = files(__package__) / "versions" / f"{version}.json"
    return SimmParameters.model_validate_json(file.read_bytes())


def version_in_force(as_of: date) -> str | None:
    """Return the version that applies on a date, shipped or not; None before the first whose date is known here."""
    begun = _begun_by(as_of)
    return begun[-1] if begun else None


def default_version(as_of: date | None) -> str:
    """Return the last shipped version to have come into force."""
    if as_of is None:
        return _UNDATED_VERSION
    begun = [version for version in _begun_by(as_of) if version in SHIPPED]
    return begun[-1] if begun else _UNDATED_VERSION


def parameters_of(method: MarginMethod, as_of: date | None, at: str) -> SimmParameters:
    """Return the method's own parameters, or else those of the version that it names, or else the default's.

    Args:
        at: the JSON pointer of `method`, for errors.
    """
    if method.parameters is not None:
        return method.parameters
    if method.version not in (None, *SHIPPED):
        raise InputError(f"{at}/version", f"unknown SIMM version '{method.version}'; known: {', '.join(SHIPPED)}")
    return shipped(method.version or default_version(as_of))


def version_warnings(method: MarginMethod, as_of: date | None) -> list[str]:
    """Return a warning if no version was chosen, and the default is not known to be in force."""
    if method.version is not None or method.parameters is not None:
        return []
    used = default_version(as_of)
    if as_of is None:
        newer = [version for version in _FIRST_VALUATION_DATE if version in SHIPPED and version != used]
        dates = ", ".join(f"{version} applies from {_FIRST_VALUATION_DATE[version]}" for version in newer)
        return [f"with no version and no date, SIMM {used} is used, though {dates}: give version or as_of"]
    in_force = version_in_force(as_of)
    if in_force == used:
        return []
    reason = f"SIMM {in_force} is" if in_force else f"a SIMM version before {used} is"
    return [f"{reason} in force on {as_of} but is not installed, so {used} is used: give version to choose one"]


def _begun_by(as_of: date) -> list[str]:
    """Return the versions that have come into force by a date, oldest first."""
    return [version for version, first_date in _FIRST_VALUATION_DATE.items() if first_date <= as_of]
