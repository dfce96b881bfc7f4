"""All first-order sensitivities, as a multiple of one job on the same request."""

from collections.abc import Iterator

from benchmarks.books import make_request, with_options, zero_rate
from benchmarks.measure import Json, milliseconds, peak_worker_megabytes, round_trip, with_seed
from benchmarks.xva import with_defaults
from tests.support.servers import Deployment

_SWAP_YEARS = (*range(1, 31), 35, 40)
_EXPIRY_YEARS = (1, 2, 3, 5, 7, 10, 15, 20)
_QUICK_PAIRS = 9
_SLOW_PAIRS = 3
_SLOW_SECONDS = 15


def with_market_quotes(book: Json) -> Json:
    """Return the request on some 200 quotes: par swaps, CDS, and the option volatilities that fit its model."""
    market = book["market"]
    model = book["model"]
    curves = {
        index: {"swap_rates": {f"{years}Y": round(zero_rate(index, years), 6) for years in _SWAP_YEARS}}
        for index in market["curves"]
    }
    credit = {
        name: {"recovery": 0.4, "cds_spreads": {f"{years}Y": 0.6 * terms["hazard_rate"] for years in (1, 3, 5, 7, 10)}}
        for name, terms in market["credit"].items()
    }
    swaptions = {
        currency: [
            {"expiry": f"{years}Y", "tenor": "10Y", "volatility": 0.8 * terms["volatility"]} for years in _EXPIRY_YEARS
        ]
        for currency, terms in model["rates"].items()
    }
    fx = {
        f"EUR{currency}": {f"{years}Y": terms["volatility"] + 0.002 * years for years in (1, 2, 5)}
        for currency, terms in model["fx"].items()
    }
    quoted = {"curves": curves, "credit": credit, "swaption_volatilities": swaptions, "fx_volatilities": fx}
    rates = {currency: {"mean_reversion": terms["mean_reversion"]} for currency, terms in model["rates"].items()}
    return book | {"market": market | quoted, "model": {"rates": rates, "correlations": model["correlations"]}}


def books() -> dict[str, Json]:
    linear = make_request(1000, 3, False, 2048, 1)
    options = with_options(make_request(1000, 3, False, 2048, 1), 5, 1)
    return {
        "linear": linear,
        "linear, from par quotes": with_market_quotes(linear),
        "linear, under a CSA": make_request(1000, 3, True, 2048, 1),
        "a fifth in options": options,
        "linear, all defaults": with_defaults(linear),
        "a fifth in options, all defaults": with_defaults(options),
    }


def sensitivities() -> Iterator[Json]:
    """The job and its sensitivities are sent in turn with one seed, so that they choose the same count of paths."""
    for name, book in books().items():
        with Deployment(workers=1) as service:
            pairs = []
            for seed in range(_QUICK_PAIRS + 1):
                job, _ = round_trip(service, "/v1/jobs/xva", with_seed(book, seed))
                seconds, result = round_trip(service, "/v1/jobs/xva-sensitivities", with_seed(book, seed))
                pairs.append((job, seconds))
                if seed >= _SLOW_PAIRS and seconds > _SLOW_SECONDS:
                    break
            counted = sorted(pairs[1:], key=lambda pair: pair[1] / pair[0])
            job, seconds = counted[len(counted) // 2]
            rows = result["sensitivities"]
            yield {
                "book": name,
                "sensitivities": len(rows),
                "bumped": sum(row["method"] == "bump" for row in rows),
                "job": milliseconds(job),
                "all of them": milliseconds(seconds),
                "in jobs": f"{seconds / job:.1f}",
                "worker": f"{peak_worker_megabytes(service)} MB",
            }
