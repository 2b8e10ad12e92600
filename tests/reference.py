"""Evaluation of series that shares no code with the library."""

from fractions import Fraction
from math import prod

import mpmath
import numpy as np
from numpy.polynomial import chebyshev

import infimum


def exact_value(f, x):
    """A Fraction for a polynomial; else a number with 40 digits."""
    if f.basis in ("monomial", "chebyshev"):
        x = [Fraction(float(value)) for value in x]
        if f.domain is not None:
            ends = [map(Fraction, pair) for pair in f.domain.tolist()]
            x = [(2 * value - a - b) / (b - a) for value, (a, b) in zip(x, ends, strict=True)]
        tables = []
        for value, degree in zip(x, f.indices.max(axis=0, initial=0), strict=True):
            table = [Fraction(1), value]
            while len(table) <= degree:
                table.append(
                    value * table[-1] if f.basis == "monomial" else 2 * value * table[-1] - table[-2]
                )
            tables.append(table)
        terms = zip(f.coefficients.tolist(), f.indices.tolist(), strict=True)
        return sum(Fraction(c) * prod(map(list.__getitem__, tables, index)) for c, index in terms)
    with mpmath.workdps(40):
        x = [mpmath.mpf(float(value)) for value in x]
        if f.basis == "fourier":
            phases = [2 * mpmath.fdot(index, x) for index in f.indices.tolist()]
            terms = zip(f.cos.tolist(), f.sin.tolist(), phases, strict=True)
            return mpmath.fsum(a * mpmath.cospi(phase) + b * mpmath.sinpi(phase) for a, b, phase in terms)
        return f.constant + mpmath.fsum(
            weight
            * mpmath.exp(f.scale * sum(mpmath.cospi(2 * (v - z)) - 1 for v, z in zip(x, row, strict=True)))
            for weight, row in zip(f.weights.tolist(), f.anchors.tolist(), strict=True)
        )


def float_values(f, points):
    if f.basis == "fourier":
        angles = 2 * np.pi * points @ f.indices.T
        return np.cos(angles) @ f.cos + np.sin(angles) @ f.sin
    if f.basis == "kernel-mixture":
        cosines = np.cos(2 * np.pi * (points[:, None] - f.anchors))
        return f.constant + np.exp(f.scale * (cosines - 1).sum(axis=2)) @ f.weights
    if f.domain is not None:
        points = (2 * points - f.domain.sum(axis=1)) / (f.domain[:, 1] - f.domain[:, 0])
    vander = chebyshev.chebvander if f.basis == "chebyshev" else np.polynomial.polynomial.polyvander
    factors = (vander(x, index.max())[:, index] for x, index in zip(points.T, f.indices.T, strict=True))
    return prod(factors) @ f.coefficients


def grid(bounds, count):
    side = max(2, round(count ** (1 / len(bounds))))
    return np.stack(np.meshgrid(*(np.linspace(*pair, side) for pair in bounds)), axis=-1).reshape(
        -1, len(bounds)
    )


def random_series(rng, basis, dimension, degree, decay=0.6):
    if basis == "kernel-mixture":
        terms = 2 * degree
        return infimum.KernelMixture(
            rng.normal(), rng.normal(size=terms), rng.random((terms, dimension)), 4 * decay
        )
    indices = np.indices((degree + 1,) * dimension).reshape(dimension, -1).T
    sizes = decay ** indices.sum(axis=1)
    values = sizes * rng.normal(size=len(sizes))
    if basis == "fourier":
        signs = rng.choice([-1, 1], indices.shape)
        return infimum.FourierPolynomial(indices * signs, values, sizes * rng.normal(size=len(sizes)))
    return (infimum.MonomialPolynomial if basis == "monomial" else infimum.ChebyshevPolynomial)(
        indices, values
    )


def monomials(text, variables=None):
    """A formula whose coefficients are binary64 numbers, multiplied out by SymPy."""
    import sympy

    expression = sympy.sympify(text, rational=True)
    symbols = sympy.symbols(variables) if variables else sorted(expression.free_symbols, key=str)
    terms = sympy.Poly(expression, *symbols).terms()
    assert all(Fraction(float(c)) == Fraction(c.p, c.q) for _, c in terms)
    return infimum.MonomialPolynomial([index for index, _ in terms], [float(c) for _, c in terms])


BASES = ["monomial", "chebyshev", "fourier", "kernel-mixture"]
