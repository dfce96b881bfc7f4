"""The value of resolved trades on every row and path. `app.quant.simulation` defines row, cutoff, x, R, B and P(t, T).

    portfolio.py       one pricer for each currency's flows and one for each claim or group of claims, added up
      linear.py        a currency's flows, netted by date, in two parts:
        series.py        those that have not fixed, as a power series in x
        running.py       coupons that fixed on the path and are not yet paid, as the polynomials of cells.py
      swaption_group.py  a currency's swaptions; swaptions.py shows one of them to margin, capital and sensitivities
        induction.py     the options, by backward induction in x with quadrature.py, as the tables of tables.py
        delivered.py     the swaps that exercise delivers
        par_yield.py     cash settlement at the swap rate
      linked/          flows that depend on an FX fixing, on years of resets or on a break; fixing in arrears
      caplets.py       Black's formula, by the loops of caplet_loops.py: in tables until a caplet fixes
      exchange_group.py  FX and equity options on the same assets, with the variances of variances.py
      assets.py        one such option, with the closed forms of formulas.py, and shares
    today.py           the same pricers on one row and one path, for today's prices
    adjoint.py         each trade's weighted sum over rows and paths, for allocation

A pricer does all that it can once, for all paths. Its `values(block)` then gives the bank's value in the base currency,
undiscounted, with shape (first rows, paths): the rows after its last payment are left off, and count as zero.

In a kernel, p counts paths. That loop is innermost, and what it needs is read into locals first, so that it vectorises.
"""
