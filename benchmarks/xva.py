"""XVA jobs: beside ORE, at scale, with margin and capital, and on the default grid."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.books import AS_OF, add_months, make_request
from benchmarks.measure import Json, job_seconds, milliseconds, peak_worker_megabytes, round_trip
from tests.support.servers import Deployment

CAPITAL = {
    "risk_weight": 0.5,
    "capital_ratio": 0.135,
    "cost_of_capital": 0.06,
    "cva_capital": {"method": "standardised_2010", "weight": 0.01, "ead_method": "sa_ccr"},
    "leverage": {"ratio": 0.05},
}

ORE_CASES = (  # trades, currencies, CSA, and the target for ORE's time over ours
    (100, 1, False, 100),
    (1000, 1, False, 300),
    (100, 3, False, 100),
    (100, 3, True, 100),
    (1000, 3, False, 300),
)
SCALING_CASES = (  # trades, currencies, paths, options
    (1000, 1, 2048, False),
    (1000, 1, 65_536, False),
    (10_000, 1, 2048, False),
    (10_000, 1, 65_536, False),
    (10_000, 3, 65_536, False),
    (50_000, 3, 2048, False),
    (100, 3, 2048, True),
    (1000, 3, 2048, True),
)
DEFAULT_CASES = (  # trades, currencies, CSA
    (1, 1, False),
    (1, 1, True),
    (5, 3, False),
    (5, 3, True),
    (100, 1, False),
    (100, 1, True),
)


def with_defaults(book: Json) -> Json:
    return book | {"method": {}, "simulation": {}}


def with_simm(book: Json) -> Json:
    csa = book["netting_set"]["csa"] | {"initial_margin": {"method": "simm", "version": "2.6"}}
    return book | {"netting_set": book["netting_set"] | {"csa": csa}, "capital": CAPITAL}


def with_options(book: Json) -> Json:
    """Make every tenth trade an option: European and Bermudan swaptions, caps and FX options in turn."""
    trades = list(book["netting_set"]["trades"])
    for turn, number in enumerate(range(9, len(trades), 10)):
        years = 1 + turn % 5
        common = {"id": trades[number]["id"], "position": ("long", "short")[turn % 3 == 0]}
        life = {"currency": "EUR", "notional": 1e7, "index": "EUR-EURIBOR-6M", "maturity": f"{5 + turn % 6}Y"}
        life["start"] = str(add_months(AS_OF, 12 * years + 1))
        dates = [str(add_months(AS_OF, 12 * (years + n))) for n in range(4 if turn % 4 == 1 else 1)]
        money = {"call": {"currency": "USD", "amount": 1.2e7}, "put": {"currency": "EUR", "amount": 1e7}}
        swaption = {
            "type": "swaption",
            "exercise_dates": dates,
            "swap": life | {"direction": "pay_fixed", "fixed_rate": 0.027},
        }
        options = (
            swaption,
            swaption,
            {"type": "cap", "strike": 0.03} | life,
            {"type": "fx_option", "expiry": dates[0]} | money,
        )
        trades[number] = common | options[turn % 4]
    return book | {"netting_set": book["netting_set"] | {"trades": trades}}


def _ore(book: Json, folder: Path) -> Json:
    (folder / "book.json").write_text(json.dumps(book))
    command = [os.environ.get("ORE_PYTHON", sys.executable), Path(__file__).parent / "peer" / "ore_peer.py"]
    return json.loads(subprocess.check_output([*command, folder / "book.json", "--engine", "amc"]))


def against_ore() -> Iterator[Json]:
    with Deployment(workers=1) as service:
        for trades, currencies, csa, target in ORE_CASES:
            book = make_request(trades, currencies, csa, 2048, 1)
            theirs = _ore(book, service.folder)
            ours = job_seconds(service, "xva", book, 9)
            yield {
                "trades": f"{trades:,}",
                "currencies": currencies,
                "CSA": "yes" if csa else "no",
                "ORE AMC": f"{theirs['seconds']:.1f} s",
                "xvadesk": milliseconds(ours),
                "ratio": round(theirs["seconds"] / ours),
                "target": target,
            }


def scaling() -> Iterator[Json]:
    for trades, currencies, paths, options in SCALING_CASES:
        book = make_request(trades, currencies, False, paths, 1)
        with Deployment(workers=1) as service:
            seconds = job_seconds(service, "xva", with_options(book) if options else book, 2)
            row = {"trades": f"{trades:,}", "currencies": currencies, "options": "10%" if options else "none"}
            yield row | {
                "paths": f"{paths:,}",
                "time": milliseconds(seconds),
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
    """The default grid and paths against every day (every second day for the large books) and another seed."""
    with Deployment(workers=1) as service:
        for trades, currencies, csa in DEFAULT_CASES:
            book = with_defaults(make_request(trades, currencies, csa, 1, 1))
            if csa:  # with a minimum transfer amount, more dates are more calls, and so another contract
                book["netting_set"]["csa"]["minimum_transfer_amount"] = 0
            fine = {"grid": "1D" if trades < 100 else "2D", "paths": 32768, "seed": 2, "pfe_quantile": 0.99}
            seconds, default = round_trip(service, "/v1/jobs/xva", book)
            cva = default["xva"]["cva"]
            converged = round_trip(service, "/v1/jobs/xva", book | {"simulation": fine})[1]["xva"]["cva"]
            yield {
                "trades": trades,
                "currencies": currencies,
                "CSA": "yes" if csa else "no",
                "dates": len(default["profile"]["dates"]),
                "time": milliseconds(seconds),
                "standard error": f"{cva['standard_error'] / cva['value']:.2%}",
                "CVA against converged": f"{cva['value'] / converged['value'] - 1:+.2%}",
            }
