"""From the legs of trades to a table of cash flows. Nothing here needs a curve: only calendars and past fixings.

    leg_terms.py     Leg, Periods   a leg's terms; legs.py gives its accrual periods
    fixings.py       Projection     the part of each floating rate that has fixed, and the part that has not
    term_resets.py   Compounding    term rates on periods that are not the index's tenor
    coupons.py                      periods, notionals and rates put together, as the Coupons of coupon_table.py
    full/            FullLeg        the same for legs that have their own dates, and any other term
    by_leg.py                       the same for the legs of many options, split up again by leg
    flows.py         Flows          the table that the pricers read; links.py has what else a flow may depend on

A period's growth is what one unit of money becomes at its index's rate: 1 + rate * year fraction.
Legs, periods and projections count days from 1970. Flows count them from the valuation date, `as_of`.
"""
