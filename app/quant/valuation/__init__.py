"""The value of resolved trades on every path and date."""
