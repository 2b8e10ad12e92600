"""Proofs about formulas."""
