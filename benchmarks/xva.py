"""XVA jobs: at scale, with margin and capital, and on the default grid."""

from collections.abc import Iterator

from benchmarks.books import make_request, with_options
from benchmarks.measure import Json, job_seconds, milliseconds, peak_worker_megabytes, round_trip
from tests.support.servers import Deployment

CAPITAL = {
    "risk_weight": 0.5,
    "capital_ratio": 0.135,
    "cost_of_capital": 0.06,
    "cva_capital": {"method": "standardised_2010", "weight": 0.01, "ead_method": "sa_ccr"},
    "leverage": {"ratio": 0.05},
}

SCALING_CASES = (  # the paths on 120 dates, or None for all defaults; and whether a fifth of the trades are options
    (2048, False),
    (65_536, False),
    (2048, True),
    (None, False),
    (None, True),
)
DEFAULT_CASES = (  # trades, currencies, CSA
    (1, 1, False),
    (1, 1, True),
    (5, 3, False),
    (5, 3, True),
    (100, 1, False),
    (20, 3, True),  # about the most on which a daily grid is allowed
    (1000, 3, False),
)


def with_defaults(book: Json) -> Json:
    return book | {"method": {}, "simulation": {}}


def with_simm(book: Json) -> Json:
    csa = book["netting_set"]["csa"] | {"initial_margin": {"method": "simm", "version": "2.6"}}
    return book | {"netting_set": book["netting_set"] | {"csa": csa}, "capital": CAPITAL}


def scaled_book(trades: int, paths: int | None, has_options: bool) -> Json:
    book = make_request(trades, 3, False, paths or 1, 1)
    book = with_options(book, 5, 1) if has_options else book
    return book if paths else with_defaults(book)


def scaling() -> Iterator[Json]:
    for paths, has_options in SCALING_CASES:
        with Deployment(workers=1) as service:
            small, large = (job_seconds(service, "xva", scaled_book(n, paths, has_options), 3) for n in (1000, 10_000))
            yield {
                "paths": f"{paths:,}" if paths else "all defaults",
                "options": "a fifth" if has_options else "none",
                "1,000 trades": milliseconds(small),
                "10,000 trades": milliseconds(large),
                "ratio": f"{large / small:.1f}",
                "worker": f"{peak_worker_megabytes(service)} MB",
            }


def capital_jobs() -> dict[str, Json]:
    book = make_request(1000, 3, True, 8192, 1)
    stressed = book["model"] | {
        "rates": {name: each | {"volatility": 2 * each["volatility"]} for name, each in book["model"]["rates"].items()}
    }
    return {
        "CVA only, no CSA": make_request(1000, 3, False, 8192, 1) | {"bank": {}},
        "CVA only": book | {"bank": {}},
        "all, SIMM and SA-CCR": with_simm(book),
        "all, SIMM and IMM": with_simm(book) | {"capital": CAPITAL | {"ead_method": "imm", "stressed_model": stressed}},
    }


def margin_and_capital() -> Iterator[Json]:
    with Deployment(workers=1) as service:
        times = {
            name: (job_seconds(service, "xva", body, 3), peak_worker_megabytes(service))
            for name, body in capital_jobs().items()
        }
    for name, (seconds, memory) in times.items():
        yield {
            "job": name,
            "time": milliseconds(seconds),
            "times CVA only": f"{seconds / times['CVA only'][0]:.1f}",
            "worker": f"{memory} MB",
        }


def default_grid() -> Iterator[Json]:
    """All defaults against another seed on every day; on every fifth for the large books without a CSA."""
    with Deployment(workers=1) as service:
        for trades, currencies, csa in DEFAULT_CASES:
            book = with_defaults(make_request(trades, currencies, csa, 1, 1))
            if csa:  # with a minimum transfer amount, more dates are more calls, and so another contract
                book["netting_set"]["csa"]["minimum_transfer_amount"] = 0
            step = "1D" if csa or trades < 100 else "5D"
            _, default = round_trip(service, "/v1/jobs/xva", book)
            fine = {"grid": step, "paths": 16_384, "seed": 2}
            _, converged = round_trip(service, "/v1/jobs/xva", book | {"simulation": fine})
            cva = default["xva"]["cva"]
            yield {
                "trades": f"{trades:,}",
                "currencies": currencies,
                "CSA": "yes" if csa else "no",
                "dates": len(default["profile"]["dates"]),
                "paths": f"{default['provenance']['paths']:,}",
                "standard error": f"{cva['standard_error'] / cva['value']:.2%}",
                "against": step,
                "CVA": f"{cva['value'] / converged['xva']['cva']['value'] - 1:+.2%}",
                "peak PFE": f"{default['peak_pfe'] / converged['peak_pfe'] - 1:+.1%}",
                "EEPE": f"{default['eepe'] / converged['eepe'] - 1:+.1%}",
            }
