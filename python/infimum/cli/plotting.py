"""`--plot OUT.png`, and the picture that each command draws for it. Without the flag they do nothing."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from infimum.common.errors import InputError, require

if TYPE_CHECKING:
    from infimum.applications.options import OptionBounds
    from infimum.plot import History

_STRIKE_SHARES = [sign * step / 16 for step in (8, 4, 2, 6, 1, 3, 5, 7) for sign in (-1, 1)]


def _picture(path: str) -> str:
    """Whatever would stop the picture is said before the work, not after it."""
    from infimum.plot.canvas import file_format

    try:
        file_format(path)
        require("matplotlib", extra="plot")
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return path


def add_plot_argument(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", type=_picture, metavar="OUT.png", help=f"draw {what}, as PNG, SVG or PDF")


def draw(arguments: argparse.Namespace, picture: str, *inputs: Any, **options: Any) -> None:
    """Save one of the pictures of `infimum.plot`."""
    if arguments.plot is not None:
        from infimum import plot

        sys.stdout.flush()
        getattr(plot, picture)(*inputs, **options, path=arguments.plot)


def history(arguments: argparse.Namespace) -> History | None:
    """The callback that records a bracket for the picture."""
    if arguments.plot is None:
        return None
    from infimum.plot import History

    return History()


def draw_prices(
    arguments: argparse.Namespace, result: OptionBounds, solve: Callable[..., OptionBounds]
) -> None:
    """Bound the option at strikes around the given one, coarsely first, within one more time limit.

    `solve` takes the keywords `strike` and `time_limit`.
    """
    if arguments.plot is None:
        return
    sys.stdout.flush()
    strike, deadline = arguments.strike, time.perf_counter() + arguments.time_limit
    reach = max(abs(strike), 4 * result.lower_bound, result.upper_bound if result.upper_hedge else 0.0) or 1.0
    results = {strike: result}
    for share in _STRIKE_SHARES:
        if (remaining := deadline - time.perf_counter()) < 2 * result.seconds:
            break
        results[strike + share * reach] = solve(strike=strike + share * reach, time_limit=remaining)
    draw(arguments, "price_bounds", results, strike=strike)
