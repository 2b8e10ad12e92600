"""Which variables are integers, from the forms that users give to a tuple of names."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from infimum.common.errors import InputError
from infimum.model.names import declare, fold, undeclared


def integer_names(marks: Any, variables: tuple[str, ...]) -> tuple[str, ...]:
    """`marks` are names, or a mask as in SciPy: a flag for each variable, or one for all."""
    if marks is None:
        return ()
    if isinstance(marks, np.ndarray):
        marks = marks.tolist()
    if isinstance(marks, Mapping):
        raise InputError("give the integer variables as a list of names or as a mask, not as a dictionary")
    if isinstance(marks, str):
        marks = [marks] if marks in variables else declare(marks)
    items = list(marks) if isinstance(marks, Iterable) else [marks]
    if items and all(isinstance(item, numbers.Real | np.bool_) for item in items):
        return _masked(items, variables)
    axes = {fold(name): axis for axis, name in enumerate(variables)}
    marked = set()
    for item in items:
        if isinstance(item, numbers.Real | np.bool_ | list | tuple):
            raise InputError("give the integer variables as one flat list, of names alone or of flags alone")
        if (axis := axes.get(fold(str(item)))) is None:
            raise InputError(f"the integer variable {undeclared(str(item), variables)}")
        marked.add(axis)
    return tuple(variables[axis] for axis in sorted(marked))


def _masked(flags: list[Any], variables: tuple[str, ...]) -> tuple[str, ...]:
    for flag in flags:
        if flag not in (0, 1):
            raise InputError(
                f"a mask of integer variables holds 0 or 1 for each variable, not {flag}: "
                "it lists no positions, and semi-continuous variables are not supported"
            )
    if len(flags) == 1:
        flags = flags * len(variables)
    if len(flags) != len(variables):
        raise InputError(
            f"there are {len(variables)} variables, but the mask of integer ones has {len(flags)} entries"
        )
    return tuple(name for name, flag in zip(variables, flags, strict=True) if flag)
