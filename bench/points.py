"""The best point in equal time, where the bracket stays open: infimum against SciPy's global optimisers.

    python bench/points.py [--seconds 2] [--seeds 3] [--only NAME ...]

Everything runs on one thread. SciPy's methods have their defaults and a vectorised NumPy function, and start
again with a new seed whenever they end early. They get the processor time that infimum used.
"""

import argparse
import contextlib
import statistics
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from harness import print_table
from scipy.optimize import NonlinearConstraint, differential_evolution, dual_annealing

import infimum


class Case(NamedTuple):
    f: Any
    bounds: list[tuple[float, float]]
    #: Values that must not be negative.
    constraint: Callable[[Any], Any] | None = None
    integers: bool = False


def rotated(f: Callable[[Any], Any], d: int, radius: float) -> Case:
    random = np.random.default_rng(d)
    turn, centre = np.linalg.qr(random.normal(size=(d, d)))[0], random.uniform(-radius, radius, d) / 2
    return Case(lambda x: f(turn @ (x - centre)), [(-radius, radius)] * d)


def rastrigin(z: Any) -> Any:
    return np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z))


def ackley(z: Any) -> Any:
    waves = np.sum(np.cos(2 * np.pi * z)) / len(z)
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.sum(z**2) / len(z))) - np.exp(waves)


def griewank(z: Any) -> Any:
    return 1 + np.sum(z**2) / 4000 - np.prod(np.cos(z / np.sqrt(np.arange(1, len(z) + 1))))


def schwefel(x: Any) -> Any:
    """Coupled through the mean, so that it does not fall into groups."""
    z = x + 0.1 * np.sum(x) / len(x)
    return -np.sum(z * np.sin(np.sqrt(abs(z))))


def michalewicz(x: Any) -> Any:
    valleys = np.sin(x) * np.sin(np.arange(1, len(x) + 1) * x**2 / np.pi) ** 20
    return -np.sum(valleys) + 0.01 * np.sum(np.cos(x)) ** 2


def eggholder(x: Any) -> Any:
    a, b = x[:-1], x[1:] + 47
    return -np.sum(b * np.sin(np.sqrt(abs(b + a / 2))) + a * np.sin(np.sqrt(abs(a - b))))


def rana(x: Any) -> Any:
    a, b = x, x[(np.arange(len(x)) + 1) % len(x)] + 1
    u, v = np.sqrt(abs(b - a)), np.sqrt(abs(b + a))
    return np.sum(a * np.sin(u) * np.cos(v) + b * np.cos(u) * np.sin(v))


def squared_distances(x: Any, axes: int) -> Any:
    points = x.reshape(-1, axes)
    i, j = np.triu_indices(len(points), 1)
    return np.sum((points[i] - points[j]) ** 2, axis=1)


def lennard_jones(x: Any, softening: float = 0) -> Any:
    inverse = 1 / (squared_distances(x, 3) + softening) ** 3
    return 4 * np.sum(inverse**2 - inverse)


def spin_glass(d: int) -> Case:
    i, j = np.triu_indices(d, 1)
    bonds = np.random.default_rng(1).normal(size=len(i))
    return Case(lambda x: np.sum(bonds * np.cos(x[i] - 2 * x[j])), [(0, 2 * np.pi)] * d)


def two_sines() -> Case:
    t = np.linspace(-100, 100, 1000)
    y = np.sin(t) + np.sin(0.9 * t)
    return Case(
        lambda p: np.sum((p[0] * np.sin(p[1] * t + p[2]) + p[3] * np.sin(p[4] * t + p[5]) - y) ** 2),
        [(0, 2), (0, 2), (0, 2 * np.pi)] * 2,
    )


def modulation() -> Case:
    """Nested sines, in the sum of absolute errors."""
    t = np.arange(101) * 2 * np.pi / 100

    def sound(p: Any) -> Any:
        return p[0] * np.sin(p[1] * t + p[2] * np.sin(p[3] * t + p[4] * np.sin(p[5] * t)))

    y = sound([1, 5, -1.5, 4.8, 2, 4.9])
    return Case(lambda p: np.sum(abs(sound(p) - y)), [(-6.4, 6.35)] * 6)


def fourier(d: int, terms: int) -> Case:
    random = np.random.default_rng(2)
    f = infimum.FourierPolynomial(random.integers(-3, 4, (terms, d)), *random.normal(size=(2, terms)))
    return Case(f, [(0, 1)] * d)


def bump(x: Any) -> Any:
    squares = np.cos(x) ** 2
    return -abs(np.sum(squares**2) - 2 * np.prod(squares)) / np.sqrt(np.sum(np.arange(1, len(x) + 1) * x**2))


def autocorrelation(x: Any) -> Any:
    signs = 2 * x - 1
    return sum(np.sum(signs[:-k] * signs[k:]) ** 2 for k in range(1, len(x)))


CASES = {
    "rotated Rastrigin, 10": rotated(rastrigin, 10, 5.12),
    "rotated Rastrigin, 30": rotated(rastrigin, 30, 5.12),
    "rotated Ackley, 30": rotated(ackley, 30, 32),
    "Ackley, 200": Case(lambda x: ackley(x - np.linspace(-9, 9, 200)), [(-32, 32)] * 200),
    "rotated Griewank, 10": rotated(griewank, 10, 600),
    "rotated sum of roots, 10": rotated(lambda z: np.sum(np.sqrt(abs(z))), 10, 10),
    "coupled Schwefel, 30": Case(schwefel, [(-500, 500)] * 30),
    "coupled Michalewicz, 30": Case(michalewicz, [(0, np.pi)] * 30),
    "eggholder chain, 50": Case(eggholder, [(-512, 512)] * 50),
    "Rana ring, 20": Case(rana, [(-512, 512)] * 20),
    "Lennard-Jones, 13 atoms": Case(lennard_jones, [(-2, 2)] * 39),
    "softened Lennard-Jones, 30 atoms": Case(lambda x: lennard_jones(x, 1e-3), [(-2.5, 2.5)] * 90),
    "spin glass, 40": spin_glass(40),
    "two sines, 6": two_sines(),
    "frequency modulation, 6": modulation(),
    "Fourier series, 8": fourier(8, 300),
    "Keane's bump, 20, constrained": Case(
        bump, [(1e-3, 10)] * 20, lambda x: np.array([np.sum(np.log(x)) - np.log(0.75), 150 - np.sum(x)])
    ),
    "15 points in a square, constrained": Case(
        lambda x: -x[-1], [(0, 1)] * 31, lambda x: squared_distances(x[:-1], 2) - x[-1]
    ),
    "rotated Rastrigin, 15 integers": rotated(lambda z: rastrigin(z / 4), 15, 20)._replace(integers=True),
    "autocorrelation, 30 bits": Case(autocorrelation, [(0, 1)] * 30, integers=True),
}


def ours(case: Case, seconds: float, seed: int) -> tuple[float, float]:
    """The value, and the processor time."""
    constraints = [{"type": "ineq", "fun": case.constraint}] if case.constraint else []
    integers = [case.integers] * len(case.bounds)
    problem = infimum.Problem(case.f, case.bounds, constraints=constraints, integers=integers)
    undefined = "exclude" if case.f is lennard_jones else "error"
    start = time.process_time()
    result = infimum.minimize(
        problem,
        undefined=undefined,
        threads=1,
        seed=seed,
        certificate=False,
        time_limit=None,
        callback=lambda _: time.process_time() - start > seconds,
    )
    return result.fun, time.process_time() - start


def theirs(method: Callable[..., Any], case: Case, seconds: float, seed: int) -> float:
    options: dict[str, Any] = {}
    if case.constraint:
        options["constraints"] = NonlinearConstraint(case.constraint, 0, np.inf)
    if case.integers:
        options["integrality"] = [True] * len(case.bounds)
    if options and method is dual_annealing:
        return np.nan
    best, end = np.inf, time.process_time() + seconds

    def recorded(x: Any) -> float:
        nonlocal best
        if time.process_time() > end:
            raise TimeoutError
        value = float(case.f(x))
        if value < best and (not case.constraint or case.constraint(x).min() >= 0):
            best = value
        return value

    def on_time(*_: Any, **__: Any) -> bool:
        return time.process_time() > end

    random = np.random.default_rng(seed)
    with contextlib.suppress(TimeoutError), warnings.catch_warnings(action="ignore"):
        while not on_time():
            method(recorded, case.bounds, seed=random, callback=on_time, **options)
    return best


def row(name: str, seconds: float, seeds: int) -> list[str]:
    values = []
    for seed in range(seeds):
        value, used = ours(CASES[name], seconds, seed)
        peers = [
            theirs(method, CASES[name], used, seed) for method in (dual_annealing, differential_evolution)
        ]
        values.append([value, *peers])
    wins = sum(value <= np.nanmin(peers) + 1e-8 * max(abs(value), 1) for value, *peers in values)
    medians = (statistics.median(column) for column in zip(*values, strict=True))
    return [name, *("" if np.isnan(value) else f"{value:.6g}" for value in medians), f"{wins} of {seeds}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+", default=[""], metavar="NAME", help="parts of names")
    arguments = parser.parse_args()
    names = [name for name in CASES if any(part in name for part in arguments.only)]
    print_table(
        f"The median of the best values after at most {arguments.seconds:g} s",
        ["Function, variables", "infimum", "dual_annealing", "differential_evolution", "No worse than both"],
        (row(name, arguments.seconds, arguments.seeds) for name in names),
    )


if __name__ == "__main__":
    main()
