"""The kernel method as `minimize` calls it, and its proofs."""

from __future__ import annotations

from typing import Any

import numpy as np

from infimum._core import kernel as core
from infimum._core.minimize import Result
from infimum.common.errors import InputError
from infimum.engine import native
from infimum.engine.contract import Options, Outcome
from infimum.engine.result import MESSAGES
from infimum.kernel.model import Model
from infimum.kernel.settings import Settings
from infimum.model.problem import Problem


def native_settings(options: Options) -> dict[str, Any]:
    if options.kernel is not None and not isinstance(options.kernel, Settings):
        raise InputError(
            f"the kernel method's settings must be an infimum.kernel.Settings, not {options.kernel!r:.40}"
        )
    fields = {} if options.kernel is None else options.kernel._native()
    if options.device != "cpu":
        from infimum.gpu import open_device

        fields["device"] = open_device(options.device)
    return fields | {"split": options.split, "delta": options.delta}


def solve(problem: Problem, options: Options) -> Outcome:
    """Minimise a polynomial or a mixture."""
    bounds = problem.finite_bounds()
    result, bound, model = core.minimize(
        problem.objective._native(),
        bounds,
        native.settings(options),
        native_settings(options),
        options.callback,
    )
    outcome = native.outcome(result, options, "kernel")
    if not options.split:
        outcome.proof = lambda: _proof(bound)
        outcome.model = Model._from_native(model, bounds)
        if options.device != "cpu" and outcome.model.anchors is None:
            outcome.message = (
                f"{MESSAGES[outcome.status]} The device was not used: it serves anchored models only."
            )

    elif outcome.proof:
        outcome.proof = lambda: _pieces(result, len(bounds))
    return outcome


def _proof(bound: core.Bound) -> dict[str, Any]:
    _, delta, samples, batches, (periodic, rank, scales, degrees, odd, anchors, weights) = bound
    odd = odd.reshape(-1, len(scales))
    proof = {"kind": "kernel", "domain": "torus" if periodic else "box", "odd": odd}
    if not samples:
        return proof | {"certificate": "summed", "degrees": degrees, "rank": rank, "weights": weights}
    m = anchors.size // max(odd.size, 1)
    return proof | {
        "certificate": "sampled",
        "scales": scales,
        "anchors": anchors.reshape(len(odd), m, len(scales)),
        "weights": weights.reshape(len(odd), rank, m),
        "delta": delta,
        "samples": samples,
        "batches": batches,
    }


def _pieces(result: Result, dimension: int) -> dict[str, Any]:
    """The search's tree, with the hint of each leaf unpacked into a proof of its own."""
    tree = result.proof()
    leaves = tree["steps"] == 0
    owned = np.split(tree["numbers"], np.cumsum(tree["counts"])[:-1])
    return tree | {
        "kind": "pieces",
        "numbers": tree["numbers"][np.repeat(~leaves, tree["counts"])],
        "counts": np.where(leaves, 0, tree["counts"]),
        "proofs": [_proof(core.decode_hint(owned[node], dimension)) for node in np.flatnonzero(leaves)],
    }
