"""Random constrained problems with a planted feasible point, and their certificates."""

import math
import random

import infimum
from infimum.engine import native
from infimum.engine.contract import Options
from infimum.io.certificate import Certificate

UNARY = ["exp", "log", "sqrt", "abs", "sin", "cos", "tan", "tanh", "atan"]


def formula(rng, names, depth, scales):
    if not depth:
        return rng.choice([*names, *names, *names, "pi", rng.choice(scales)])
    a, b = (formula(rng, names, rng.randrange(depth), scales) for _ in range(2))
    kinds = [
        [f"{name}({a})" for name in UNARY],
        [f"({a})**{n}" for n in (2, 2, 2, 3, 4, -1, -2, 0.5, 0.3, 1.5, -0.7, f"({b})")],
        [f"({a}){op}({b})" for op in "***/"] + [f"min({a}, {b})", f"max({a}, {b})"],
        [f"{a} {op} {rng.choice(scales)}*({b})" for op in "+-"],
        [
            f"sqrt({rng.choice(['0', *scales])} + ({a})**2 + {rng.choice(scales)}*({b})**2)",
            f"log({rng.choice(['0', *scales])} + exp({a}) + {rng.choice(scales)}*exp({b}))",
            f"({a})*log({rng.choice(scales)}*({a}))",
            f"({a})*log(({a})/({b}))",
        ],
    ]
    return rng.choice(rng.choice(kinds))


def planted(seed):
    """Its equations are rounded to six digits, so they may miss the planted point."""
    rng = random.Random(seed)
    names = list("xyzw"[: rng.randint(1, 4)])
    scales = ["1", "2", "0.1", "0.7", "3", *rng.choice([[], [], ["1e-9", "1e6"], ["1e-200", "1e150"]])]
    integers = [axis for axis in range(len(names)) if seed % 4 == 3 and rng.random() < 0.5]
    at = {
        name: rng.randint(0, 3) if i in integers else rng.randint(-8, 24) / 8 for i, name in enumerate(names)
    }
    reach = rng.choice([[0.125, 1, 3], [1, 3, 10], [0, 1, 3, math.inf], [1, 1e9, math.inf]])
    bounds = [(value - rng.choice(reach), value + rng.choice(reach)) for value in at.values()]

    def defined():
        while True:
            text = " + ".join(
                formula(rng, names, rng.randint(1, 3), scales) for _ in range(rng.randint(1, 3))
            )
            try:
                if abs(value := float(eval(text, vars(math) | at))) < 1e200:
                    return text, value
            except (ArithmeticError, TypeError, ValueError):
                pass

    objective, constraints = defined()[0], []
    for _ in range(rng.randint(0, 3)):
        text, level = defined()
        room = rng.choice([1e-3, 0.5]) * (1 + abs(level))
        sides = [f"<= {level + room:.6g}", f">= {level - room:.6g}", f"== {level:.6g}"]
        constraints.append(f"{text} {rng.choice(sides)}")
    return infimum.Problem(objective, bounds, names, constraints, integers=[names[axis] for axis in integers])


def certified(problem, **options):
    outcome = native.solve_problem(problem, Options(threads=1, undefined="exclude", **options))
    upper = outcome.upper_bound if outcome.upper_proved else math.inf
    return Certificate.of(
        problem, "minimize", outcome.x, outcome.lower_bound, upper, 1.0, outcome.proof or {"kind": "none"}
    )
