"""A question about many netting sets, as smaller jobs that workers can share. Each of those is called a part."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from app.analytics.context import Context, Part
from app.schemas.base import Result, Schema
from app.schemas.errors import InputError
from app.schemas.jobs import Failure
from app.schemas.parsing import validate
from app.schemas.xva import XvaSettings

Fields = dict[str, Any]  # of a request; a value may be a model


class PartRequest(NamedTuple):
    kind: str
    fields: Fields  # what sets it apart. An object among them is merged with the shared one of its name
    places: Mapping[str, str]  # for the pointer to each of its netting sets, that to the same set in the whole request


class Split(NamedTuple):
    shared: Fields
    parts: list[PartRequest]


class Question(NamedTuple):
    request: type[Schema]
    run: Callable[[Any, Context], Result]


def shared_settings(request: XvaSettings) -> Fields:
    return {name: getattr(request, name) for name in XvaSettings.model_fields}


def outcomes(split: Split, questions: Mapping[str, Question], context: Context) -> Iterable[Part]:
    """Return how each part ended. They are computed here, one after another, unless workers have done so."""
    return _computed_here(split, questions, context) if context.parts is None else context.parts


def failure_of(part: Part, places: Mapping[str, str]) -> Failure | None:
    """Return why a part has no result, with pointers into the whole request in place of the part's own."""
    if part.result is not None:
        return None
    failure = part.error or Failure(title="The netting set was not computed", detail="its job was cancelled")
    for own, in_whole in places.items():
        failure = failure.moved(own, in_whole)
    return failure


def _computed_here(split: Split, questions: Mapping[str, Question], context: Context) -> Iterator[Part]:
    for number, part in enumerate(split.parts):
        model, run = questions[part.kind]
        try:
            result = run(validate(model, split.shared | part.fields), context.stage(number, len(split.parts)))
            yield Part(job_id=None, result=result.model_dump_json().encode(), error=None)
        except InputError as error:
            yield Part(job_id=None, result=None, error=Failure.of(error))
