"""All first-order sensitivities at once, by running the valuation backwards."""
