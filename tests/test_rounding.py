"""Directed rounding, against exact arithmetic."""

import math
import random
import sys
from fractions import Fraction

from infimum.common.rounding import closes, round_down, round_up, sum_down, sum_up

LARGEST, INF = sys.float_info.max, math.inf


def assert_tightest(lower, exact, upper):
    assert lower <= exact <= upper
    assert math.nextafter(lower, INF) > exact > math.nextafter(upper, -INF)


def test_fractions_round_to_their_neighbours():
    rng = random.Random(0)
    for _ in range(1000):
        ratio = Fraction(rng.randint(-(10**20), 10**20), rng.choice([1, 2**40, rng.randint(1, 10**20)]))
        value = ratio * Fraction(2) ** rng.choice([0, rng.randint(-1200, 1200)])
        assert_tightest(round_down(value), value, round_up(value))
    assert (round_down(3), round_up(3)) == (3, 3)
    assert (round_down(Fraction(LARGEST) + 1), round_up(Fraction(LARGEST) + 1)) == (LARGEST, INF)


def test_sums_round_to_their_neighbours():
    rng = random.Random(0)
    for _ in range(1000):
        exponent = rng.choice([0, -1040, 1024])
        terms = [math.ldexp(rng.uniform(-1, 1), exponent - rng.choice([0, 0, 70])) for _ in range(5)]
        assert_tightest(sum_down(terms), sum(map(Fraction, terms)), sum_up(terms))
    for terms in ([INF, -INF], [math.nan, 1.0], [LARGEST, LARGEST, INF, -INF]):
        assert (sum_down(terms), sum_up(terms)) == (-INF, INF)
    assert (sum_down([INF, 1.0]), sum_up([-INF, LARGEST, LARGEST]), sum_up([])) == (INF, -INF, 0)


def test_a_gap_that_only_rounds_to_the_tolerance_is_open():
    assert closes(0.0, 1.0, 1.0, 0.0)
    assert not closes(-1e-30, 1.0, 1.0, 0.0)
    assert closes(-4.0, -2.0, 0.0, 1.0)
    assert closes(2.0, 2.0, 0.0, 0.0)
    assert not any(closes(*ends, 1.0, 1.0) for ends in [(0.0, INF), (-INF, 0.0), (INF, INF), (0.0, math.nan)])
