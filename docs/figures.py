"""Draw the manual's figures into docs/images, and print its tables: `make figures`."""

from datetime import date
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from playwright.sync_api import sync_playwright

from app.shipped import example
from tests.support.requests import run
from tests.support.servers import Deployment
from tests.support.tools import program

IMAGES = Path(__file__).parent / "images"
BASIS_POINT = 1e5  # of the yen swap's notional
plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "font.size": 9, "legend.frameon": False})


def panels(rows, columns):
    return plt.subplots(rows, columns, figsize=(10, 3.1 * rows), layout="constrained")[1].ravel()


def save(name):
    plt.savefig(IMAGES / f"{name}.png", dpi=90)
    plt.close()


def row(label, values, digits=3):
    print(f"| {label} |", " | ".join(f"{value:.{digits}f}" for value in values), "|")


def bars(axis, title, labels, series):
    for number, (name, values) in enumerate(series.items()):
        axis.bar(
            np.arange(len(labels)) + 0.8 * (number + 0.5) / len(series) - 0.4, values, 0.8 / len(series), label=name
        )
    axis.set(title=title, xticks=range(len(labels)), xticklabels=labels, ylabel="bp of notional")
    axis.legend()


def saito_paths(study):
    paths, exposures = panels(1, 2)
    base = {name: study[name] for name in ("market", "model", "bank")} | {
        "simulation": {"paths": 8192, "grid": "2D", "sample_paths": 1}
    }
    for each in study["csas"][:2]:
        result = run(base | {"netting_set": study["netting_set"] | {"csa": each.get("csa")}})
        years = [(day - date.fromisoformat(study["market"]["as_of"])).days / 365 for day in result.profile.dates]
        exposures.plot(years, np.divide(result.profile.expected_exposure, BASIS_POINT), label=each["name"])
    for name in ("value", "collateral"):
        paths.plot(years, np.divide(getattr(result.samples, name)[0], BASIS_POINT), label=name, linewidth=1)
    for axis, title in ((paths, "1. One path"), (exposures, "2. Expected exposure")):
        axis.set(title=title, xlabel="years", ylabel="bp of notional")
        axis.legend()
    save("saito-1-2")


def saito_costs(study):
    stressed = {"rates": {"JPY": {"mean_reversion": 0.011, "volatility": 0.0065}}}
    methods = {"CEM": {"ead_method": "cem"}, "SA-CCR": {}, "IMM": {"ead_method": "imm", "stressed_model": stressed}}
    cases = {
        name: run(study | {"capital": study["capital"] | change}, "collateral-study").cases
        for name, change in methods.items()
    }
    main = {
        name: [
            each
            for each in found
            if (each.rating, each.funding_spread) == ("A", 0.0015) and not each.initial_margin_threshold
        ]
        for name, found in cases.items()
    }
    labels = [each.csa for each in main["CEM"]]
    kva, every, rest = panels(1, 3)
    ccr = {
        name: [each.kva_breakdown.ccr.value / BASIS_POINT for each in main[name]] for name in ("CEM", "SA-CCR", "IMM")
    }
    terms = {
        name.upper(): [getattr(getattr(each.xva, name), "value", 0) / BASIS_POINT for each in main["SA-CCR"]]
        for name in ("cva", "dva", "fca", "mva", "kva")
    }
    bars(kva, "3. KVA of default-risk capital", labels, ccr)
    bars(every, "4 (1). Adjustments", labels, terms)
    bars(rest, "4 (2). Without KVA", labels, {name: values for name, values in terms.items() if name != "KVA"})
    save("saito-3-4")
    parts = {
        name: [getattr(each.kva_breakdown, name).value / BASIS_POINT for each in main["SA-CCR"]]
        for name in ("cva", "leverage")
    }
    for name, values in (terms | ccr | parts).items():
        row(name, values)

    sweeps = (
        ("5 (1). SA-CCR, A", "SA-CCR", "A"),
        ("5 (2). SA-CCR, AA", "SA-CCR", "AA"),
        ("6 (2). IMM, A", "IMM", "A"),
    )
    first, second, breakdown, last = panels(2, 2)
    imm = {
        name: [getattr(each.kva_breakdown, name).value / BASIS_POINT for each in main["IMM"]]
        for name in ("ccr", "cva", "leverage")
    }
    bars(breakdown, "6 (1). KVA under IMM", labels, imm)
    for axis, (title, method, rating) in zip((first, second, last), sweeps, strict=True):
        for spread in study["funding_spreads"]:
            swept = [
                each
                for each in cases[method]
                if (each.rating, each.funding_spread, each.csa) == (rating, spread, labels[-1])
            ]
            costs = [each.total_cost / BASIS_POINT for each in swept]
            axis.plot(
                [each.initial_margin_threshold / BASIS_POINT for each in swept],
                costs,
                "o-",
                label=f"funding at {1e4 * spread:.0f} bp",
            )
            row(f"{title}, {1e4 * spread:.0f} bp, {swept[0].kva_breakdown.binding}", costs)
        axis.set(title=title, xlabel="initial margin threshold, bp", ylabel="total cost, bp")
        axis.legend()
    save("saito-5-6")


def ishibashi():
    body = example("loss-rate-study") | {"draws": 1_000_000, "correlations": [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]}
    for copula in ("gaussian", "t"):
        rows = run(body | {"copula": copula}, "loss-rate-study").rows
        for name in ("mean", "variance", "var"):
            row(f"{copula} {name}", [getattr(each.unilateral, name) for each in rows])
    hazards = {"type": "hazard_rates", "counterparty_loss_rate": 0.2, "bank_loss_rate": 0.1}
    rows = run(body | {"experiment": hazards}, "loss-rate-study").rows
    for name in ("unilateral", "bilateral"):
        row(f"hazard rates, {name} VaR", [getattr(each, name).var for each in rows])
    row("ratio", [each.var_ratio for each in rows])


def muromachi():
    body = example("cdo-risk")
    bonds = run(example("bond-risk"), "bond-risk")
    tranches = run(body | {"bins": 150}, "cdo-risk").tranches
    axes = panels(2, 3)
    axes[0].bar(body["copula"]["multipliers"], body["copula"]["probabilities"], 0.08)
    axes[0].set(title="The reconstructed multiplier", yscale="log")
    named = [(f"{100 * each.attachment:.0f}-{each.detachment:.0%}", each) for each in tranches[:5]] + [
        ("1,000 bonds", bonds)
    ]
    for axis, (name, risk) in zip(axes[1:], [*named[:4], named[-1]], strict=True):
        axis.stairs(risk.histogram.probabilities, risk.histogram.edges, fill=True)
        axis.axvline(risk.mean - risk.var["0.99"], color="C1", linestyle="--", label="99% VaR")
        axis.set(title=name, yscale="log", ylim=(1e-5, 1), xlabel="value in a year")
        axis.legend()
    save("muromachi")
    for name, risk in named:
        row(
            name,
            [
                risk.std,
                *(risk.var[level] for level in ("0.95", "0.99", "0.999")),
                risk.es["0.99"],
                risk.tail_default_loss["0.99"],
            ],
            2,
        )


def desk_page():
    with Deployment(arguments=["--demo"]) as service, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page(
            viewport={"width": 1366, "height": 900}
        )
        page.goto(f"{service.url}/#quote")
        for rate in ("2.8", "2.82", "2.83"):
            page.locator("#quote:not(.stale) canvas").first.wait_for()
            page.get_by_label("Fixed rate").fill(rate)
        page.locator("#quote:not(.stale) canvas").first.wait_for()
        page.wait_for_timeout(500)
        page.screenshot(path=IMAGES / "desk.png")


if __name__ == "__main__":
    saito_paths(example("collateral-study"))
    saito_costs(example("collateral-study"))
    ishibashi()
    muromachi()
    desk_page()
