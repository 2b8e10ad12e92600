"""Proofs about min-max problems."""
