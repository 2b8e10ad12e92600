"""Checks exact proofs of inequalities, in rational arithmetic alone."""
