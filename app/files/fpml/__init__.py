"""FpML 4 and 5, bare or in a clearing house's wrapper, as the schema's trades.

document.py   the trades in a file, their parties, and which of those is the bank
messages.py   what the message around a trade says has become of it
context.py    what every part of a trade needs: references, sides, adjustable dates and payments
periods.py    a stream's calculation and payment dates
floating.py   its floating rate
streams.py    the whole stream, as legs
exercise.py   exercise dates, breaks and rights to cancel
rates.py      swaps, FRAs, caps and swaptions
fx.py         FX forwards, swaps and options
"""
