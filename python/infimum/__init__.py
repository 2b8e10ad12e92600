"""Global minimisation with a proof. The names in `__all__` are the supported interface."""

from importlib import import_module
from typing import Any

from infimum.verify import verify

__version__ = "0.1.0"

# Each name loads its module at first use: start-up stays short, and the checker runs without the solver.
_EXPORTS = {
    "common.errors": ["InputError", "InputWarning"],
    "solve.optimize": ["minimize", "maximize"],
    "solve.inequality": ["prove_nonnegative"],
    "engine.result": ["Result", "Minimizer", "Progress", "Nonnegativity"],
    "model.problem": ["Problem"],
    "io": ["load", "save"],
    "model.function": ["MonomialPolynomial", "ChebyshevPolynomial", "FourierPolynomial", "KernelMixture"],
    "families": ["random_function"],
    "model.formula": ["Formula", "parse"],
    "model.sources.expressions": ["variables"],
    "model.surrogate": ["interpolate"],
    "io.certificate": ["Certificate"],
    "density": ["upper_bound"],
    "solve.batch.many": ["minimize_many"],
    "applications.minmax": ["minmax", "prove_empty"],
    "applications.fitting": ["curve_fit", "Fit"],
    "model.fit.statement": ["fit_problem"],
    "applications.sdp": ["solve_sdp"],
    "applications.options": ["option_bounds", "read_quotes", "Quote"],
    "applications.approximation": ["approximation_kernel", "approximate"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
_SUBPACKAGES = ["kernel", "density", "moment", "cluster", "families", "plot"]

__all__ = ["verify"]
__all__ += sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"infimum.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'infimum' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"infimum.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]
