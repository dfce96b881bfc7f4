"""The habits that keep the source readable, where ruff has no rule for them."""

import ast
import inspect
from functools import cache
from pathlib import Path
from typing import get_args

import pytest

from app.quant.products import claims
from app.quant.products.catalogue import PRODUCTS
from app.schemas.trades import Booked, Scheduled

ROOT = Path(__file__).parents[1]
SOURCES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text())
    for package in ("app", "workers")
    for path in sorted((ROOT / package).rglob("*.py"))
}
TRADE_CLASSES = {
    base.__name__ for schema in PRODUCTS for base in schema.__mro__ if issubclass(base, Booked | Scheduled)
}
PRODUCT_CLASSES = {product.__name__ for product in PRODUCTS.values()}
CLAIM_CLASSES = {name for name, each in inspect.getmembers(claims, inspect.isclass) if hasattr(each, "workload")}
TRADE_TYPES = {name for schema in PRODUCTS for name in get_args(schema.model_fields["type"].annotation)}


def names_in(node):
    return {getattr(each, "id", None) or getattr(each, "attr", None) for each in ast.walk(node)}


def asks_for_a_products_type(node):
    classes = TRADE_CLASSES | PRODUCT_CLASSES | CLAIM_CLASSES
    match node:
        case ast.Call(func=ast.Name(id="isinstance" | "issubclass"), args=[_, kinds]) | ast.MatchClass(cls=kinds):
            return bool(names_in(kinds) & classes)
        case ast.Call(func=ast.Name(id="hasattr"), args=[subject, _]):
            return bool(names_in(subject) & {"trade", "trades", "claim", "claims"})
        case ast.Compare() | ast.MatchValue():
            return any(isinstance(each, ast.Constant) and each.value in TRADE_TYPES for each in ast.walk(node))
    return False


def packs_assignments(node):
    """Two variables may change places in one line, since that is one thought."""
    match node:
        case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
            return list(map(ast.unparse, targets)) != list(map(ast.unparse, values[::-1]))
    return False


@cache
def our_callables():
    """Return the names of our classes, and of our functions that take a fixed number of arguments."""
    nodes = [node for tree in SOURCES.values() for node in ast.walk(tree)]
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)]
    names = {node.name for node in nodes if isinstance(node, ast.ClassDef)} | {node.name for node in functions}
    also_elsewhere = {"map", "Table", "select", "Schedule"}
    return names - {node.name for node in functions if node.args.vararg} - also_elsewhere | {"cls"}


def lacks_keywords(node):
    match node:
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=arguments):
            return name in our_callables() and len(arguments) > 3
    return False


def found_by(rule, sources):
    return [f"{path}:{node.lineno}" for path, tree in sources.items() for node in ast.walk(tree) if rule(node)]


def test_nothing_outside_products_asks_for_a_products_type():
    """The readers of FpML and ORE speak of those formats' own caps and swaps, before there is a trade."""
    exempt = ("app/quant/products/", "app/files/fpml/", "app/files/ore/", "app/files/leg_rules.py")
    outside = {path: tree for path, tree in SOURCES.items() if not path.startswith(exempt)}
    assert found_by(asks_for_a_products_type, outside) == []


def test_a_line_makes_one_assignment():
    assert found_by(packs_assignments, SOURCES) == []


def test_a_call_to_our_code_names_all_but_three_arguments():
    assert found_by(lacks_keywords, SOURCES) == []


@pytest.mark.parametrize(
    ("rule", "line"),
    [
        (asks_for_a_products_type, "isinstance(trade, trades.Swap | FxForward)"),
        (asks_for_a_products_type, "isinstance(terms, Scheduled)"),
        (asks_for_a_products_type, "isinstance(claim, Caplets)"),
        (asks_for_a_products_type, "hasattr(trade, 'exercise_dates')"),
        (asks_for_a_products_type, "trade.type in ('cap', 'floor')"),
        (asks_for_a_products_type, "match trade:\n case Swaption(): pass"),
        (packs_assignments, "plan, warnings = resolve(request), []"),
        (lacks_keywords, "SupervisoryPosition(0, key, unit, notional)"),
    ],
)
def test_a_lapse_would_be_seen(rule, line):
    assert found_by(rule, {"lapse": ast.parse(line)})
