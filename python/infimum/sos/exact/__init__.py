"""Exact proofs of inequalities, by rational sums of squares. docs/inequalities.md gives the method."""
