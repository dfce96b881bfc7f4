#!/usr/bin/env python3
"""Runs an XVA request (or a reference case holding one) on ORE and prints the result as JSON.

Needs the PyPI package open-source-risk-engine. docs/validation.md gives ORE's definitions.
Exit status: 2 if the request is refused, 1 if ORE fails.
"""

from __future__ import annotations

import argparse
import itertools
import json
import math
import operator
import re
import resource
import sys
import tempfile
import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import ORE
from peer_market import Market, funding_curve
from peer_request import OVERNIGHT, Csa, Job, Json, number, read_job
from peer_simulation import (
    GRAPH_CREDIT,
    Settings,
    amc_engines,
    classic_engines,
    graph_engines,
    netting_set,
    parameters,
    simulation,
)
from peer_trades import INDICES, Book, read_book

PFE_QUANTILE = 0.95


class OreError(RuntimeError):
    """ORE logged an error. It often carries on with zeros, so its figures are discarded."""


@dataclass(frozen=True)
class Plan:
    book: Book
    grid: list[date]
    csa: Csa | None
    settings: Settings
    terms: list[str]  # the adjustments that have inputs


def to_element(name: str, content: object) -> ElementTree.Element:
    def text(value: object) -> str:
        return str(value).lower() if isinstance(value, bool) else str(value)

    element = ElementTree.Element(name)
    for key, value in (content if isinstance(content, dict) else {"#": content}).items():
        if key == "#":
            element.text = text(value)
        elif key.startswith("@"):
            element.set(key[1:], text(value))
        else:
            element.extend(to_element(key, v) for v in (value if isinstance(value, list) else [value]))
    return element


def make_plan(job: Job, settings: Settings) -> Plan:
    book = read_book(job)
    grid, csa = job.grid(book.last_flow), job.csa()
    bank = job.request.get("bank", {})
    terms = ["cva", *(["dva"] if "credit" in bank else [])]
    terms += ["fca", "fba"] if "funding_spread" in bank else []
    if csa and settings.engine == "graph":
        raise ValueError("the graph engine has no collateral")
    if csa:
        job.indices.setdefault(OVERNIGHT[job.base], job.discounting[job.base])
        if csa.threshold_counterparty or csa.threshold_bank or csa.minimum_transfer_amount:
            job.warnings.append("ORE compares thresholds and the MTA with values divided by its numeraire")
    if settings.engine == "classic" and not book.exercise_dates <= set(grid):
        job.warnings.append("an exercise date is off the grid: ORE decides on the next grid date")
    if settings.engine == "classic" and book.has_bermudan:
        job.warnings.append("ORE exercises a Bermudan into any unpaid coupon of the period before")
    return Plan(book, grid, csa, settings, terms)


def fixing_lines(job: Job) -> list[str]:
    lines = []
    for name, fixings in job.request["market"].get("fixings", {}).items():
        if name in job.indices:
            index = INDICES[name]
            holidays = ORE.parseCalendar(index.calendar)
            for key in fixings:
                day, value = (
                    date.fromisoformat(key),
                    number(fixings, key, f"/market/fixings/{name}"),
                )
                if day <= job.as_of and holidays.isBusinessDay(ORE.Date(day.day, day.month, day.year)):
                    lines.append(f"{day} {index.ore_name} {value!r}\n")
    return lines


def master_file(plan: Plan, folder: Path) -> Json:
    job, settings = plan.book.job, plan.settings
    setup = {
        "asofDate": job.as_of,
        "inputPath": folder,
        "outputPath": folder / "output",
        "logFile": "log.txt",
        "logMask": 15,  # warnings and worse
        "marketDataFile": "quotes.txt",
        "fixingDataFile": "fixings.txt",
        "implyTodaysFixings": False,
        "curveConfigFile": "curves.xml",
        "conventionsFile": "conventions.xml",
        "marketConfigFile": "market.xml",
        "pricingEnginesFile": "engines_today.xml",
        "portfolioFile": "portfolio.xml",
        "observationModel": "Disable",
        "continueOnError": False,
        "buildFailedTrades": False,
        "nThreads": settings.threads,
    }
    exposure: Json = {
        "simulationConfigFile": "simulation.xml",
        "pricingEnginesFile": "engines_paths.xml",
        "observationModel": "Disable",
        "includeTodaysCashFlows": False,
        "includeReferenceDateEvents": False,
    }
    if settings.engine == "graph":
        exposure |= {"amcCg": "Full", "amcCgPricingEnginesFile": "engines_graph.xml"}
    if settings.engine != "classic":
        exposure |= {
            "amc": True,
            "amcTradeTypes": "Swap,FxForward,Swaption,FxOption",
            "amcPricingEnginesFile": "engines_amc.xml",
        }
    xva: Json = {
        "csaFile": "netting.xml",
        "exposureProfiles": True,
        "exposureProfilesByTrade": False,
        "quantile": PFE_QUANTILE,
        "cva": True,
    }
    if "dva" in plan.terms:
        xva |= {"dva": True, "dvaName": "US"}
    if "fca" in plan.terms:
        xva |= {"fva": True, "fvaBorrowingCurve": "FUNDING", "fvaLendingCurve": "FUNDING"}
    if plan.csa:
        xva["calculationType"] = "NoLag"  # collateral at the grid date, value at the close-out date
    analytics = [
        {"@type": kind} | parameters({"active": True, "baseCurrency": job.base} | values)
        for kind, values in (("npv", {}), ("simulation", exposure), ("xva", xva))
    ]
    return {"Setup": parameters(setup), "Analytics": {"Analytic": analytics}}


def write_inputs(plan: Plan, folder: Path) -> None:
    book, job, settings = plan.book, plan.book.job, plan.settings
    bank = job.request.get("bank", {})
    credits = {"THEM": job.credit(job.request["netting_set"]["counterparty"])}
    if "dva" in plan.terms:
        credits["US"] = job.credit(bank["credit"])
    if settings.engine == "graph":
        credits[GRAPH_CREDIT] = credits["THEM"]
    funding = None
    if "fca" in plan.terms:
        funding = funding_curve(job, plan.grid, number(bank, "funding_spread", "/bank"))
    market = Market(book, credits, funding)
    documents = {
        "ore": ("ORE", master_file(plan, folder)),
        "portfolio": ("Portfolio", {"Trade": book.trades}),
        "curves": ("CurveConfiguration", market.curve_config),
        "conventions": ("Conventions", market.conventions),
        "market": ("TodaysMarket", market.wiring),
        "simulation": ("Simulation", simulation(book, plan.grid, plan.csa, settings)),
        "netting": ("NettingSetDefinitions", netting_set(job, plan.csa)),
        "engines_today": ("PricingEngines", classic_engines(book, 200, optimized=False)),
        "engines_paths": (
            "PricingEngines",
            classic_engines(book, 16 if settings.dense else 6, optimized=True),
        ),
        "engines_amc": ("PricingEngines", amc_engines(settings)),
        "engines_graph": ("PricingEngines", graph_engines()),
    }
    for name, (root, content) in documents.items():
        tree = ElementTree.ElementTree(to_element(root, content))
        ElementTree.indent(tree)
        tree.write(folder / f"{name}.xml")
    (folder / "quotes.txt").write_text("".join(f"{job.as_of} {k} {v!r}\n" for k, v in market.quotes.items()))
    (folder / "fixings.txt").write_text("".join(fixing_lines(job)))


def column(app: Any, report_name: str, header: str) -> list[Any]:
    report = app.getReport(report_name)
    i = [report.header(i) for i in range(report.columns())].index(header)
    return list(report.dataAsString(i) if header == "TradeId" else report.dataAsReal(i))


def check_log(app: Any, folder: Path) -> None:
    log = (folder / "output" / "log.txt").read_text(errors="replace").splitlines()
    # The graph engine's model builder asks for swaption data, does not need it, and goes on.
    log = [line for line in log if not ("cam builder" in line and "did not find" in line)]
    errors = [line for line in log if re.match("ALERT|CRITICAL|ERROR", line) or "OREApp::run" in line]
    if errors or not {"xva", "xvacg-exposure"} & set(app.getReportNames()):
        first = (errors or log or ["no report and no log"])[0]
        parts = re.findall(r'"(?:message|tradeId", "value)": "([^"]*)"', first)
        raise OreError(", trade ".join(parts) or first)


def read_result(app: Any, plan: Plan) -> Json:
    job = plan.book.job
    values = dict(zip(column(app, "npv", "TradeId"), column(app, "npv", "NPV(Base)"), strict=True))
    trades = [
        {"id": trade.get("id"), "npv": values[built["@id"]]}
        for trade, built in zip(job.request["netting_set"]["trades"], plan.book.trades, strict=True)
    ]
    npv = sum(values.values())
    row = column(app, "xva", "TradeId").index("")
    xva = {
        term: {"value": column(app, "xva", term.upper())[row]} if term in plan.terms else None
        for term in ("cva", "dva", "fca", "fba")
    }
    # ORE's first point ignores collateral and comes from its interpolated curves.
    today = min(max(npv, -plan.csa.threshold_bank), plan.csa.threshold_counterparty) if plan.csa else npv
    profile: Json = {"dates": [day.isoformat() for day in (job.as_of, *plan.grid)]}
    for name, header, sign in (
        ("discounted_epe", "EPE", 1),
        ("discounted_ene", "ENE", -1),
        ("pfe", "PFE", 1),
    ):
        profile[name] = [
            max(0.0, sign * today),
            *column(app, "exposure_nettingset_SET", header)[1:],
        ]
    return {"npv": npv, "trades": trades, "xva": xva, "profile": profile}


def read_graph_result(app: Any, plan: Plan) -> Json:
    """The graph engine reports exposure alone, so CVA is summed here by ORE's rule."""
    job, days = plan.book.job, [plan.book.job.as_of, *plan.grid]
    epe, ene = (column(app, "xvacg-exposure", header) for header in ("EPE", "ENE"))
    credit = job.request["market"]["credit"][job.request["netting_set"]["counterparty"]]
    survival = [math.exp(-credit["hazard_rate"] * job.years(day)) for day in days]
    defaults = [before - after for before, after in itertools.pairwise(survival)]
    cva = (1 - credit["recovery"]) * sum(map(operator.mul, defaults, epe[1:]))
    dates = [day.isoformat() for day in days]
    return {
        "npv": sum(column(app, "npv", "NPV(Base)")),
        "xva": {"cva": {"value": cva}},
        "profile": {"dates": dates, "discounted_epe": epe, "discounted_ene": ene},
    }


def run(plan: Plan, folder: Path) -> Json:
    write_inputs(plan, folder)
    wall, cpu = time.perf_counter(), time.process_time()
    inputs = ORE.Parameters()
    inputs.fromFile(str(folder / "ore.xml"))
    app = ORE.OREApp(inputs, False)
    try:
        app.run()
    except RuntimeError as error:
        raise OreError(str(error)) from error
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    app.closeLog()
    check_log(app, folder)
    settings = plan.settings
    read = read_graph_result if settings.engine == "graph" else read_result
    return read(app, plan) | {
        "seconds": round(wall, 3),
        "cpu_seconds": round(cpu, 3),
        "peak_memory_mb": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024),
        "provenance": {"engine_version": f"ORE {app.version()}", **vars(settings)},
        "warnings": plan.book.job.warnings,
    }


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("request", type=Path)
    parser.add_argument("--engine", choices=("classic", "amc", "graph"), default="classic")
    parser.add_argument("--threads", type=positive, default=1)
    parser.add_argument("--paths", type=positive, help="instead of simulation.paths")
    parser.add_argument("--seed", type=positive, help="instead of simulation.seed; matters with --dense")
    parser.add_argument(
        "--dense",
        type=positive,
        nargs="?",
        const=28,
        default=0,
        metavar="DAYS",
        help="for accuracy, not timing: a curve tenor every 28 days, or every DAYS",
    )
    parser.add_argument("--sticky", action="store_true", help="freeze trades in the margin period")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave ORE's inputs and outputs here")
    args = parser.parse_args()
    try:
        document = json.loads(args.request.read_text())
        job = read_job(document.get("request", document) if isinstance(document, dict) else None)
        wanted = job.request["simulation"]
        paths = args.paths or positive(wanted.get("paths", 8192))
        seed = args.seed or int(wanted.get("seed", 1))
        settings = Settings(args.engine, args.threads, paths, seed, args.dense, args.sticky)
        plan = make_plan(job, settings)
        with tempfile.TemporaryDirectory() as scratch:
            folder = (args.keep or Path(scratch)).resolve()
            folder.mkdir(parents=True, exist_ok=True)
            result = run(plan, folder)
    except (OSError, ValueError, argparse.ArgumentTypeError) as error:
        print(f"refused: {error}", file=sys.stderr)
        return 2
    except OreError as error:
        print(f"ORE failed: {error}", file=sys.stderr)
        return 1
    print(json.dumps(result, indent=1))
    return 0


if __name__ == "__main__":
    sys.exit(main())
