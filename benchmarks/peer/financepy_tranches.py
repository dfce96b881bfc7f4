"""Price dated tranches from base correlations in FinancePy, and print the requests with its figures.

    python financepy_tranches.py > ../../tests/quant/financepy_tranches.json

It needs `pip install financepy`, in an environment of its own. FinancePy does not amortise by recoveries, and has no
past defaults. Its protection starts at the step-in date, so that is today here, which is when ours starts.
"""

import contextlib
import itertools
import json
import sys
from datetime import date
from importlib.metadata import version

import numpy as np

with contextlib.redirect_stdout(sys.stderr):  # it prints a banner
    from financepy.market.curves.cds_curve import CDSCurve
    from financepy.market.curves.flat_discount_curve import FlatDiscountCurve
    from financepy.products.credit.cds_tranche import CDSTranche
    from financepy.utils.date import Date

NAMES = 125
FACTOR_POINTS = 400
CASES = [
    {
        "as_of": "2026-10-14",
        "maturity": "2031-12-20",
        "flat_rate": 0.025,
        "hazard_rates": (0.002, 0.04),
        "recovery": 0.4,
        "coupon": 0.01,
        "curve": {0.03: 0.45, 0.06: 0.55, 0.12: 0.66, 0.22: 0.78},
        "strikes": [0, 0.03, 0.045, 0.06, 0.12, 0.22, 1],
    },
    {
        "as_of": "2027-03-02",
        "maturity": "2029-06-20",
        "flat_rate": 0.045,
        "hazard_rates": (0.01, 0.25),
        "recovery": 0.3,
        "coupon": 0.05,
        "curve": {0.15: 0.35, 0.25: 0.45, 0.35: 0.55},
        "strikes": [0, 0.15, 0.25, 0.35, 1],
    },
]


def day(text):
    parsed = date.fromisoformat(text)
    return Date(parsed.day, parsed.month, parsed.year)


def priced(case):
    today = day(case["as_of"])
    discount = FlatDiscountCurve(today, case["flat_rate"])
    times = np.linspace(0.0, 10.0, 11)
    discount._times = times
    discount._dfs = np.exp(-case["flat_rate"] * times)
    names = []
    for hazard_rate in np.geomspace(*case["hazard_rates"], NAMES):
        curve = CDSCurve(today, [], discount, case["recovery"])
        curve.set_times(times)
        curve.set_qs(np.exp(-hazard_rate * times))
        names.append(curve)

    figures = []
    for strikes in itertools.pairwise(case["strikes"]):
        correlations = np.interp(strikes, list(case["curve"]), list(case["curve"].values()))
        tranche = CDSTranche(today, day(case["maturity"]), *map(float, strikes), notional=1.0)
        upfront, _, protection, spread = tranche.value_bc(
            today, names, 0.0, case["coupon"], *correlations, FACTOR_POINTS
        )
        figures.append({"protection_leg": protection, "fair_spread": spread, "upfront": upfront})
    return case | {"curve": list(case["curve"].items()), "figures": figures}


if __name__ == "__main__":
    source = f"FinancePy {version('financepy')}, CDSTranche.value_bc by recursion, on inputs of our own"
    print(json.dumps({"source": source, "names": NAMES, "cases": [priced(case) for case in CASES]}))
