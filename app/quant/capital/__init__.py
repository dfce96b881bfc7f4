"""Regulatory exposure and capital, today and on every path."""
