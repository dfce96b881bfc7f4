"""All first-order sensitivities at once, by running the valuation backwards. `portfolio.py` is the whole pass.

wide_blocks.py       the paths, in order of replicate; sums.py defines a set and a column
figures.py           W, each adjustment's derivative by the value cube; collateral.py goes through the margin calls
block.py             what a pricer's adjoint adds to: derivatives by the state, and in gradient.py by the market
  linear.py          a currency's flows: unfixed.py for the series, running.py and cells.py for running coupons,
                     accruing.py for those that are overnight, and deferred.py for the pieces of averages
  linked.py          flows that depend on an FX fixing, on years of resets or on a break; linked_pairs.py once fixed
  claims.py          which adjoint each kind of claim has:
    swaptions.py     masses.py and underlyings.py while they live, exercise.py for the jump at the boundary, and
                     delivered.py, pieces.py and holdings.py for the swaps that they deliver
    exchange_group.py, assets.py, caplets.py
paths.py             from the state to the simulation's steps; volatilities.py from those to each volatility
parameters.py        the result, which curve_quotes.py, swaption_quotes.py and lognormal_quotes.py take to quotes
"""
