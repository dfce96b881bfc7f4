"""Limits on what one request may cost."""

from app.schemas.errors import InputError


def check_cost(cost: float, limit: float, *, at: str = "", remedy: str = "use fewer paths or dates") -> None:
    if cost > limit:
        raise InputError(at, f"the estimated cost is {cost:.2g} path values and the limit {limit:.2g}: {remedy}")
