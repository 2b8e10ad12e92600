"""What `minmax` and `prove_empty` return."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from infimum.common.arrays import Floats
from infimum.common.display import Tabular, bracket_text, json_number, point_text, rounded
from infimum.engine.result import MESSAGES, HasGap, HasStatus
from infimum.model.problem import Problem

if TYPE_CHECKING:
    from infimum.applications.minmax.game import Game
    from infimum.io.certificate import Certificate
    from infimum.io.composite.minmax import MinMaxProblem

_SHOWN_REPLIES = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MinMaxResult(HasGap, HasStatus, Tabular):
    """lower_bound <= min max <= upper_bound, under every status.

    `upper_bound` is a proved bound on the inner maximum at `x`. `weights` is the maximiser's mixed answer
    there: one weight for each function, or for each row of `y`.
    """

    status: str
    message: str
    x: Floats
    variables: tuple[str, ...]
    lower_bound: float
    upper_bound: float
    weights: Floats | None
    y: Floats | None
    inner_variables: tuple[str, ...]
    method: str
    level: int | None
    #: The last program's value as the solver has it. Unless `relaxation_is_bound`, it may lie on either side.
    relaxation_value: float
    relaxation_is_bound: bool
    seconds: float
    #: What `certificate` is checked against. For finitely many functions, minimising t >= g_j(x).
    problem: Problem | MinMaxProblem
    certificate: Certificate
    _game: Game | None = None

    @property
    def fun(self) -> float:
        return self.upper_bound

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints. A number that is not finite becomes None."""
        record: dict[str, Any] = {"status": self.status}
        for name in ("x", "weights", "y"):
            record[name] = None if getattr(self, name) is None else getattr(self, name).tolist()
        record |= {"variables": list(self.variables), "inner_variables": list(self.inner_variables)}
        for name in ("fun", "lower_bound", "upper_bound", "gap", "relaxation_value"):
            record[name] = json_number(getattr(self, name))
        names = ("relaxation_is_bound", "level", "method", "seconds", "message")
        return record | {name: getattr(self, name) for name in names}

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            ("status", self.status),
            ("min-max", "in " + bracket_text(self.lower_bound, self.upper_bound)),
            ("gap", rounded(self.gap, 2, up=True)),
            ("at", point_text(self.variables, self.x)),
        ]
        if self.weights is not None:
            for k in [k for k in (-self.weights).argsort()[:_SHOWN_REPLIES] if self.weights[k] > 1e-4]:
                reply = f"function {k + 1}" if self.y is None else point_text(self.inner_variables, self.y[k])
                rows.append(("weight", f"{self.weights[k]:.4f} on {reply}"))
        if self.level is not None and not self.relaxation_is_bound:
            rows.append(("relaxation", f"{self.relaxation_value:.9g}, which is no bound"))
        level = "" if self.level is None else f"level {self.level}, "
        rows.append(("method", f"{self.method}, {level}{self.seconds:.2g} s"))
        return rows if self.message == MESSAGES["optimal"] else [*rows, ("note", self.message)]


@dataclass(frozen=True, eq=False)
class Emptiness:
    """The answer of `prove_empty`. It is true only for a proof.

    `status` is "empty", "nonempty" or "undecided". Everywhere in the domain some constraint fails by at
    least `margin`; `point` meets them all. `result` holds the min-max bracket and its certificate.
    """

    status: str
    margin: float
    point: Floats | None
    result: MinMaxResult = field(repr=False)

    def __bool__(self) -> bool:
        return self.status == "empty"
