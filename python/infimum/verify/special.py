"""The special operations of formulas: exactly where a rational has a rational value, and else in balls."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


def exact(name: str, a: Any) -> Any:
    """The value at a rational, as a rational of the same type, or None if it is not known to be one."""
    if name == "step":
        return 0 * a + int(a > 0)
    if name == "huber":
        return a * a / 2 if abs(a) <= 1 else (2 * abs(a) - 1) / 2
    if name == "erfc":
        return a + 1 if a == 0 else None
    return 0 * a if any(a == zero for zero in _ZEROS.get(name, ())) else None


def ball(name: str, a: Any) -> tuple[Any, Any]:
    """Arb balls around the values on the ball `a`, and around their difference quotients.

    The first is finite only if the operation is defined on all of `a`.
    """
    return _BALLS[name](a, type(a))


def _gaussian(a: Any, arb: Any) -> Any:
    return 2 * (-a * a).exp() / arb.pi().sqrt()


def _softplus(a: Any, arb: Any) -> tuple[Any, Any]:
    return a + (-a).exp().log1p() if a > 0 else a.exp().log1p(), (1 + (a / 2).tanh()) / 2


def _log_erfc(a: Any, arb: Any) -> tuple[Any, Any]:
    return a.erfc().log() if a > 1 else (-a.erf()).log1p(), -_gaussian(a, arb) / a.erfc()


def _log_gamma(a: Any, arb: Any) -> tuple[Any, Any]:
    return a.lgamma() if a > 0 else (arb.pi() / abs(a.sin_pi())).log() - (1 - a).lgamma(), a.digamma()


def _xlogx(a: Any, arb: Any) -> tuple[Any, Any]:
    return a if a.is_zero() else a * a.log(), 1 + a.log()


def _huber(a: Any, arb: Any) -> tuple[Any, Any]:
    slope = a.max(-1).min(1)
    return slope * (a - slope / 2), slope


def _step(a: Any, arb: Any) -> tuple[Any, Any]:
    return (arb(int(a > 0)), arb(0)) if a > 0 or a <= 0 else (arb(0.5, 0.5), arb.nan())


_ZEROS = {"log1p": (0,), "expm1": (0,), "erf": (0,), "logerfc": (0,), "lgamma": (1, 2), "xlogx": (0, 1)}
_BALLS: dict[str, Callable[[Any, Any], tuple[Any, Any]]] = {
    "log1p": lambda a, _: (a.log1p(), 1 / (1 + a)),
    "expm1": lambda a, _: (a.expm1(), a.exp()),
    "softplus": _softplus,
    "erf": lambda a, arb: (a.erf(), _gaussian(a, arb)),
    "erfc": lambda a, arb: (a.erfc(), -_gaussian(a, arb)),
    "logerfc": _log_erfc,
    "lgamma": _log_gamma,
    "xlogx": _xlogx,
    "huber": _huber,
    "step": _step,
}
NAMES = frozenset(_BALLS)
