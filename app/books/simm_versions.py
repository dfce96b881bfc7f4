"""The operator's own versions of SIMM, put into a request in place of their names."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from app.quant.margin.parameters import version_in_force
from app.schemas.base import Schema
from app.schemas.errors import InputError
from app.schemas.margin import SimmRequest
from app.schemas.market import Market
from app.schemas.netting import MarginMethod
from app.schemas.parsing import read_json, validate
from app.schemas.simm_parameters import SimmParameters

SimmVersions = Mapping[str, SimmParameters]
AS_JSON = TypeAdapter(dict[str, SimmParameters])
_TOWARD_MARGIN = ("netting_set", "netting_sets", "csas", "csa", "initial_margin")


def read_simm_versions(folder: Path | None) -> dict[str, SimmParameters]:
    if folder is not None and not folder.is_dir():
        raise InputError("", f"XVADESK_SIMM_DIR: {folder} is not a folder")
    versions = {}
    for path in sorted(folder.glob("*.json")) if folder else ():
        try:
            parameters = validate(SimmParameters, read_json(path.read_bytes()))
        except (InputError, OSError) as error:
            raise InputError("", f"{path}: {error}") from None
        versions[parameters.version] = parameters
    return versions


def with_simm_versions(node: Any, versions: SimmVersions, as_of: date | None) -> Any:
    """Return a request, or a part of one, with the parameters of each of these versions that it names.

    Where it names none, that is the version in force on `as_of`.
    """
    if not versions or not isinstance(node, Schema | tuple):
        return node
    if isinstance(node, tuple):
        return tuple(with_simm_versions(each, versions, as_of) for each in node)
    changes = {
        name: with_simm_versions(getattr(node, name), versions, as_of)
        for name in _TOWARD_MARGIN
        if name in node.model_fields_set
    }
    if isinstance(node, MarginMethod) and _awaits_parameters(node):
        name = node.version or (None if as_of is None else version_in_force(as_of))
        if name is not None and name in versions:
            changes["parameters"] = versions[name]
    return node.model_copy(update=changes)


def valuation_date(request: Schema) -> date | None:
    """Return the date of a request whose market is written out, or of its CRIF rows."""
    market = getattr(request, "market", None)
    return market.as_of if isinstance(market, Market) else getattr(request, "as_of", None)


def _awaits_parameters(method: MarginMethod) -> bool:
    if isinstance(method, SimmRequest) and method.terms_of_csa is not None:
        return False
    return method.method == "simm" and method.parameters is None
