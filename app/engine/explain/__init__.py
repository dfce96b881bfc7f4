"""From one day's figures to another's, a cause at a time.

rolled.py    the earlier market on the later date
markets.py   the markets between the two, each with one more kind of quote from the later
dates.py     exposure dates on which both days have the same random numbers
chain.py     the steps, each with a portfolio and a plan that are ready to run
    figures.py   each of those valued, on the same paths
"""
