"""JSON text to data, and validation errors to pointers and plain messages."""

import itertools
import json
import typing
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from app.schemas.errors import MOST_ERRORS, FieldError, InputError, pointer, suggest

MAX_DEPTH = 32
_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
M = TypeVar("M", bound=BaseModel)


class UnreadableError(InputError):
    """The body is not JSON at all."""


def read_json(body: bytes) -> Any:
    """Read JSON in UTF-8, -16 or -32, with or without a byte-order mark. A repeated key is refused, not dropped."""
    try:
        text = body.decode(json.detect_encoding(body))
        if _depth(text.encode()) > MAX_DEPTH:
            raise InputError("", f"the JSON is nested more than {MAX_DEPTH} deep")
        return json.loads(text, object_pairs_hook=_without_repeats)
    except ValueError as error:
        raise UnreadableError("", f"the body is not JSON: {error}") from None


def _depth(text: bytes) -> int:
    marks = np.frombuffer(text.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _STRUCTURE), np.uint8)
    outside = ~np.logical_xor.accumulate(marks == ord('"'))
    opens = (marks == ord("[")) | (marks == ord("{"))
    closes = (marks == ord("]")) | (marks == ord("}"))
    steps = (opens & outside).view(np.int8) - (closes & outside).view(np.int8)
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError("", f"the key {key!a} appears twice in one object, so one of its values would be lost")
    return found


def validate(model: type[M], data: Any, at: str = "") -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InputError.of(field_errors(error.errors(include_url=False), data=data, model=model, at=at)) from None


def field_errors(errors: Sequence[Mapping[str, Any]], data: Any, model: Any, at: str = "") -> list[FieldError]:
    """Translate pydantic's errors about `data`, never echoing a value that could not be written as JSON."""
    found = []
    emptied = {tuple(error["loc"][:length]) for error in errors for length in range(len(error["loc"]))}
    for error in errors:
        if error["type"] == "too_short" and tuple(error["loc"]) in emptied:
            continue  # too short only because its items were refused
        path, parent = _path(error["loc"], data, keep_last=error["type"] == "missing")
        message = _in_json_words(error)
        if error["type"] == "extra_forbidden":
            message = "unknown field" + suggest(str(path[-1]), _fields_at(model, path[:-1], parent))
        elif error["type"] in ("union_tag_invalid", "union_tag_not_found"):
            path.append(error["ctx"]["discriminator"].strip("'"))
            known = [tag.strip("' ") for tag in error["ctx"].get("expected_tags", "").split(",")]
            message = (
                f"unknown {path[-1]}{suggest(error['ctx']['tag'], known)}"
                if "tag" in error["ctx"]
                else "Field required"
            )
        if (trade_id := _trade_id(data, path)) is not None:
            message += f" (trade '{trade_id}')"
        found.append(FieldError(pointer=_printable(at + pointer(*path)), message=_printable(message)))
        if len(found) == MOST_ERRORS:
            break
    return found


def _in_json_words(error: Mapping[str, Any]) -> str:
    """Return pydantic's message, with JSON's names in place of Python's."""
    if error["type"] in ("tuple_type", "list_type"):
        return "Input should be a list"
    if error["type"] in ("dict_type", "model_type", "model_attributes_type"):
        return "Input should be an object"
    message = str(error["msg"]).removeprefix("Value error, ")
    if error["type"] in ("too_short", "too_long"):
        return message.replace("Tuple", "List").replace("Dictionary", "Object").replace(" after validation", "")
    return message


def _trade_id(data: Any, path: Sequence[str | int]) -> str | None:
    """Return the id of the trade that a path leads into, if it is in a list of trades."""
    for step, following in itertools.pairwise(path):
        data = data[step]
        if step in ("trades", "new_trades") and isinstance(data, list) and isinstance(following, int):
            trade_id = data[following].get("id") if isinstance(data[following], dict) else None
            return trade_id[:200] if isinstance(trade_id, str) else None
    return None


def _printable(text: str) -> str:
    return text[:1000].encode(errors="backslashreplace").decode()


def _path(location: Sequence[str | int], data: Any, *, keep_last: bool) -> tuple[list[str | int], Any]:
    """Return the steps that are in the data, leaving out the tags that unions add, and the last one's container."""
    path = []
    parent = None
    for number, step in enumerate(location):
        is_key = isinstance(data, dict) and step in data and (step != data.get("type") or number == len(location) - 1)
        if is_key or (isinstance(data, list) and isinstance(step, int) and step < len(data)):
            path.append(step)
            parent = data
            data = data[step]
        elif keep_last and number == len(location) - 1:
            path.append(step)
    return path, parent


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    else:
        for argument in typing.get_args(annotation):
            yield from _models(argument)


def _fields_at(annotation: Any, path: Iterable[str | int], data: Mapping[str, Any]) -> set[str]:
    """Return the field names of the model at a path; a list's positions and a map's keys lead nowhere new."""
    models = list(_models(annotation))
    for step in path:
        fields = [each for model in models for name, each in model.model_fields.items() if step == (each.alias or name)]
        models = [inner for field in fields for inner in _models(field.annotation)] or models
    tagged = [
        m
        for m in models
        if "type" in m.model_fields and data.get("type") in typing.get_args(m.model_fields["type"].annotation)
    ]
    return {field.alias or name for model in tagged or models for name, field in model.model_fields.items()}
