"""The value of `LinkedFlows`: flows that depend on an FX fixing, on many resets, or on a break.

Such a flow is a product of forwards: a discount factor, a growth, and the price of a foreign currency for a value day.
Each is frozen on the day that it fixes. The logarithm of each is linear in the state, and so is that of their product.

    terms.py     a group's flows as a table of such products
    unfixed.py   those of which nothing has fixed, summed into one power series in the two currencies' x
    running.py   the others, one by one, with observations.py for the state on the days on which they fixed
    netted.py    the same, netted into polynomials where they can be
    group.py     all together

Where there is no FX fixing, the flows' own currency stands in for the foreign one.
"""
