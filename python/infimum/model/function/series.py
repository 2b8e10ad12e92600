"""What the functions given by coefficients share."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from infimum.common.arrays import Floats, Integers, finite_array, integer_array
from infimum.common.errors import InputError
from infimum.model.function.base import Function

if TYPE_CHECKING:
    from infimum._core.function import Series as NativeSeries
    from infimum.model.function.polynomial import ChebyshevPolynomial

MAX_DEGREE = 2**20
MAX_DIMENSION = 1000


def term_table(table: NDArray[Any], name: str) -> NDArray[Any]:
    """One row per term. A flat list is a table for one variable."""
    if table.ndim == 1 and table.size:
        table = table[:, None]
    if table.ndim != 2 or not 1 <= table.shape[1] <= MAX_DIMENSION:
        raise InputError(
            f"{name} must have one row per term, with 1 to {MAX_DIMENSION} columns, "
            f"but has the shape {table.shape}"
        )
    return table


def index_table(indices: ArrayLike, *, signed: bool) -> Integers:
    return term_table(integer_array(indices, "indices", -MAX_DEGREE if signed else 0, MAX_DEGREE), "indices")


def per_term(values: ArrayLike, name: str, table: NDArray[Any]) -> Floats:
    array = finite_array(values, name, 1)
    if len(array) != len(table):
        raise InputError(f"there are {len(table)} terms, but {name} has {len(array)} entries")
    return array


class Series(Function):
    """A sum of products of univariate factors. Its arrays are read-only."""

    basis: ClassVar[str]
    #: The constructor's arguments, which are also the attributes and the keys in a file.
    _fields: ClassVar[tuple[str, ...]]
    #: The fields that change sign with the function.
    _linear_fields: ClassVar[tuple[str, ...]]
    _compiled: NativeSeries | None = None

    @abstractmethod
    def _compile(self) -> NativeSeries: ...

    def _native(self) -> NativeSeries:
        if self._compiled is None:
            self._compiled = self._compile()
        return self._compiled

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_compiled": None}

    def __neg__(self) -> Self:
        fields = {name: getattr(self, name) for name in self._fields}
        negated = type(self)(**fields | {name: -fields[name] for name in self._linear_fields})
        negated.variables, negated.note = self.variables, self.note
        return negated

    def _to_json(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in self._fields}
        listed = {name: np.asarray(value).tolist() for name, value in fields.items() if value is not None}
        return {"basis": self.basis, **listed, **({"note": self.note} if self.note else {})}

    def __repr__(self) -> str:
        terms = len(getattr(self, self._linear_fields[-1]))
        return f"<{type(self).__name__}: {self.dimension} variables, {terms} terms>"

    def to_chebyshev(self, bounds: Any = None) -> ChebyshevPolynomial:
        """The Chebyshev expansion on a box, accurate to rounding. The box becomes its `domain`.

        The default box is the function's own, or else [-1, 1]^d.
        """
        from infimum.model.function.polynomial import ChebyshevPolynomial
        from infimum.model.problem import as_problem

        standard = np.tile([-1.0, 1.0], (self.dimension, 1))
        box = standard if bounds is None and self.default_bounds is None else as_problem(self, bounds).bounds
        shape, coefficients, _ = self._native().expand(box, 0.0)
        domain = None if np.array_equal(box, standard) else box
        return ChebyshevPolynomial.from_tensor(coefficients.reshape(shape), domain=domain)
