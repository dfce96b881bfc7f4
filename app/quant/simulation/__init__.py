"""The Gaussian model of rates, FX and equities, and its exact simulation."""
