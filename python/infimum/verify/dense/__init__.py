"""Splitting trees for functions that are given by coefficients."""
