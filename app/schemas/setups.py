"""A desk's standing terms, and how a request takes from them."""

from typing import Any, Self, TypeVar

from pydantic import model_validator

from app.schemas.base import Schema
from app.schemas.capital import Capital
from app.schemas.references import MarketOrId, ModelOrId, OnStoredInputs
from app.schemas.xva import TAKEN_BY_FIELD, Bank, Method, Simulation, XvaSettings, overridden

R = TypeVar("R", bound=OnStoredInputs)
_FOR_TODAYS_VALUES = ("market", "model")  # all that a request takes if it simulates nothing


class Setup(Schema):
    """What a desk's requests have in common. An id without a version is of the latest, each time that it is used."""

    market: MarketOrId | None = None
    model: ModelOrId | None = None
    bank: Bank | None = None
    simulation: Simulation | None = None
    method: Method | None = None
    capital: Capital | None = None

    @model_validator(mode="after")
    def _serves_every_question(self) -> Self:
        if self.simulation is not None and self.simulation.sample_paths:
            raise ValueError("simulation.sample_paths belongs in a request, since some jobs return no paths")
        return self


def filled_from(setup: Setup, request: R) -> R:
    """Return a request with what it leaves out taken from a setup.

    `bank`, `simulation` and `method` are filled field by field. So another funding spread keeps the bank's credit.
    A null is not left out: `"capital": null` asks for no KVA.
    """
    changes: dict[str, Any] = {}
    for name in Setup.model_fields if isinstance(request, XvaSettings) else _FOR_TODAYS_VALUES:
        if (standing := getattr(setup, name)) is None:
            continue
        given = getattr(request, name)
        if request.lacks_market if name == "market" else name not in request.model_fields_set:
            changes[name] = standing
        elif name in TAKEN_BY_FIELD:
            changes[name] = overridden(standing, given)
    return request.model_copy(update=changes)
