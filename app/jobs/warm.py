"""Compile or load the kernels before the first request needs them."""

from app.analytics.context import Context
from app.analytics.kinds import KINDS
from app.schemas.xva import XvaRequest
from app.shipped import example


def warm_up() -> None:
    """Run a tiny job through the common kernels. The first time takes seconds; later they load from disk."""
    request = example("xva")
    request["simulation"] = {"paths": 16, "grid": "5Y"}
    KINDS["xva"].run(XvaRequest.model_validate(request), Context())
