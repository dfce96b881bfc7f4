"""The operator's own versions of SIMM, put into a request in place of their names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from app.schemas.base import Schema
from app.schemas.errors import InputError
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


def with_simm_versions(node: Any, versions: SimmVersions) -> Any:
    """Return a request, or a part of one, with the parameters of each of these versions that it names."""
    if not versions or not isinstance(node, Schema | tuple):
        return node
    if isinstance(node, tuple):
        return tuple(with_simm_versions(each, versions) for each in node)
    changes = {
        name: with_simm_versions(getattr(node, name), versions)
        for name in _TOWARD_MARGIN
        if name in node.model_fields_set
    }
    if isinstance(node, MarginMethod) and node.parameters is None and node.version and node.version in versions:
        changes["parameters"] = versions[node.version]
    return node.model_copy(update=changes)
