"""Fields that take either a document or the id of a stored one."""

from typing import Annotated, TypeVar

from pydantic import StringConstraints, Tag

from app.schemas.base import by_shape
from app.schemas.errors import InputError
from app.schemas.market import Market
from app.schemas.model import Model
from app.schemas.netting import NettingSet

ID_PATTERN = r"[^\x00-\x1f\x7f/@]{1,200}"
_Reference = Annotated[str, StringConstraints(pattern=rf"^{ID_PATTERN}(@[0-9]{{1,9}})?$"), Tag("text")]
_EITHER = by_shape("an object, or the id of a stored one")
T = TypeVar("T")

MarketOrId = Annotated[Annotated[Market, Tag("object")] | _Reference, _EITHER]
ModelOrId = Annotated[Annotated[Model, Tag("object")] | _Reference, _EITHER]
NettingSetOrId = Annotated[Annotated[NettingSet, Tag("object")] | _Reference, _EITHER]


def inline(document: T | str, at: str) -> T:
    """Return the document. The gateway replaces ids before anything is computed, so one that is left names nothing."""
    if isinstance(document, str):
        raise InputError(at, f"no document '{document}' is stored here")
    return document
