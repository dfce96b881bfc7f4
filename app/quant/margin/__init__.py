"""Initial margin by ISDA SIMM, today and on every path.

From net sensitivities to the margin:

    net_sensitivities.py    the input
    interest_rate.py        a risk class's margins, like fx.py, equity.py and credit.py, by aggregation.py
    simm.py                 the total for each side

The input comes from CRIF rows (the package crif), or from a portfolio:

    sensitivities.py        what each flow and claim contributes, mostly as tables in the rates model's state x
    rate_sensitivities.py   those tables, which linear_tables.py and option_tables.py make with par_rates.py
    path_sensitivities.py   the same, read on a block of paths
    on_paths.py             the margin on that block; bucket_table.py and unconcentrated.py are its fast cases
    crif_report.py          today's sensitivities, listed as in CRIF
"""
