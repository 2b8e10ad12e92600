"""Runs SCIP and MAiNGO on a formula or a problem, each in a process of its own and on one thread.

A peer's time is that of its solve call: starting Python and building the model are not counted.
"""

import importlib.util
import json
import math
import operator
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import zip_longest
from pathlib import Path
from typing import Any

#: "scip" multiplies polynomials out, and "scip-graph" keeps the expression as it is written.
PEERS = {"scip": "pyscipopt", "scip-graph": "pyscipopt", "maingo": "maingopy"}
BUILD_SECONDS = 60
_GRACE_SECONDS = 1.0


@dataclass(frozen=True)
class Run:
    """`status` is "solved", "open" (at the time limit), "failed" or "missing" (not installed)."""

    peer: str
    status: str
    seconds: float = math.inf
    lower_bound: float = -math.inf
    upper_bound: float = math.inf

    @property
    def solved(self) -> bool:
        return self.status == "solved"


def run_peer(peer: str, formula: Any, bounds: Any, *, gap: float, time_limit: float) -> Run:
    """Minimise an `infimum` Formula over (d, 2) bounds, to an absolute or relative gap."""
    return _run(peer, formula, bounds, gap, time_limit)


def run_scip(problem: Any, *, gap: float, time_limit: float) -> Run:
    """Solve an `infimum` Problem. The bracket is that of a minimum: a maximum's is negated."""
    from infimum.model.formula.series import as_formula

    objective = as_formula(-problem.objective if problem.sense == "maximize" else problem.objective)
    rows = [(_nodes(as_formula(one.function)), one.relation) for one in problem.constraints]
    integers = [name in problem.integers for name in problem.variables]
    return _run("scip", objective, problem.bounds, gap, time_limit, rows=rows, integers=integers)


def _nodes(formula: Any) -> list[Any]:
    return [("const", float(node[1])) if node[0] == "const" else node for node in formula.nodes]


def _run(peer: str, formula: Any, bounds: Any, gap: float, time_limit: float, **more: Any) -> Run:
    if importlib.util.find_spec(PEERS[peer]) is None:
        return Run(peer, "missing")
    task = {
        "peer": peer,
        "nodes": _nodes(formula),
        "bounds": [[float(lower), float(upper)] for lower, upper in bounds],
        "gap": gap,
        "time_limit": time_limit,
        **more,
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "task.json").write_text(json.dumps(task))
        command = [sys.executable, str(Path(__file__).resolve())]
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            overran = _wait(process, time_limit)
        answer = Path(folder, "answer.json")
        if answer.exists() and not overran:
            return Run(peer, *json.loads(answer.read_text()))
    return Run(peer, "open", time_limit) if overran else Run(peer, "failed")


def fastest(runs: Iterable[Run]) -> Run:
    """The quickest run that solved the problem, or else the one with the smallest gap."""
    return min(
        runs, key=lambda run: (run.seconds if run.solved else math.inf, run.upper_bound - run.lower_bound)
    )


def _wait(process: "subprocess.Popen[bytes]", time_limit: float) -> bool:
    """Ends a peer that outlasts its limit: MAiNGO accepts none below ten seconds. True if it had to."""
    assert process.stdout
    watchdog = threading.Timer(BUILD_SECONDS, process.kill)
    watchdog.start()
    try:
        for line in process.stdout:
            if line.strip() == b"solving":
                break
        watchdog.cancel()
        process.communicate(timeout=time_limit + _GRACE_SECONDS * min(time_limit / 10, 1))
    except subprocess.TimeoutExpired:
        return True
    finally:
        watchdog.cancel()
        process.kill()
    return False


def _build(
    nodes: Sequence[Sequence[Any]], x: Sequence[Any], operations: dict[str, Callable[..., Any]]
) -> Any:
    """The peer's expression. Operations on numbers alone are carried out here."""
    arithmetic: dict[str, Callable[..., Any]] = {
        "add": lambda *terms: reduce(operator.add, terms),
        "neg": operator.neg,
        "mul": operator.mul,
        "div": operator.truediv,
        "powi": operator.pow,
        "pow": operator.pow,
    }
    numbers = arithmetic | {"abs": abs, "min": min, "max": max}
    values: list[Any] = []
    for kind, *rest in nodes:
        if kind in ("const", "pi", "var"):
            values.append(x[rest[0]] if kind == "var" else rest[0] if rest else math.pi)
            continue
        arguments = [values[rest[0]], rest[1]] if kind == "powi" else [values[a] for a in rest]
        if all(isinstance(argument, int | float) for argument in arguments):
            values.append((numbers.get(kind) or getattr(math, kind))(*arguments))
        else:
            values.append((operations.get(kind) or arithmetic[kind])(*arguments))
    return values[-1]


def _timed(solve: Callable[[], Any]) -> tuple[float, Any]:
    print("\nsolving", flush=True)
    start = time.perf_counter()
    status = solve()
    return time.perf_counter() - start, status


def _scip(task: dict[str, Any]) -> tuple[str, float, float, float]:
    import pyscipopt as scip

    if "rows" in task:  # A toy problem loads what a first solve would.
        toy = scip.Model()
        toy.hideOutput()
        a, b = toy.addVar(lb=-1, ub=1, obj=1), toy.addVar(lb=-1, ub=1)
        toy.addCons(a * a + b * b <= 1)
        toy.optimize()
    model = scip.Model()
    model.hideOutput()
    x = []
    for side, is_integer in zip_longest(task["bounds"], task.get("integers", ())):
        lower, upper = (end if math.isfinite(end) else None for end in side)
        x.append(
            model.addVar(lb=lower, ub=upper, vtype="C" if not is_integer else "B" if side == [0, 1] else "I")
        )
    operations: dict[str, Callable[..., Any]] = {
        **{name: getattr(scip, name) for name in ("sqrt", "exp", "log", "sin", "cos")},
        "abs": abs,
        "tan": lambda a: scip.sin(a) / scip.cos(a),
        "tanh": lambda a: 1 - 2 / (scip.exp(2 * a) + 1),
        "min": lambda a, b: (a + b - abs(a - b)) / 2,
        "max": lambda a, b: (a + b + abs(a - b)) / 2,
        "pow": lambda a, b: a**b if isinstance(b, float) else scip.exp(b * scip.log(a)),
    }
    if task["peer"] == "scip-graph":
        x = [scip.scip.buildGenExprObj(variable) for variable in x]
    else:
        operations["add"] = lambda *terms: (
            scip.quicksum(terms) if all(isinstance(t, scip.Expr | float) for t in terms) else sum(terms)
        )
    for nodes, relation in task.get("rows", ()):
        row = _build(nodes, x, operations) + scip.Expr()
        model.addCons(row == 0 if relation == "==" else row >= 0)
    objective = _build(task["nodes"], x, operations) + scip.Expr()
    if not isinstance(objective, scip.Expr) or objective.degree() > 1:
        level = model.addVar(lb=None)
        model.addCons(objective - level <= 0)
        objective = level
    model.setObjective(objective)
    model.setParams(
        {"limits/gap": task["gap"], "limits/absgap": task["gap"], "limits/time": task["time_limit"]}
    )
    seconds, _ = _timed(model.optimize)
    statuses = {"optimal": "solved", "gaplimit": "solved", "infeasible": "solved", "timelimit": "open"}
    status = statuses.get(model.getStatus(), "failed")
    return status, seconds, model.getDualbound(), model.getPrimalbound()


def _maingo(task: dict[str, Any]) -> tuple[str, float, float, float]:
    import maingopy as maingo

    operations: dict[str, Callable[..., Any]] = {
        **{
            name: getattr(maingo, name)
            for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "tanh", "atan")
        },
        "abs": maingo.fabs,
        "min": maingo.min,
        "max": maingo.max,
        "powi": lambda a, n: maingo.sqr(a) if n == 2 else maingo.pow(a, n),
        "pow": maingo.pow,
    }

    class Model(maingo.MAiNGOmodel):  # type: ignore[misc]
        def get_variables(self) -> list[Any]:
            return [
                maingo.OptimizationVariable(maingo.Bounds(*side), maingo.VT_CONTINUOUS)
                for side in task["bounds"]
            ]

        def evaluate(self, x: Sequence[Any]) -> Any:
            result = maingo.EvaluationContainer()
            result.objective = _build(task["nodes"], x, operations)
            return result

    model = Model()
    solver = maingo.MAiNGO(model)
    options = {
        "epsilonA": task["gap"],
        "epsilonR": task["gap"],
        "maxTime": max(math.ceil(task["time_limit"]), 10),
    }
    for name, value in (options | {"loggingDestination": 0, "writeResultFile": 0}).items():
        solver.set_option(name, value)
    seconds, code = _timed(solver.solve)
    solved = code == maingo.GLOBALLY_OPTIMAL and seconds <= task["time_limit"]
    status = "solved" if solved else "open" if seconds >= 0.9 * task["time_limit"] else "failed"
    return status, seconds, solver.get_final_LBD(), solver.get_objective_value()


if __name__ == "__main__":
    given = json.loads(Path("task.json").read_text())
    Path("answer.json").write_text(json.dumps((_maingo if given["peer"] == "maingo" else _scip)(given)))
