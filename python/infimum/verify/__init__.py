"""Prove a certificate's bracket again, in exact and ball arithmetic.

Nothing here imports a solver or its compiled code. docs/certificates.md gives the
argument, and an order in which to read the files.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import os

    from infimum.io.certificate import Certificate
    from infimum.verify.verdict import Verdict

__all__ = ["verify"]


def verify(
    problem: Any,
    certificate: Certificate | str | os.PathLike[str],
    *,
    bounds: Any = None,
    constraints: Any = (),
    integrality: Any = None,
) -> Verdict:
    """Check `certificate` (an object or a file) against `problem`.

    `problem`, `bounds`, `constraints` and `integrality` are what was given to `minimize` or `maximize`;
    `problem` may also be the path of a problem file. The verdict is true if the bracket was proved. Otherwise
    its message names the first step that fails. An unusable problem or a missing file raises
    `InputError`.
    """
    from infimum.verify.verdict import judge

    return judge(problem, certificate, bounds, constraints, integrality)
