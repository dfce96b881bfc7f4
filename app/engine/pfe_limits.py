"""A netting set's PFE against its limits."""

from collections.abc import Sequence

import numpy as np

from app.engine.plan import RunPlan
from app.quant.dates.days import to_date
from app.quant.xva.profiles import ExposureProfiles
from app.schemas.xva_result import TenorLimit


def limits_by_tenor(profiles: ExposureProfiles, plan: RunPlan) -> list[TenorLimit]:
    """Return each bucket's peak. On a grid that lacks a bucket's first or last day, PFE is interpolated there."""
    assert profiles.pfe is not None
    dates = profiles.dates
    limits = []
    for tenor, limit, first_day, last_day in plan.terms.limit_buckets:
        days = np.union1d(dates[(first_day < dates) & (dates < last_day)], [first_day, last_day])
        pfe = np.interp(days, dates, profiles.pfe, right=0.0)
        peak = int(pfe.argmax())
        limits.append(
            TenorLimit(
                tenor=tenor,
                until=to_date(plan.market.as_of + last_day),
                limit=limit,
                peak_pfe=pfe[peak],
                peak_date=to_date(plan.market.as_of + days[peak]),
                breached=bool(pfe[peak] > limit),
            )
        )
    return limits


def is_any_breached(peak_pfe: float, limit: float | None, by_tenor: Sequence[TenorLimit]) -> bool | None:
    """Return None for a netting set that has no limit."""
    if limit is None and not by_tenor:
        return None
    return (limit is not None and peak_pfe > limit) or any(each.breached for each in by_tenor)
