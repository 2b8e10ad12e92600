"""`upper_bound`, and the sweep over degrees."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

from infimum._core import density as core
from infimum.common.arrays import real_array, whole_number
from infimum.common.display import Tabular, point_text, rounded
from infimum.common.errors import InputError
from infimum.density.optimal import Density
from infimum.density.polynomial import polynomial_problem
from infimum.engine.result import HasStatus
from infimum.gpu import open_device

MEASURES = ("chebyshev", "lebesgue")
_CAUSES = {
    "time_limit": "The time limit was reached",
    "interrupted": "Interrupted",
    "precision_limit": "Rounding errors are too large for the tolerance",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UpperBound(HasStatus, Tabular):
    """min f <= the mean of f under `density` <= upper_bound, under every status."""

    upper_bound: float
    #: "optimal" if no density of this degree does better; else why the work stopped.
    status: str
    degree: int
    measure: str
    density: Density
    #: The time of the whole call, also in a sweep.
    seconds: float

    @property
    def message(self) -> str:
        if self.success:
            return "No density of this degree does better."
        return f"{_CAUSES[self.status]}; the bound is valid, but this degree may allow a better one."

    def __float__(self) -> float:
        return self.upper_bound

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        fields = ("status", "upper_bound", "degree", "measure", "seconds", "message")
        return {name: getattr(self, name) for name in fields} | {
            "variables": list(self.density.variables),
            "subset": list(self.density.subset),
            "mean": self.density.mean().tolist(),
        }

    def _rows(self) -> list[tuple[str, str]]:
        density = self.density
        zeros = f", zero at the bounds of {', '.join(density.subset)}" if density.subset else ""
        scale = abs(density.bounds).max(axis=1)
        mean = density.mean()
        mean[abs(mean) < 1e-9 * scale] = 0  # the eigensolver's noise
        rows = [
            ("status", self.status),
            ("minimum", "at most " + rounded(self.upper_bound, 10, up=True)),
            ("density", f"degree {self.degree}, {self.measure.title()} measure{zeros}"),
            ("its mean", point_text(density.variables, mean)),
            ("time", f"{self.seconds:.2g} s"),
        ]
        return rows if self.success else [*rows, ("note", self.message)]


def upper_bound(
    f: Any,
    bounds: Any = None,
    *,
    degree: int,
    measure: str = "chebyshev",
    time_limit: float | None = None,
    memory_limit: int = 2**31,
    threads: int | None = None,
    device: str = "cpu",
) -> UpperBound:
    """Bound the minimum of a polynomial on a box from above, by its mean under the best density of a degree.

    `f` and `bounds` take the forms that `minimize` takes. Under the "chebyshev" measure a density is a sum of
    squares times products of the 1 - t_i^2, where t is x moved to [-1, 1]^n; under "lebesgue" it is a sum of
    squares. An odd degree gives the bound of the even degree below it.

    `time_limit` is in seconds; it and Ctrl-C return the best bound so far. A problem that needs more than
    `memory_limit` bytes is refused at once. `threads` defaults to all processors, and `device="cuda"` moves
    the sparse products to a GPU.
    """
    options: dict[str, Any] = {"time_limit": time_limit, "memory_limit": memory_limit, "threads": threads}
    return upper_bounds(f, bounds, degrees=[degree], measure=measure, device=device, **options)[0]


def upper_bounds(
    f: Any,
    bounds: Any = None,
    *,
    degrees: Iterable[int],
    measure: str = "chebyshev",
    time_limit: float | None = None,
    memory_limit: int = 2**31,
    threads: int | None = None,
    device: str = "cpu",
) -> list[UpperBound]:
    """`upper_bound` for each degree, in the order given, from one set of matrices.

    The bounds never rise with the degree.
    """
    if not isinstance(degrees, Iterable):
        raise InputError(f"degrees must be a list of whole numbers, not {degrees!r:.40}")
    most = core.MAX_DEGREE
    wanted = [whole_number(degree, "degree", 0, most) for degree in islice(degrees, most + 2)]
    if len(wanted) > most + 1:
        raise InputError(f"a sweep takes at most {most + 1} degrees")
    if not isinstance(measure, str) or measure not in MEASURES:
        raise InputError(f"measure must be 'chebyshev' or 'lebesgue', not {measure!r:.40}")
    seconds = real_array(math.inf if time_limit is None else time_limit, "time_limit")
    if seconds.ndim:
        raise InputError("time_limit must be one number")
    memory_limit = whole_number(memory_limit, "memory_limit", 1, 2**63)
    threads = whole_number(0 if threads is None else threads, "threads", 0, 1024)
    accelerator = open_device(device)

    start = time.perf_counter()
    problem, polynomial = polynomial_problem(f, bounds)
    lebesgue = measure == "lebesgue"
    solved = core.upper_bounds(
        polynomial, problem.bounds, wanted, lebesgue, float(seconds), memory_limit, threads, accelerator
    )
    elapsed = time.perf_counter() - start
    return [
        UpperBound(
            upper_bound=value,
            status=status,
            degree=degree,
            measure=measure,
            density=Density(density, problem.variables, problem.bounds, measure),
            seconds=elapsed,
        )
        for degree, (status, value, density) in zip(wanted, solved, strict=True)
    ]
