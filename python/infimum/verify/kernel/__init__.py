"""Kernel certificates."""
