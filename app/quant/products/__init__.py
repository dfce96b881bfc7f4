"""Trades resolved into cash flows and contingent claims, one module a product."""
