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
    """The standing settings that a desk's requests share. A request that names the setup takes what it leaves out.

    An id without a version stands for the latest version at the time of each request.
    """

    market: MarketOrId | None = None
    """The default market, given in full or as a stored one's `id` or `id@version`."""
    model: ModelOrId | None = None
    """The default simulation model, given in full or as a stored one's `id` or `id@version`."""
    bank: Bank | None = None
    """The bank's own credit and funding spreads. A request's `bank` overrides them field by field."""
    simulation: Simulation | None = None
    """The Monte Carlo settings, without `sample_paths`. A request's `simulation` overrides them field by field."""
    method: Method | None = None
    """The choices of XVA methodology. A request's `method` overrides them field by field."""
    capital: Capital | None = None
    """The regulatory capital terms for KVA. A request's `capital` replaces them whole, and null there asks for no
    KVA."""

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
