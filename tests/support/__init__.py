"""Builders, oracles and throwaway servers that the tests share."""
