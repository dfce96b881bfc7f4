"""Finds the product of each schema in `Trade`. A schema that has none stops the service from starting."""

from importlib import import_module
from typing import Any, get_args

from pydantic.alias_generators import to_snake

from app.quant.products.product import Product
from app.schemas.trades import Booked, Trade


def _product_class(schema: type[Booked]) -> type[Product[Any]]:
    """Return, for the schema `FxForward`, the class `FxForwardProduct` of the module `fx_forward`."""
    module = import_module(f"app.quant.products.{to_snake(schema.__name__)}")
    return getattr(module, f"{schema.__name__}Product")


_UNION, *_ = get_args(Trade)
PRODUCTS = {schema: _product_class(schema) for schema in get_args(_UNION)}


def product_of(trade: Trade) -> Product[Any]:
    return PRODUCTS[type(trade)](trade)
