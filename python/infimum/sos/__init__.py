"""Moment and sum-of-squares relaxations of polynomial problems."""
