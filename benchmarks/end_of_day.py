"""The end-of-day run of 500 sets of 100 trades with all defaults, on one Celery worker and on two.

The market is the demo's, with a CDS curve for each counterparty, and the model is fitted to its options.
"""

import statistics
import time
from collections.abc import Iterator
from datetime import date, timedelta

from app.books.demo import demo_documents
from benchmarks.books import AS_OF, CURVES, OVERNIGHT, fixings, make_trades
from benchmarks.measure import Json, round_trip
from tests.support.servers import Deployment, Postgres, Redis

_SETS = 500
_SETS_EXPLAINED = 40
_TRADES = 100
_DESKS = ("rates", "fx", "long end")
_CDS_TENORS = {"1Y": 0.6, "3Y": 0.8, "5Y": 1.0, "7Y": 1.1, "10Y": 1.2}  # as multiples of the five-year spread
_CSAS = (  # in turn
    None,
    {"threshold_counterparty": 0, "threshold_bank": 0, "minimum_transfer_amount": 250_000},
    None,
    {"threshold_counterparty": 5e6, "threshold_bank": 5e6, "minimum_transfer_amount": 250_000},
)


def _market(as_of: date, *, move: float = 0.0) -> Json:
    """Return the demo's quotes on a date, without the futures, whose months are of its own date."""
    market = demo_documents()["markets"]["demo"]
    for curve in market["curves"].values():
        for field in [name for name in curve if "futures" in name or "convexity" in name]:
            del curve[field]
        for quotes in (each for each in curve.values() if isinstance(each, dict)):
            for key in [key for key in quotes if "-" in key]:
                del quotes[key]
        curve |= (
            {"swap_rates": {key: rate + move for key, rate in curve["swap_rates"].items()}}
            if curve.get("swap_rates")
            else {}
        )
    credit = {
        f"C{number}": {
            "recovery": 0.4,
            "cds_coupon": 0.01,
            "cds_quoted_spreads": {key: (0.004 + number * 4e-5) * each + move for key, each in _CDS_TENORS.items()},
        }
        for number in range(_SETS)
    }
    return market | {"as_of": str(as_of), "fixings": {}, "credit": credit | {"BANK": market["credit"]["BANK"]}}


def _netting_set(number: int) -> Json:
    trades = make_trades(_TRADES, list(OVERNIGHT), seed=number)
    return {
        "counterparty": f"C{number}",
        "trades": [trade | {"desk": _DESKS[place % len(_DESKS)]} for place, trade in enumerate(trades)],
        "csa": _CSAS[number % len(_CSAS)],
        "pfe_limits": {"1Y": 3e7, "5Y": 5e7, "30Y": 5e7},
    }


def store_book(service: Deployment, sets: int) -> None:
    demo = demo_documents()
    documents = {f"fixings/{index}": fixings(index) | {str(AS_OF): CURVES[index][0]} for index in CURVES}
    documents |= {
        "markets/demo": _market(AS_OF),
        "models/demo": demo["models"]["demo"],
        "setups/desk": demo["setups"]["demo"],
    }
    documents |= {f"netting-sets/{number:03}": _netting_set(number) for number in range(sets)}
    for path, document in documents.items():
        answer = service.client.put(f"/v1/{path}", json=document)
        if answer.is_error:
            raise RuntimeError(f"{path}: {answer.text[:500]}")


def timed_job(service: Deployment, kind: str, body: Json) -> tuple[float, Json]:
    """Return the seconds from submitting a job to having read its result, which must be whole."""
    started = time.perf_counter()
    job = service.client.post(f"/v1/jobs/{kind}", json=body).raise_for_status().json()
    while job["status"] in ("queued", "running"):
        job = service.client.get(f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=100"}).json()
    result = job["result"]
    if result is None or result["partial"] or result.get("sensitivities_partial"):
        raise RuntimeError(f"{kind}: {job['error'] or result['warnings'][:3]}")
    return time.perf_counter() - started, result


def whole_book() -> Iterator[Json]:
    on_one_worker = None
    for workers in (1, 2):
        with Postgres() as postgres, Redis() as redis, Deployment(postgres, redis, workers=workers) as service:
            service.wait_for_workers()
            store_book(service, _SETS)
            seconds, result = timed_job(service, "end-of-day", {"setup": "desk"})
        on_one_worker = on_one_worker or seconds
        yield {
            "one-process Celery workers": workers,
            f"{_SETS} sets of {_TRADES} trades, with sensitivities": f"{seconds:,.0f} s",
            "a set": f"{seconds / _SETS:.2f} s",
            "speed-up": f"{on_one_worker / seconds:.2f}",
            "sensitivities": f"{len(result['sensitivities']):,}",
            "by bumps": sum(row["method"] == "bump" for row in result["sensitivities"]),
        }


def valuation_and_explain() -> Iterator[Json]:
    """On two workers: the run without sensitivities, and the explain of the next day's move of curves and credit."""
    with Postgres() as postgres, Redis() as redis, Deployment(postgres, redis, workers=2) as service:
        service.wait_for_workers()
        store_book(service, _SETS_EXPLAINED)
        valuing, _ = timed_job(service, "end-of-day", {"setup": "desk", "risks": []})
        service.client.put("/v1/markets/demo", json=_market(AS_OF + timedelta(days=1), move=2e-4)).raise_for_status()
        explaining, _ = timed_job(service, "xva-explain", {"setup": "desk", "from": {"run": str(AS_OF)}, "to": {}})
    yield {
        f"{_SETS_EXPLAINED} sets, without sensitivities": f"{valuing:,.0f} s",
        "the explain": f"{explaining:,.0f} s",
        "ratio": f"{explaining / valuing:.1f}",
    }


def cva_capital() -> Iterator[Json]:
    """On two workers: the book's CVA capital beside its end-of-day run, and a quote that is measured in it."""
    names = {f"C{number}": {"sector": str(2 + number % 5), "quality": "IG"} for number in range(_SETS_EXPLAINED)}
    swap = {"type": "swap", "currency": "EUR", "notional": 5e7, "maturity": "7Y", "direction": "pay_fixed"}
    deal = {"setup": "desk", "netting_set": "000", "new_trades": [swap | {"index": "EUR-ESTR"}]}
    with Postgres() as postgres, Redis() as redis, Deployment(postgres, redis, workers=2) as service:
        service.wait_for_workers()
        store_book(service, _SETS_EXPLAINED)
        whole_day, _ = timed_job(service, "end-of-day", {"setup": "desk"})
        seconds, result = timed_job(service, "cva-capital", {"setup": "desk", "credit_names": names})
        in_book = deal | {"sa_cva": {"book": result["sensitivities"]}}
        quoting = statistics.median(round_trip(service, "/v1/quotes", in_book)[0] for _ in range(5))
    yield {
        f"CVA capital of {_SETS_EXPLAINED} sets": f"{seconds:,.0f} s",
        "share of their end-of-day run": f"{seconds / whole_day:.2f}",
        "SA-CVA's standard error": f"{result['sa_cva_standard_error'] / result['sa_cva']['capital']:.2%}",
        "a quote with its change": f"{quoting:.1f} s",
    }
