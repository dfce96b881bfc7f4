"""ORE's portfolio and netting set XML, as the schema's trades and collateral terms.

portfolio.py   the trades in a file, and whose they are
schedules.py   a leg's dates, by the QuantLib rules that ORE uses
notionals.py   its notionals, with their amortisation, exchanges and FX resets
legs.py        the whole leg
options.py     exercise dates, premiums and settlement
rates.py       swaps, FRAs, caps and swaptions
assets.py      FX and equity forwards and options
netting.py     `netting.xml`
"""
