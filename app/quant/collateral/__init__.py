"""Variation margin under a CSA."""
