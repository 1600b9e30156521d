"""Distributions, as users describe them and as the solvers need them."""
