"""The Gaussian model of rates, FX and equities, and its exact simulation.

    when    grid.py               the exposure dates; grid_warnings.py says where they fall short
            quote_grid.py         a quote's default dates, which seldom change with the deal
            outline.py            payments and risk by day, to choose dates by: ladder.py, outline_risk.py
            job_grid.py           a job's dates; under a CSA, outline_exposure.py and peak_dates.py add the maxima
            timeline.py           those dates and their margin calls, as rows
    what    calibrated_model.py   a request's model as factors, with calibration.py and correlations.py
            dynamics.py           the factors' equations, and the exact step from row to row
            model.py              the market and the dynamics on the rows
    how     normals.py            Sobol normals, which brownian_path.py turns into increments
            paths.py              the state on a block of paths; generator.py hands out the blocks
            block.py              prices from the state; bridge.py gives the state between two rows

The words and symbols, here and in `valuation`:

    day        a count of calendar days from the valuation date, `as_of`; a year is 365 of them
    date       an exposure date: a day on which exposure is measured
    row        one valuation of the netting set, for an exposure date or for a margin call
    cutoff     a row counts the flows due after this day: its own day, unless flows in the margin period are withheld
    block      some consecutive paths, few enough for arrays of shape (rows, paths) to fit in memory
    factor     one Brownian motion, which drives a short rate, an FX rate or an equity
    variable   one number of the simulated state: an x, an R or a Z
    x          a currency's short rate less today's instantaneous forward rate, r(t) - f(0, t), a decimal a year
    R          the integral of x from today, called `integral` in the code
    Z          the part of an FX rate's or a share price's logarithm that interest rates do not explain
    P(t, T)    the price on day t of one unit paid on day T
    B          the loading (1 - exp(-a (T - t))) / a, with a the mean reversion: log P(t, T) falls by B x
    deviation  a standard deviation over a whole period, where a volatility is one for a year
"""
