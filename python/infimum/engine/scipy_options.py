"""What to say to a user who passes one of SciPy's options or methods."""

from collections.abc import Collection
from difflib import get_close_matches

from infimum.common.errors import InputError

_TOLERANCE = "use atol and rtol, which bound the gap of the proved bracket"
_EFFORT = "use time_limit, in seconds; the search ends by itself once the gap meets atol or rtol"

_ADVICE = {
    name: advice
    for names, advice in [
        ("tol ftol xtol gtol fatol xatol f_tol f_min_rtol vol_tol len_tol precision", _TOLERANCE),
        ("maxiter maxfev maxfun max_nfev maxev niter niter_success iters n Ns", _EFFORT),
        ("timeout maxtime max_time", "use time_limit, in seconds"),
        (
            "options minimizer_kwargs",
            "use keywords: atol and rtol for tolerances, time_limit for maxiter, progress for disp",
        ),
        ("jac hess hessp fprime eps finite_diff_rel_step", "leave it out: derivatives come from the formula"),
        ("workers n_jobs", "use threads, or client for a Dask cluster"),
        ("disp verbose iprint", "use progress=True, or a callback"),
        ("rng random_state", "use seed, a whole number"),
        ("init", "use x0, which takes a point or several as rows"),
        ("ranges", "use bounds"),
        ("full_output", "leave it out: the Result holds everything"),
        ("vectorized", "leave it out: the function is traced, and is not called during the search"),
        (
            "polish finish no_local_search strategy popsize mutation recombination updating sampling_method "
            "initial_temp restart_temp_ratio visit accept T stepsize take_step accept_test locally_biased",
            "leave it out: the search needs no tuning, and takes only method, atol, rtol and time_limit",
        ),
    ]
    for name in names.split()
}
_METHODS = frozenset(
    "nelder-mead powell cg bfgs newton-cg l-bfgs-b tnc cobyla cobyqa slsqp trust-constr dogleg trust-ncg "  # noqa: SIM905
    "trust-exact trust-krylov brent bounded golden lm trf dogbox "
    "differential_evolution dual_annealing basinhopping shgo direct brute".split()
)


class UnknownOptionError(InputError, TypeError):
    """A keyword that names no option."""


def unknown_option(name: str, known: Collection[str]) -> UnknownOptionError:
    if name in _ADVICE:
        return UnknownOptionError(f"unknown option {name!r}: {_ADVICE[name]}")
    guess = "".join(f"did you mean {one}? " for one in get_close_matches(name, known, 1, 0.7))
    return UnknownOptionError(f"unknown option {name!r}; {guess}see help(infimum.minimize)")


def method_advice(method: object) -> str:
    """A remark to follow the list of our methods."""
    if not isinstance(method, str) or method.lower() not in _METHODS:
        return ""
    return ". That is SciPy's: leave method out, and auto finds the global minimum and proves it"
