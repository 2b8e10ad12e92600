"""Ties a certificate to a min-max or moment problem, and says what checks the two ends of its bracket."""

from __future__ import annotations

from functools import partial

from infimum.io.certificate import Certificate
from infimum.io.certificate.fingerprint import fingerprint
from infimum.io.composite import Composite
from infimum.io.composite.minmax import MinMaxProblem
from infimum.io.composite.moments import MomentProblem
from infimum.model.problem import Problem
from infimum.verify import point
from infimum.verify.claim import Check, Record, Rejected
from infimum.verify.minmax import proof as minmax
from infimum.verify.moments import proof as moments


def reduce(problem: Composite, certificate: Certificate) -> tuple[Problem, Check, Check]:
    """The ordinary problem that `x` is a point of, the check of the end that it attains, and the other."""
    proof = Record(certificate.proof)
    if certificate.sense != (sense := problem.sense if isinstance(problem, MomentProblem) else "minimize"):
        raise Rejected(f"the problem asks to {sense}, and the certificate is for the other sense")
    if isinstance(problem, MomentProblem):
        _require_hash(problem._fingerprint(), certificate)
        return moments.atomic(problem, proof), point.check, partial(moments.check_bound, problem)
    assert isinstance(problem, MinMaxProblem)
    if problem._inner is None:
        epigraph = minmax.epigraph(problem._outer, problem.functions, proof)
        _require_hash(fingerprint(epigraph), certificate)
        return epigraph, point.check, minmax.check_epigraph
    _require_hash(problem._fingerprint(), certificate)
    return (
        problem._outer.problem(),
        partial(minmax.check_upper, problem),
        partial(minmax.check_lower, problem),
    )


def _require_hash(found: str, certificate: Certificate) -> None:
    if found != certificate.problem_hash:
        raise Rejected("the certificate is for other functions, other domains or other constraints")
