"""The coupons of legs that are given in full, with any of the terms of `app.schemas.legs.SwapLeg`.

    periods.py       accrual periods and payment days, the sub-periods of a payment, and terms that step
    accruals.py      year fractions, some of which depend on the schedule
    rates.py         each period's rate, as a known part and a sum of growths: stubs, agreed rates, fixing in arrears
    overnight.py     the same for averaging, lookbacks and lockouts
    compounding.py   payments that compound their sub-periods
    options.py       caps and floors on a period's rate
    fx_notionals.py  notionals and payments that an FX fixing sets
    exchanges.py     payments of principal
    coupons.py       all of that put together

Like the plain legs, these are worked out for all the legs of one kind at once.
"""
