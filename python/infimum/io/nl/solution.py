"""The .sol file, in which a solver answers a .nl file."""

from __future__ import annotations

import math
from collections.abc import Sequence

from infimum.io.nl.header import Header

# AMPL's solve_result_num. Callers take 100 to 199 for "solved", so no open gap gets one of those.
CODES = {
    "optimal": 0,
    "infeasible": 200,
    "gap_open": 400,
    "interrupted": 401,
    "time_limit": 402,
    "memory_limit": 411,
    "precision_limit": 420,
}
WITHOUT_POINT = 70  # is added to the code of a limit
FAILURE = 500

_USUAL_OPTIONS = (1, 1, 0)
_REAL_ON_OBJECTIVE, _REAL_ON_PROBLEM = 6, 7


def solution_text(
    header: Header,
    message: str,
    code: int,
    x: Sequence[float] = (),
    objective: int = 0,
    bound: float | None = None,
) -> str:
    """`objective` counts from 0. `bound` becomes the suffix `bestbound`. There are no dual values."""
    options, tolerance = header.options or _USUAL_OPTIONS, header.bound_tolerance
    # An empty line ends the message, and a count that is too large by 2 announces the tolerance.
    lines: list[object] = [*filter(str.strip, message.splitlines()), "", "Options"]
    lines += [len(options) + (0 if tolerance is None else 2), *options]
    lines += [header.constraints, 0, header.variables, len(x), *([] if tolerance is None else [tolerance])]
    lines += [*x, f"objno {objective} {code}"]
    if bound is not None:
        value = repr(bound) if math.isfinite(bound) else "Infinity" if bound > 0 else "-Infinity"
        owners = [(_REAL_ON_OBJECTIVE, objective)] if 0 <= objective < header.objectives else []
        for kind, index in [*owners, (_REAL_ON_PROBLEM, 0)]:
            lines += [f"suffix {kind} 1 {len('bestbound') + 1} 0 0", "bestbound", f"{index} {value}"]
    return "".join(f"{line}\n" for line in lines)
