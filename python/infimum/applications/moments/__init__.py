"""Generalised moment problems."""
