"""`auto` pauses the splitting after a count of work, and loses none of it."""

import math

import numpy as np
import pytest

import infimum
from infimum.engine.contract import Outcome
from infimum.solve import escalation

WAVES = "sin(5*x*y + z) + cos(4*z*x + y) + sin(3*y*z + x) + x*y*z/20"
WELLS = " + ".join(f"x{i}^4 - 2*x{i}^2 + 0.{i % 7}*x{i} - 0.{i % 5 + 1}*x{i}*x{i + 1}" for i in range(1, 12))
PROBLEMS = {"graph": WAVES, "groups": f"{WAVES} + u*sin(7*u)", "cells": WELLS}


@pytest.fixture
def pauses(monkeypatch):
    """The starting points that the other methods were given. They find nothing."""
    seen = []
    monkeypatch.setattr(escalation, "_PATIENCE", 300_000)
    monkeypatch.setattr(escalation, "_kernel", lambda problem, options: seen.append(options.x0))
    monkeypatch.setattr(escalation, "_relaxation", lambda problem, options: None)
    return seen


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_pause_loses_nothing_and_repeats(pauses, name):
    problem = infimum.Problem(PROBLEMS[name], (-2, 2))
    whole = infimum.minimize(problem, method="splitting", threads=1)
    first, second = (infimum.minimize(problem, threads=1) for _ in range(2))
    assert len(pauses) == 2
    assert np.array_equal(*pauses)
    assert first.success
    assert first.regions == second.regions == whole.regions
    assert first.certificate.to_bytes() == second.certificate.to_bytes()


@pytest.mark.parametrize("name", PROBLEMS)
def test_another_method_can_end_the_search(pauses, monkeypatch, name):
    problem = infimum.Problem(PROBLEMS[name], (-2, 2))
    whole = infimum.minimize(problem, method="splitting", threads=1)
    answer = Outcome("optimal", whole.x, whole.lower_bound, whole.upper_bound, "sos")
    monkeypatch.setattr(escalation, "_relaxation", lambda problem, options: answer)
    result = infimum.minimize(problem, threads=1)
    assert (result.status, result.method) == ("optimal", "sos")
    assert result.regions < whole.regions


def test_ctrl_c_in_the_pause_keeps_the_bracket_and_its_proof(pauses, monkeypatch):
    def interrupt(problem, options):
        raise KeyboardInterrupt

    monkeypatch.setattr(escalation, "_relaxation", interrupt)
    result = infimum.minimize(WAVES, (-2, 2), threads=1)
    assert result.status == "interrupted"
    assert -math.inf < result.lower_bound < result.upper_bound
    assert infimum.verify(result.problem, result.certificate)
