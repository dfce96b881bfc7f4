"""Rows in ISDA's Common Risk Interchange Format (CRIF).

rows.py             checks each row, and tells sensitivities, add-ons and schedule rows apart
risk_factors.py     what the rows of each risk type hold
portfolios.py       which rows belong to each portfolio, side and regulation
netting.py          one calculation's sensitivities, netted by risk factor
add_ons.py          its multipliers and add-ons
schedule.py         its margin by the regulators' schedule
remarks.py          what looks wrong in rows that were accepted
"""
