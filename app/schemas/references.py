"""Fields that take either a document or the id of a stored one."""

from collections.abc import Iterable
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, Field, GetJsonSchemaHandler, StringConstraints, Tag, ValidationInfo
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import PydanticKnownError

from app.schemas.base import Schema, by_shape
from app.schemas.errors import InputError
from app.schemas.market import Market
from app.schemas.model import Model
from app.schemas.netting import NettingSet

ID_PATTERN = r"[^\x00-\x1f\x7f/@]{1,200}"
Reference = Annotated[str, StringConstraints(pattern=rf"^{ID_PATTERN}(@[0-9]{{1,9}})?$")]
_Reference = Annotated[Reference, Tag("text")]
_EITHER = by_shape("an object, or the id of a stored one")
T = TypeVar("T")

MarketOrId = Annotated[Annotated[Market, Tag("object")] | _Reference, _EITHER]
ModelOrId = Annotated[Annotated[Model, Tag("object")] | _Reference, _EITHER]
NettingSetOrId = Annotated[Annotated[NettingSet, Tag("object")] | _Reference, _EITHER]


class _NeverNull:
    """Describes a field that may be left out as its type alone, which is how generated clients have known it."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        return handler(schema)["anyOf"][0]


def _unless_set_up(market: Market | str | None, info: ValidationInfo) -> Market | str | None:
    if market is None and info.data.get("setup", "refused already") is None:
        raise PydanticKnownError("missing")
    return market


MarketUnlessSetUp = Annotated[
    MarketOrId | None,
    _NeverNull(),
    AfterValidator(_unless_set_up),
    Field(
        validate_default=True,
        description="The market, given in full or as a stored one's `id` or `id@version`. "
        "It is required unless the request's `setup` has one.",
    ),
]


def left_out() -> Any:
    """Return the default of a field that the OpenAPI document should show with none."""
    return Field(default_factory=lambda: None)


StoredFixings = Annotated[
    Annotated[tuple[Reference, ...], Field(max_length=2000)] | None,
    Field(
        description="The stored series of fixings to add to the market, each as `index` or `index@version`. "
        "Left out, the latest version of every series that the market could use; an empty list adds none."
    ),
]


class OnStoredInputs(Schema):
    """A request that needs a market, and whose inputs the service can fill in from stored documents."""

    setup: Reference | None = None
    """A stored setup, as `id` or `id@version`, from which the request takes the settings that it leaves out."""
    stored_fixings: StoredFixings = None

    @property
    def lacks_market(self) -> bool:
        return getattr(self, "market", None) is None

    def check_market_for(self, netting_set: NettingSet | str | None, *, market: Market | str | None) -> None:
        """For a request that needs a market only to value a netting set."""
        if (market is None and self.setup is None) != (netting_set is None):
            raise ValueError("market and netting_set go together; a setup may stand for the market")
        if netting_set is None and self.stored_fixings:
            raise ValueError("stored_fixings need a market and a netting_set")


def names_of(netting_sets: Iterable[NettingSet | str]) -> list[str]:
    """A stored netting set is known by its id, and an inline one by its position."""
    return [each if isinstance(each, str) else str(number) for number, each in enumerate(netting_sets)]


def split_reference(reference: str) -> tuple[str, int | None]:
    """Return the id in `id` or `id@version`, and the version if it has one."""
    name, _, version = reference.partition("@")
    return name, int(version) if version else None


def inline(document: T | str | None, at: str) -> T:
    """Return the document. The gateway replaces ids before anything is computed, so one that is left names nothing."""
    if document is None:
        raise InputError(at, "Field required")
    if isinstance(document, str):
        raise InputError(at, f"no document '{document}' is stored here")
    return document
