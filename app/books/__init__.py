"""Stored markets, models, netting sets and quotes, and the ids by which requests name them."""
