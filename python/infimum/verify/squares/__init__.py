"""Splitting trees for sums of squares."""
