"""Functions and problems, as plain data."""
