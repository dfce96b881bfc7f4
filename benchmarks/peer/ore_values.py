#!/usr/bin/env python3
"""Values a portfolio in ORE's own format on the market of an XVA request, and prints each trade's NPV as JSON.

usage: ore_values.py PORTFOLIO REQUEST
The request's trades say which curves and volatilities ORE is given. Caps, and coupons in arrears, have next to none.
"""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import ORE
from ore_peer import column, make_plan, to_element, write_inputs
from peer_request import Json, read_job
from peer_simulation import Settings, parameters

CAP_VOLATILITY = 1e-7
CAP_TENORS = ("1Y", "30Y")
ENGINES = {
    "CapFloor": ("IborCapModel", "IborCapEngine"),
    "CapFlooredIborLeg": ("BlackOrBachelier", "BlackIborCouponPricer"),
    "EquityForward": ("DiscountedCashflows", "DiscountingEquityForwardEngine"),
}


def add_to(path: Path, content: Json) -> None:
    tree = ElementTree.parse(path)
    tree.getroot().extend(to_element("root", content))
    tree.write(path)


def add_caps(folder: Path, as_of: object, currency: str) -> None:
    surface = {
        "CurveId": "CAPS",
        "CurveDescription": "CAPS",
        "VolatilityType": "Normal",
        "Extrapolation": "Flat",
        "InterpolationMethod": "Bilinear",
        "IncludeAtm": True,
        "DayCounter": "A365F",
        "Calendar": "TARGET",
        "BusinessDayConvention": "F",
        "AtmTenors": ",".join(CAP_TENORS),
        "Index": f"{currency}-EURIBOR-6M",
        "DiscountCurve": f"Yield/{currency}/{currency}-DISCOUNT",
        "InputType": "OptionletVolatilities",
    }
    add_to(folder / "curves.xml", {"CapFloorVolatilities": {"CapFloorVolatility": surface}})
    wiring = {"@id": "default", "CapFloorVolatility": {"@key": currency, "#": f"CapFloorVolatility/{currency}/CAPS"}}
    add_to(folder / "market.xml", {"CapFloorVolatilities": wiring})
    with (folder / "quotes.txt").open("a") as quotes:
        quotes.writelines(
            f"{as_of} CAPFLOOR/RATE_NVOL/{currency}/{each}/6M/1/1/0 {CAP_VOLATILITY}\n" for each in CAP_TENORS
        )


def values(portfolio: Path, request: Json, folder: Path) -> Json:
    job = read_job(request)
    write_inputs(make_plan(job, Settings("classic", 1, 1, 1, 0, False)), folder)
    trades = ElementTree.parse(portfolio)
    for name in trades.iter("Name"):
        name.text = job.use_equity(name.text or "").alias
    trades.write(folder / "portfolio.xml")
    add_caps(folder, job.as_of, job.base)
    products = [
        {"@type": kind, "Model": model, "ModelParameters": {}, "Engine": engine, "EngineParameters": {}}
        for kind, (model, engine) in ENGINES.items()
    ]
    add_to(folder / "engines_today.xml", {"Product": products})
    master = ElementTree.parse(folder / "ore.xml")
    analytics = master.getroot().findall("Analytics")[0]
    analytics[:] = [to_element("Analytic", {"@type": "npv"} | parameters({"active": True, "baseCurrency": job.base}))]
    master.write(folder / "ore.xml")

    inputs = ORE.Parameters()
    inputs.fromFile(str(folder / "ore.xml"))
    app = ORE.OREApp(inputs, False)
    app.run()
    app.closeLog()
    log = (folder / "output" / "log.txt").read_text(errors="replace").splitlines()
    if errors := [line for line in log if line.startswith(("ALERT", "CRITICAL", "ERROR"))]:
        sys.exit("\n".join(errors))
    npvs = zip(column(app, "npv", "TradeId"), column(app, "npv", "NPV(Base)"), strict=True)
    return {"source": f"ORE {app.version()}", "npv": {name: round(npv, 2) for name, npv in npvs}}


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(values(Path(sys.argv[1]), json.loads(Path(sys.argv[2]).read_text()), Path(scratch)), indent=1))
