"""Exact algebra on polynomials with rational coefficients. It knows neither formulas nor series."""
