"""Polynomials in scaled variables, with bounds on their rounding errors, and the sets they live on."""
