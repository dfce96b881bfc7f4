"""Who a caller is, from its API key or its token, and what it may ask for."""
