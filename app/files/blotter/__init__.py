"""A blotter: a trade on each row, under the names of its fields or under a trading system's usual headings.

fields.py       the fields of each product, as columns
headings.py     what a heading stands for
words.py        what the words in the cells stand for
mapping.py      a stored mapping of one system's headings and words
membership.py   the columns that say whose a trade is, and whether it is live
cells.py        one cell's value
percentages.py  rates that are in percent, though nothing says so
layouts.py      a desk's terms, such as a side or a premium, as each product's fields
rate_terms.py   those of swaps, caps and swaptions
fx_amounts.py   the two amounts of an FX trade, from a pair and a rate
terms.py        one row's terms, while they are arranged
rows.py         the rows, as trades
reading.py      the whole file
writing.py      a netting set, as a blotter that reads back the same
"""
