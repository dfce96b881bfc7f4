"""From netting sets and hedges to the sensitivities that SA-CVA takes.

classification.py    the sector of each name and the bucket of each share, and rows that say so
market_factors.py    each risk factor of rates, FX, equity and volatility, as a shift of the market's quotes
spread_factors.py    the same for a name's credit spreads
regulatory_cva.py    one netting set's sensitivities, through the adjoint pass
sampling_error.py    the standard error that the paths leave in a charge
hedges.py            the hedges', by pricing them again
deal.py              the change that a quoted deal makes
"""
