"""Run all sections, or the named ones, and print a table for each."""

import os
import platform
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks import credit, end_of_day, load, markets, memory, overload, quotes, sensitivities, terms, xva, yardstick
from benchmarks.measure import print_table

SECTIONS = {
    "ore": yardstick.against_ore,
    "scaling": xva.scaling,
    "capital": xva.margin_and_capital,
    "accuracy": xva.default_grid,
    "quotes": quotes.warm_quotes,
    "deals": quotes.other_deals,
    "paths": quotes.by_paths,
    "clients": quotes.by_clients,
    "market": markets.paid_once,
    "sensitivities": sensitivities.sensitivities,
    "terms": terms.against_plain_books,
    "batch": quotes.batch_scaling,
    "day": end_of_day.whole_book,
    "explain": end_of_day.valuation_and_explain,
    "cva": end_of_day.cva_capital,
    "credit": credit.risk_runs,
    "tranches": credit.tranche_deltas,
    "load": load.mixed_load,
    "overload": overload.overload,
    "memory": memory.memory,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - SECTIONS.keys():
        sys.exit(f"unknown: {', '.join(unknown)}; the sections are {', '.join(SECTIONS)}")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or SECTIONS:
        print(f"\n## {name}\n")
        print_table(SECTIONS[name]())
