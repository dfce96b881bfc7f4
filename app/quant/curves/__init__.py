"""Today's market: discount, projection and credit curves, FX spots and fixings."""
