"""A pool's loss distribution by Hull and White's (2004) bucketing, for losses that share no unit."""

import numpy as np

from app.quant.arrays import Floats, Ints, kernel

_FEWEST_BUCKETS = 400
_NEGLIGIBLE_MASS = 1e-20


@kernel
def outstanding_by_bucketing(
    steps: Floats, count: Ints, pd: Floats, points: int, strikes: Floats, max_loss: float, out: Floats
) -> None:
    """Write E[(K - L)+] to `out`, shape (strikes, columns). The arguments are those of `outstanding_by_recursion`.

    Equal buckets cover losses from 0 to `points`. Each keeps its probability (`mass`), and that times its mean loss
    (`moment`). Adding a name moves a share `pd` of each bucket to the one where its mean plus the name's loss lands.
    """
    buckets = max(_FEWEST_BUCKETS, points)
    mass = np.empty(buckets)
    moment = np.empty(buckets)
    buckets_per_unit = buckets / points
    for column in range(out.shape[1]):
        mass.fill(0.0)
        moment.fill(0.0)
        mean_loss = 0.0
        mass[0] = 1.0
        for entry in range(len(steps)):
            name_pd = pd[entry, column]
            step = steps[entry]
            mean_loss += count[entry] * step * name_pd
            for _ in range(count[entry]):
                for bucket in range(buckets - 1, -1, -1):  # downwards, so that nothing moves twice
                    if mass[bucket] > _NEGLIGIBLE_MASS:
                        moved = name_pd * mass[bucket]
                        landing = moment[bucket] / mass[bucket] + step
                        mass[bucket] -= moved
                        moment[bucket] *= 1 - name_pd
                        target = int(landing * buckets_per_unit)
                        target = bucket if target < bucket else target  # rounding must not move a loss down
                        if target < buckets:
                            mass[target] += moved
                            moment[target] += moved * landing
        for k in range(len(strikes)):
            outstanding = 0.0
            for bucket in range(buckets):
                outstanding += max(strikes[k] * mass[bucket] - moment[bucket], 0.0)
            out[k, column] = strikes[k] - mean_loss if strikes[k] >= max_loss else outstanding
