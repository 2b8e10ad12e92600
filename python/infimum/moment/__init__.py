"""Moment and sum-of-squares relaxations."""
