"""Sum-of-squares relaxations: closing gaps, the cost of assembly, and other packages on the same relaxation.

    python bench/moments.py [--instances FOLDER]

FOLDER may hold boxqp/*.in and poema/*.json. The peers are `pip install ncpol2sdpa cvxpy SumOfSquares`.
"""

import argparse
import copy
import importlib
import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from harness import duration, print_table, timed

import infimum
from infimum.model.function import MonomialPolynomial
from infimum.model.problem import Problem
from infimum.moment import Ball, SosSettings
from infimum.sos.algebra.region import Region
from infimum.sos.hierarchy import Hierarchy
from infimum.sos.relaxation import Relaxation

Row = list[object]


def box_qp(seed: int, n: int = 20) -> Problem:
    rng, unit = np.random.default_rng(seed), np.eye(n, dtype=int)
    indices = np.vstack([unit, (unit[:, None] + unit)[np.triu_indices(n)]])
    objective = MonomialPolynomial(indices, rng.integers(-50, 51, len(indices)))
    return Problem(objective, (0, 1), name=f"random BoxQP {seed}", sense="maximize")


def chains(n: int = 200) -> list[Problem]:
    a, b, c = np.random.default_rng(0).standard_normal((3, n)).round(3)
    links = {
        "Rosenbrock": (f"100*(x{i + 1} - x{i}^2)^2 + (1 - x{i})^2" for i in range(1, n)),
        "random double wells": (
            f"(x{i}^2 - 1)^2 + ({a[i]})*x{i}*x{i + 1} + ({b[i]})*x{i}^2*x{i + 1} + ({c[i]})*x{i}"
            for i in range(1, n)
        ),
    }
    return [
        Problem(" + ".join(terms), (-2.048, 2.048), name=f"{name}, {n} variables")
        for name, terms in links.items()
    ]


def dense_quartic(n: int) -> MonomialPolynomial:
    choices = itertools.combinations_with_replacement(range(n + 1), 4)
    indices = np.array([np.bincount(choice, minlength=n + 1)[1:] for choice in choices])
    return MonomialPolynomial(indices, np.random.default_rng(n).standard_normal(len(indices)).round(3))


def closing(name: str, problem: Problem, target: str, **options: Any) -> Row:
    optimise = infimum.maximize if problem.sense == "maximize" else infimum.minimize
    seconds, result = timed(lambda: optimise(problem, method="sos", **options), budget=0)
    checked = "numerical bound"
    if result.certificate is not None:
        check_seconds, verdict = timed(lambda: infimum.verify(problem, result.certificate), budget=0)
        checked = duration(check_seconds) if verdict else str(verdict)
    return [name, target, result.status, f"{result.fun:.9g}", f"{result.gap:.1e}", duration(seconds), checked]


def closing_rows(quadratics: list[Problem], others: list[Path]) -> Iterator[Row]:
    for problem in quadratics:
        yield closing(str(problem.name), problem, "relative 1e-6, 20 s", rtol=1e-6, time_limit=20)
    for problem in chains():
        yield closing(str(problem.name), problem, "1e-5, 30 s", atol=1e-5, rtol=0, time_limit=30)
    for path in others:
        yield closing(path.stem, infimum.load(path), "1e-5, or say so", atol=1e-5, time_limit=10)


def assembly(name: str, problem: Problem) -> Row:
    """From scaled polynomials to the conic program: cliques, symmetries, bases and the matrix."""

    def scale() -> tuple[Region, Any]:
        region = Region.of(problem)
        return region, region.space.polynomial(problem.objective)

    def build() -> Relaxation:
        plan, _ = Hierarchy(copy.copy(region), objective, SosSettings()).first
        return Relaxation(plan, objective)

    reading, (region, objective) = timed(scale)
    building, relaxation = timed(build)
    solving, solution = timed(lambda: relaxation.solve(tolerance=1e-9), budget=1.5)
    shape = f"{solution.y.size} rows, blocks to {max(solution.program.cones.semidefinite)}, {solution.solver}"
    return [name, shape, *map(duration, (reading, building, solving)), f"{building / solving:.3f}"]


def with_ncpol2sdpa(module: Any, f: MonomialPolynomial) -> float:
    x = module.generate_variables("x", f.dimension, commutative=True)
    relaxation = module.SdpRelaxation(x)
    relaxation.get_relaxation(2, objective=symbolic(f, x), inequalities=[1 - sum(v**2 for v in x)])
    relaxation.solve(solver="cvxpy", solverparameters={"solver": "CLARABEL"})
    return float(relaxation.primal)


def with_sum_of_squares(module: Any, f: MonomialPolynomial) -> float:
    x = list(importlib.import_module("sympy").symbols(f"x0:{f.dimension}"))
    program = module.poly_opt_prob(x, symbolic(f, x), ineqs=[1 - sum(v**2 for v in x)], deg=2)
    program.solve(solver="cvxopt")
    return float(program.value)


def symbolic(f: MonomialPolynomial, x: list[Any]) -> Any:
    terms = zip(f.indices.tolist(), f.coefficients.tolist(), strict=True)
    return importlib.import_module("sympy").Add(*(c * math.prod(map(pow, x, w)) for w, c in terms))


PEERS: dict[str, Callable[[Any, MonomialPolynomial], float]] = {
    "ncpol2sdpa": with_ncpol2sdpa,
    "SumOfSquares": with_sum_of_squares,
}
LARGEST = {"SumOfSquares": 6}  # beyond this it outlasts the whole benchmark


def peer_rows(n: int) -> Iterator[Row]:
    f = dense_quartic(n)
    ours, result = timed(lambda: infimum.minimize(f, domain=Ball(n), sos={"order": 2}, atol=1e-6), budget=2)
    for name, solve in PEERS.items():
        if n > LARGEST.get(name, n):
            continue
        try:
            module = importlib.import_module(name)
            solve(module, dense_quartic(2))  # its own imports
            seconds, value = timed(lambda: solve(module, f), budget=0)  # noqa: B023
        except Exception as error:
            yield [n, name, duration(ours), f"no result: {type(error).__name__}", "", ""]
        else:
            yield [
                n,
                name,
                duration(ours),
                duration(seconds),
                f"{seconds / ours:.1f}",
                f"{abs(value - result.lower_bound):.0e}",
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=Path)
    parser.add_argument("--peer-sizes", type=int, nargs="*", default=[4, 6, 8])
    arguments = parser.parse_args()
    files = sorted(arguments.instances.rglob("*")) if arguments.instances else []
    quadratics = [infimum.load(p)._replace(name=p.stem) for p in files if p.suffix == ".in"]
    quadratics = quadratics or [box_qp(seed) for seed in range(3)]
    warnings.simplefilter("ignore")
    infimum.minimize("x*y", domain=Ball(2), sos={"solver": "qics"})  # imports

    header = ["problem", "target", "status", "value", "gap", "time", "verification"]
    others = [p for p in files if p.suffix == ".json" and p.parent.name == "poema"]
    print_table("Closing the gap", header, closing_rows(quadratics, others))
    problems = [
        quadratics[0],
        *chains(),
        *(Ball(n).apply(Problem(dense_quartic(n), name=f"dense quartic, {n} variables")) for n in (6, 10)),
    ]
    print_table(
        "Building the first relaxation (target: under 0.2 of solving it)",
        ["problem", "program", "exact scaling", "building", "solving", "building / solving"],
        (assembly(str(problem.name), problem) for problem in problems),
    )
    print_table(
        "A dense quartic on the ball at order 2, end to end (target: 10 times faster)",
        ["variables", "peer", "our time", "its time", "ratio", "difference in value"],
        (row for n in arguments.peer_sizes for row in peer_rows(n)),
    )


if __name__ == "__main__":
    main()
