"""Initial margin: ISDA SIMM, today and on every path."""
