"""A quote's cost against the limit. Each pass over the paths costs what valuing the new trades does."""

from app.engine.limits import check_cost, path_counts, run_cost
from app.engine.plan import RunPlan
from app.quant.products.portfolio import Portfolio

_PLAIN_PASSES = 2  # the new trades with the booked ones, and alone
_USUAL_STEPS = 3  # of the search for one break-even rate


class QuoteCost:
    def __init__(self, *, booked: Portfolio, new_trades: Portfolio, searches: int, limit: float) -> None:
        """`searches` is the number of break-even rates to be found."""
        self._booked = booked
        self._new_trades = new_trades
        self._searches = searches
        self._limit = limit
        self._steps_taken = 0

    def check_cold(self, plan: RunPlan) -> None:
        """A cold quote values the booked trades too."""
        check_cost(run_cost(plan, self._booked), self._limit)
        self.check_warm(plan)

    def check_warm(self, plan: RunPlan) -> None:
        self._check_passes(plan, _PLAIN_PASSES + self._searches * _USUAL_STEPS)

    def path_counts(self, plan: RunPlan) -> list[int]:
        """Return the counts of paths that it may try. They are the same whether it is warm or cold."""
        warm = (_PLAIN_PASSES + self._searches * _USUAL_STEPS) * run_cost(plan, self._new_trades)
        return path_counts(plan, cost=max(warm, run_cost(plan, self._booked)), cost_limit=self._limit)

    def add_step(self, plan: RunPlan) -> None:
        """Count a step of a search, which may need more than the usual number."""
        self._steps_taken += 1
        self._check_passes(plan, _PLAIN_PASSES + self._steps_taken)

    def _check_passes(self, plan: RunPlan, passes: int) -> None:
        purpose = ", break-even rates included" if self._searches else ""
        remedy = f"use fewer paths or dates; this quote goes over them {passes} times{purpose}"
        check_cost(passes * run_cost(plan, self._new_trades), self._limit, remedy=remedy)
