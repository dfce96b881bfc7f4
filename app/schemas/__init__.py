"""Frozen pydantic models: the one vocabulary of requests and results."""
