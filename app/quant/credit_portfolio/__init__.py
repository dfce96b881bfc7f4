"""Pools of names under a factor copula: Muromachi (2020). Times are in years."""
