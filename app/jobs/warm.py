"""Compile or load the kernels before the first request needs them."""

from collections.abc import Iterator
from typing import Any

from app.analytics.context import Context
from app.analytics.kinds import IMMEDIATE, KINDS
from app.shipped import example

_TINY = {"paths": 16, "grid": "4Y"}


def _with_options() -> Any:
    """Return the example with an option of each kind, and with a swap whose notional resets."""
    request = example("xva-from-quotes")
    trades = request["netting_set"]["trades"]
    trades += [each | {"id": "resetting", "resetting_leg": "pay"} for each in trades if "pay" in each]
    return request


def _gateway_requests() -> Iterator[tuple[str, Any]]:
    quote = example("quote") | {"simulation": _TINY, "capital": {"risk_weight": 1, "cost_of_capital": 0.1}}
    quote["netting_set"]["csa"]["initial_margin"] = {}
    yield "quote", quote
    options = _with_options()
    yield "simm", {name: options[name] for name in ("market", "model", "netting_set")}
    yield "quote", example("quote") | options | {"simulation": _TINY}
    yield "cdo", example("cdo") | {"sensitivities": True}


def _worker_requests() -> Iterator[tuple[str, Any]]:
    yield "cdo-risk", example("cdo-risk") | {"simulation": {"paths": 100}}
    intensity = {"mean_reversion": 0.1, "volatility": 0.001}
    ratings = {name: terms | {"intensity": intensity} for name, terms in example("cdo-risk")["ratings"].items()}
    one_scenario = {"type": "implied", "multipliers": [1], "probabilities": [1]}
    random = {"ratings": ratings, "intensity_correlation": 0.5, "copula": one_scenario, "simulation": {"paths": 100}}
    yield "cdo-risk", example("cdo-risk") | random
    yield "bond-risk", example("bond-risk") | {"simulation": {"paths": 100}}
    yield "xva", example("xva") | {"simulation": _TINY, "allocate": True}
    options = _with_options() | {"simulation": _TINY}
    options["netting_set"]["csa"] = example("xva")["netting_set"]["csa"] | {"minimum_transfer_amount": 0}  # or it bumps
    yield "xva-sensitivities", options


def warm_up(*, worker: bool = True) -> None:
    """Run tiny requests through the kernels. On a new machine that takes a while; later they load from disk.

    A worker starts with those that the gateway does not need, so the two share the compiling.
    """
    for name, request in [*(_worker_requests() if worker else ()), *_gateway_requests()]:
        kind = (KINDS | IMMEDIATE)[name]
        kind.run(kind.request.model_validate(request), Context())
