"""Proofs about moment problems."""
