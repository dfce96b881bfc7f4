"""Finds the product of each schema in `Trade`. A schema that has none stops the service from starting."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any, get_args

from pydantic.alias_generators import to_snake

from app.quant.products.product import Product
from app.schemas.trades import Booked, Trade


def _product_class(schema: type[Booked]) -> type[Product[Any]]:
    """Return, for the schema `FxForward`, the class `FxForwardProduct` of the module `fx_forward`."""
    module_name = to_snake(schema.__name__)
    class_name = f"{schema.__name__}Product"
    module = f"app.quant.products.{module_name}"
    product = getattr(import_module(module), class_name, None) if find_spec(module) else None
    if product is None:
        raise ImportError(
            f"the trade {schema.__name__} needs a class {class_name} in app/quant/products/{module_name}.py"
        )
    return product


_UNION, *_ = get_args(Trade)
PRODUCTS = {schema: _product_class(schema) for schema in get_args(_UNION)}


def product_of(trade: Trade) -> Product[Any]:
    return PRODUCTS[type(trade)](trade)
