"""Ways to alter a true certificate."""

import copy
import math
from fractions import Fraction

import numpy as np

from infimum import Certificate


def reissued(certificate, **changes):
    """A copy, with a proof of its own, and other values for some attributes."""
    names = ("problem_hash", "sense", "x", "lower_bound", "upper_bound", "confidence")
    values = [changes.pop(name, getattr(certificate, name)) for name in names]
    assert not changes
    return Certificate.of(*values, copy.deepcopy(certificate.proof))


def _places(value):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(item, dict | list):
            yield from _places(item)


def _altered(value, rng):
    factor = rng.choice([0.0, -1.0, 0.5, 2.0, 1 + 1e-3, 1 - 1e-3, 1e6])
    if isinstance(value, np.ndarray) and value.size:
        chosen = rng.random(value.shape) < rng.choice([1.0, 0.3, 1 / value.size])
        moved = np.nan_to_num(value) * factor if value.dtype.kind == "f" else value + rng.choice([-1, 1, 2])
        return np.where(chosen, moved, value).astype(value.dtype)
    if isinstance(value, str) and value.lstrip("-").replace("/", "").isdigit():
        return str(Fraction(value) * Fraction(factor) + int(rng.integers(-1, 2)))
    if isinstance(value, list):
        return [value[:-1], value[::-1], value + value[-1:], []][rng.integers(4)]
    if isinstance(value, float):
        return value * factor + rng.choice([0.0, 1.0, -1.0])
    return value + int(rng.choice([-1, 1])) if isinstance(value, int) else None


def false_claims(certificate, seed, count):
    """Certificates whose bracket lies beside the true one, with up to three fields of the proof altered."""
    rng = np.random.default_rng(seed)
    lower, upper = certificate.lower_bound, certificate.upper_bound
    for _ in range(count):
        step = rng.choice([1e-12, 1e-6, 1e-2, 1.0, math.inf])
        brackets = [(upper + step, math.inf)] * (upper < math.inf) + [(-math.inf, lower - step)] * (
            lower > -math.inf
        )
        low, high = brackets[rng.integers(len(brackets))]
        forged = reissued(certificate, lower_bound=low, upper_bound=high)
        for _ in range(rng.integers(4)):
            places = list(_places(forged.proof))
            holder, key = places[rng.integers(len(places))]
            with np.errstate(all="ignore"):
                holder[key] = _altered(holder[key], rng)
        yield forged
