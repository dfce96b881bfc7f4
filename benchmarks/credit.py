"""Muromachi's two studies, against a memoised plain-numpy run of the first; and index tranches' deltas."""

import functools
import itertools
import statistics
from collections.abc import Iterator

import numpy as np

from app.shipped import example
from benchmarks.measure import Json, job_seconds, milliseconds, peak_worker_megabytes, round_trip, seconds_of
from tests.support.servers import Deployment


def plain_tranche_run(request: Json) -> np.ndarray:
    """Return each path's value of each tranche, less a constant. Every name draws a uniform, and paths with the same
    multiplier and survivors share one run of the loss recursion. Names have equal losses, as in the paper."""
    paths = request["simulation"]["paths"]
    rates = request["rates"]
    pool = request["pool"]
    generator = np.random.default_rng(1)
    counts = [entry["count"] for entry in pool]
    times = np.arange(1, 21) / 4
    elapsed = 4
    flat = rates["flat_rate"]
    a = rates["mean_reversion"]
    sigma = rates["volatility"]
    ratings = [request["ratings"][entry["rating"]] for entry in pool]
    neutral = np.array([-np.expm1(-(each["bond_yield"] - flat) * times) / 0.6 for each in ratings])
    physical = np.array([1 - (1 - each["default_probability"]) ** times[:elapsed] for each in ratings])
    low, high = (1250 * np.array([each[edge] for each in request["tranches"]]) for edge in ("attachment", "detachment"))
    outstanding = np.clip(high - 6 * np.arange(251)[:, None], 0, high - low)
    multipliers = request["copula"]["multipliers"]
    spreads = np.array([0.05, 0.0169, 0.007, 0.0022, 0.0, 0.0])

    @functools.cache
    def expected_outstanding(scenario: int, *defaults: int) -> np.ndarray:
        chance = np.minimum(multipliers[scenario] * neutral, 1)
        forward = (chance[:, elapsed:] - chance[:, [elapsed - 1]]) / (1 - chance[:, [elapsed - 1]])
        law = np.eye(126)[[0] * (len(times) - elapsed)]
        for rating, (count, gone) in enumerate(zip(counts, defaults, strict=True)):
            for _ in range(count - gone):
                moved = forward[rating, :, None] * law
                law -= moved
                law[:, 1:] += moved[:, :-1]
        return law @ outstanding[sum(defaults) : sum(defaults) + 126]

    def bond(start: np.ndarray | float, end: np.ndarray | float, x: np.ndarray) -> np.ndarray:
        loading = -np.expm1(-a * (end - start)) / a
        return np.exp(-flat * (end - start) - loading * x + sigma**2 * np.expm1(-2 * a * start) * loading**2 / (4 * a))

    values = []
    halves = np.arange(1, 41) / 8
    for _ in range(paths // 20_000):
        scenario = generator.choice(len(multipliers), 20_000, p=request["copula"]["probabilities"])
        thresholds = np.take(multipliers, scenario)[:, None, None] * np.repeat(physical, counts, axis=0)
        is_gone = generator.random((20_000, 125, 1)) < thresholds
        by_rating = np.add.reduceat(is_gone[..., -1], np.cumsum([0, *counts[:-1]]), axis=1, dtype=int)
        states = np.column_stack([scenario, by_rating])
        _, first, which = np.unique(states @ 64 ** np.arange(7), return_index=True, return_inverse=True)
        later = np.array([expected_outstanding(*state) for state in states[first].tolist()])[which]
        left = np.concatenate([outstanding[is_gone.sum(axis=1)], later], axis=1)
        x = sigma * np.sqrt(-np.expm1(-a / 4) / (2 * a)) * generator.standard_normal((20_000, 8))
        for step in range(1, 8):
            x[:, step] += np.exp(-a / 8) * x[:, step - 1]
        worth = np.hstack([1 / bond(halves[:8], 1.0, x), bond(1.0, halves[8:], x[:, -1:])])
        paid = np.einsum(
            "ptk,pt->pk", -np.diff(left, axis=1, prepend=np.tile(high - low, (20_000, 1, 1))), worth[:, ::2]
        )
        values.append(spreads / 4 * (np.einsum("ptk,pt->pk", left, worth[:, 1::2]) + paid / 2) - paid)
    return np.concatenate(values)


def _all_different(request: Json) -> Json:
    names = [
        {"notional": 10, "recovery": 0.4, "credit": {
            "default_probability": request["ratings"][entry["rating"]]["default_probability"] * (1 + number / 1000),
            "bond_yield": request["ratings"][entry["rating"]]["bond_yield"] + number / 1e6,
        }}
        for entry in request["pool"]
        for number in range(entry["count"])
    ]  # fmt: skip
    return request | {"pool": names}


def risk_jobs() -> list[tuple[str, str, Json]]:
    """Return each job's name, kind and request."""
    tranches = example("cdo-risk")
    return [
        ("tranches, 500,000 paths", "cdo-risk", tranches),
        ("the same, 125 different names", "cdo-risk", _all_different(tranches)),
        ("bonds, 1,000,000 paths", "bond-risk", example("bond-risk")),
    ]


def tranche_prices() -> Json:
    tranches = example("cdo-risk")
    return {name: tranches[name] for name in ("rates", "ratings", "pool", "copula", "maturity_years", "tranches")}


def risk_runs() -> Iterator[Json]:
    tranches = example("cdo-risk")
    plain = []
    baseline = seconds_of(lambda: plain.append(np.sort(plain_tranche_run(tranches), axis=0)))
    yield {"run": "plain numpy, 500,000 paths", "time": milliseconds(baseline), "share of it": 1, "worker's peak": ""}
    with Deployment() as service:
        ours = round_trip(service, "/v1/jobs/cdo-risk", tranches)[1]["tranches"][1]["std"]
        if abs(ours / plain[0][:, 1].std() - 1) > 0.03:
            raise RuntimeError("the baseline computes something else")
        for name, kind, body in risk_jobs():
            seconds = job_seconds(service, kind, body)
            peak = f"{peak_worker_megabytes(service)} MB"
            yield {
                "run": name,
                "time": milliseconds(seconds),
                "share of it": f"{seconds / baseline:.3f}",
                "worker's peak": peak,
            }
        prices = tranche_prices()
        seconds = statistics.median(round_trip(service, "/v1/prices/cdo", prices)[0] for _ in range(31))
        yield {"run": "prices of six tranches", "time": milliseconds(seconds), "share of it": "", "worker's peak": ""}


def index_tranches(copula: Json, *, from_cds: bool) -> Json:
    """Return six dated tranches on 125 different names, given by hazard rates or by four standard CDS each."""
    strikes = [0, 0.03, 0.06, 0.09, 0.12, 0.22, 1]
    pool = []
    for spread in np.geomspace(0.0015, 0.03, 125).tolist():
        quotes = {"1Y": 0.5 * spread, "3Y": 0.75 * spread, "5Y": spread, "7Y": 1.2 * spread}
        credit = {"cds_quoted_spreads": quotes, "cds_coupon": 0.01} if from_cds else {"hazard_rate": spread / 0.6}
        pool.append({"notional": 8e6, "recovery": 0.4, "credit": credit})
    return {
        "as_of": "2026-12-18",
        "maturity": "2031-12-20",
        "rates": {"flat_rate": 0.025},
        "pool": pool,
        "copula": copula,
        "tranches": [
            {"attachment": low, "detachment": high, "running_spread": 0.01} for low, high in itertools.pairwise(strikes)
        ],
    }


def tranche_deltas() -> Iterator[Json]:
    """The whole request with sensitivities, over the same without."""
    points = zip([0.03, 0.06, 0.09, 0.12, 0.22], [0.45, 0.55, 0.62, 0.68, 0.8], strict=True)
    skew = {"type": "base_correlation", "curve": [{"detachment": at, "correlation": rho} for at, rho in points]}
    implied = {"type": "implied", "multipliers": np.linspace(0, 2, 98).tolist(), "probabilities": [1 / 98] * 98}
    cases = [
        ("Gaussian", index_tranches({"type": "gaussian", "correlation": 0.3}, from_cds=False)),
        ("implied, 98 multipliers", index_tranches(implied, from_cds=False)),
        ("base correlations", index_tranches(skew, from_cds=False)),
        ("the same, from 500 CDS quotes", index_tranches(skew, from_cds=True)),
    ]
    with Deployment() as service:

        def seconds(body: Json) -> float:
            return statistics.median(round_trip(service, "/v1/prices/cdo", body)[0] for _ in range(15))

        round_trip(service, "/v1/jobs/cdo-risk", example("cdo-risk"))  # by its end, the workers have warmed up
        for name, body in cases:
            price = seconds(body)
            yield {
                "copula": name,
                "price": milliseconds(price),
                "with names' deltas and jumps": f"{seconds(body | {'sensitivities': ['names']}) / price:.1f}",
                "with index and correlation too": f"{seconds(body | {'sensitivities': True}) / price:.1f}",
            }
