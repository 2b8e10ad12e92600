"""The usual covariance of a fit, from the model's slopes at the best point. Nothing here is proved."""

from __future__ import annotations

import numpy as np

from infimum.common.arrays import Floats
from infimum.model.fit.regression import Regression
from infimum.model.formula.squares import SumOfSquares

_EPS = float(np.finfo(float).eps)


def residuals(regression: Regression, x: Floats) -> Floats:
    """(model - observed) / sigma."""
    observed = regression.equation.values(regression.equation.observed, x)
    with np.errstate(all="ignore"):
        return (regression.fitted(x) - observed) * regression.weights()


def jacobian(regression: Regression, x: Floats) -> Floats:
    objective = regression.problem.objective
    slopes = np.full((regression.equation.count, len(x)), np.nan)
    if isinstance(objective, SumOfSquares):
        points = np.hstack([np.broadcast_to(x, slopes.shape), objective.table])
        slopes = objective.residual.gradient(points)[:, : len(x)]
    # Differences serve where the chain rule has no answer, as for t^b at t = 0.
    for axis in np.flatnonzero(~np.isfinite(slopes).all(axis=0)):
        step = np.where(np.arange(len(x)) == axis, _EPS ** (1 / 3) * (abs(x[axis]) or 1), 0)
        rise = residuals(regression, x + step) - residuals(regression, x - step)
        slopes[:, axis] = np.where(np.isfinite(slopes[:, axis]), slopes[:, axis], rise / (2 * step[axis]))
    return slopes


def covariance(slopes: Floats, variance: float) -> Floats:
    """variance * (J'J)^-1, which is infinite if the data do not determine the parameters."""
    rows, size = slopes.shape
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(slopes, axis=0)
        if rows >= size > 0 and np.isfinite(variance) and ((lengths > 0) & (lengths < np.inf)).all():
            # With columns of one length, the rank does not depend on the parameters' units.
            _, singular, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
            if singular[-1] > 1e3 * _EPS * singular[0]:
                root = directions / singular[:, None] / lengths
                return np.asarray(variance * (root.T @ root))
    return np.full((size, size), np.inf)
