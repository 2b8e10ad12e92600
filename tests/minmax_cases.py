"""The reference min-max problems, as arguments of `minmax`."""

import json
from pathlib import Path

from infimum.moment import Torus

CASES = json.loads((Path(__file__).parent / "data" / "minmax.json").read_text())["cases"]


def waves(name):
    return ["1", *(f"{wave}({k}*pi*{name})" for k in (2, 4) for wave in ("cos", "sin"))]


def combination(coefficients, terms):
    return " + ".join(f"({c})*{term}" for c, term in zip(coefficients, terms, strict=True))


def arguments(case):
    products = [f"{a}*{b}" for a in waves("x") for b in waves("y")]
    if case["kind"] == "continuous":
        flat = [c for row in case["coefficients"] for c in row]
        return {"functions": combination(flat, products), "domain": Torus(1), "inner": Torus(1)}
    terms = waves("x") if len(case["x"]) == 1 else products
    return {
        "functions": [combination(row, terms) for row in case["coefficients"]],
        "domain": Torus(len(case["x"])),
    }
