"""Each currency's spot price in the base currency, from rates quoted for any pairs."""

from collections.abc import Mapping

from app.schemas.errors import InputError

_CROSS_RATE_TOLERANCE = 1e-3  # relative


def chain_fx_rates(rates: Mapping[str, float], base_currency: str, at: str) -> dict[str, float]:
    """Return the price in the base currency of one unit of each currency that the rates link to it.

    The search is breadth first from the base currency, so the shortest chain of rates wins. A rate that disagrees with
    the result is refused.

    Args:
        rates: by pair. EURUSD is the price of one EUR in USD.
    """
    pairs = sorted(rates)
    spots = {base_currency: 1.0}
    queue = [base_currency]
    while queue:
        currency = queue.pop(0)
        for pair in pairs:
            first = pair[:3]
            second = pair[3:]
            if second == currency and first not in spots:
                spots[first] = spots[currency] * rates[pair]
                queue.append(first)
            elif first == currency and second not in spots:
                spots[second] = spots[currency] * rates[pair] ** -1
                queue.append(second)
    _check_cross_rates(rates, spots, at)
    return spots


def _check_cross_rates(rates: Mapping[str, float], spots: Mapping[str, float], at: str) -> None:
    for pair, rate in rates.items():
        if pair[:3] in spots:
            cross_rate = spots[pair[:3]] / spots[pair[3:]]
            if abs(cross_rate / rate - 1) > _CROSS_RATE_TOLERANCE:
                raise InputError(f"{at}/{pair}", f"disagrees with the other rates, which give {cross_rate:.6g}")
