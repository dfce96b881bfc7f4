"""The legs of `legs.py` on each path: write-downs are realised up to the horizon, and expected after it."""

import numpy as np

from app.quant.arrays import Floats, Ints, kernel


@kernel
def take_off_write_downs(
    period_losses: Floats,
    state_of_path: Ints,
    base_outstanding: Floats,
    horizon_factors: Floats,
    default_places: Ints,
    payment_places: Ints,
    accruals: Floats,
    default_accruals: Floats,
    strikes: Floats,
    lower: Ints,
    upper: Ints,
    is_loss: bool,
    spreads: Floats,
    values: Floats,
    default_losses: Floats,
) -> None:
    """Lower `values` by what the pool's losses, or its recoveries, cost each tranche's seller: (paths, tranches).

    That is the premium forgone and, for losses, the protection paid. Losses by the horizon go to `default_losses`.

    Args:
        period_losses: of the pool up to the horizon, shape (paths, periods).
        base_outstanding: E[(strike - loss)+] at each later time, shape (states, strikes, times).
        horizon_factors: the value at the horizon of 1 paid at each of some times, shape (paths, times).
        default_places, payment_places: each period's two places among those times.
        lower, upper: each tranche's two places among the strikes.
    """
    elapsed_periods = period_losses.shape[1]
    periods = len(accruals)
    protection = np.empty(len(strikes))
    forgone = np.empty(len(strikes))  # per unit of spread
    lost_by_horizon = np.empty(len(strikes))
    per_loss = np.zeros(periods)  # as in `LegPricer`, with the path's own factors
    per_write_down = np.empty(periods)
    for path in range(len(state_of_path)):
        factors = horizon_factors[path]
        next_factor = 0.0
        next_accrual = 0.0
        for period in range(periods - 1, -1, -1):
            factor = factors[default_places[period]]
            accrual = default_accruals[period] * factor
            if is_loss:
                per_loss[period] = factor - next_factor
            per_write_down[period] = accruals[period] * factors[payment_places[period]] - (accrual - next_accrual)
            next_factor = factor
            next_accrual = accrual

        expected = base_outstanding[state_of_path[path]]
        for k in range(len(strikes)):
            pool_loss = 0.0
            paid = 0.0
            not_earned = 0.0
            for period in range(elapsed_periods):
                pool_loss += period_losses[path, period]
                written_down = min(pool_loss, strikes[k])
                paid += written_down * per_loss[period]
                not_earned += written_down * per_write_down[period]
            for later in range(periods - elapsed_periods):
                place = np.uint64(elapsed_periods + later)
                written_down = strikes[k] - expected[k, later]
                paid += written_down * per_loss[place]
                not_earned += written_down * per_write_down[place]
            protection[k] = paid
            forgone[k] = not_earned
            lost_by_horizon[k] = min(pool_loss, strikes[k])

        for tranche in range(len(spreads)):
            low = lower[tranche]
            high = upper[tranche]
            values[path, tranche] -= (
                protection[high] - protection[low] + spreads[tranche] * (forgone[high] - forgone[low])
            )
            if is_loss:
                default_losses[path, tranche] = lost_by_horizon[high] - lost_by_horizon[low]
