"""Files of trades, put into the stored netting sets that they belong in."""
