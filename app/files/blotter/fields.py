"""Each product's fields as columns: with dots for nested ones, and a number for one of several (`legs.0.index`)."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, Literal, cast, get_args

from app.files.sheets import key
from app.schemas.base import Schema
from app.schemas.trades import Trade

Json = dict[str, Any]
Kind = Literal[
    "text", "amount", "decimal", "integer", "flag", "date", "dates", "amount steps", "decimal steps", "date steps"
]
ANY_NUMBER = "#"  # in a path, for the number of a leg or of a payment


@dataclass(frozen=True)
class Leaf:
    """A field that one cell holds."""

    path: tuple[str, ...]
    kind: Kind
    choices: Mapping[str, str] = field(default_factory=dict)  # by key


@dataclass(frozen=True)
class Product:
    name: str  # its `type`
    model: type[Schema]
    leaves: Mapping[str, Leaf]  # by column; a swaption's `swap.` may be left out

    def leaf(self, column: str) -> Leaf | None:
        return self.leaves.get(column) or self.leaves.get(unnumbered(column))


@lru_cache(maxsize=4096)
def unnumbered(column: str) -> str:
    return re.sub(r"\.[0-9]+\.", f".{ANY_NUMBER}.", column)


@cache
def products() -> dict[str, Product]:
    """Return every product, by its type."""
    found: dict[str, Product] = {}
    for model in get_args(get_args(Trade)[0]):
        schema = model.model_json_schema()
        leaves = {".".join(leaf.path): leaf for leaf in _leaves(schema, schema.get("$defs", {}))}
        leaves |= {name.removeprefix("swap."): leaf for name, leaf in leaves.items()}
        found |= {name: Product(name, model, leaves) for name in leaves["type"].choices.values()}
    return found


@cache
def field_names() -> list[str]:
    return list(dict.fromkeys(name for product in products().values() for name in product.leaves))


def _leaves(schema: Json, definitions: Json, path: tuple[str, ...] = ()) -> Iterator[Leaf]:
    forms = schema.get("anyOf", [schema])
    schema = definitions[forms[0]["$ref"].rpartition("/")[2]] if "$ref" in forms[0] else forms[0]
    if "$ref" in schema.get("items", {}):
        yield from _leaves(schema["items"], definitions, (*path, ANY_NUMBER))
    elif "properties" in schema:
        for name, inner in schema["properties"].items():
            yield from _leaves(inner, definitions, (*path, name))
    else:
        words = [word for form in forms for word in form.get("enum", [form["const"]] if "const" in form else [])]
        yield Leaf(path, _kind_of(schema), {key(word): word for word in words})


def _kind_of(schema: Json) -> Kind:
    match schema["type"]:
        case "number":
            return "decimal" if schema.get("maximum", 2) <= 1 else "amount"
        case "integer":
            return "integer"
        case "boolean":
            return "flag"
        case "array":
            return "dates"
        case "object":
            values = schema.get("additionalProperties") or next(iter(schema["patternProperties"].values()))
            return cast(Kind, f"{_kind_of(values)} steps")
    return "date" if schema.get("format") == "date" or "[0-9]{4}-" in schema.get("pattern", "") else "text"
