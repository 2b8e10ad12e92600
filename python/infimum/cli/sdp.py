"""`infimum sdp`."""

import argparse

from infimum.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE.dat-s",
        help="minimise c'x such that x_1 F_1 + ... + x_m F_m - F_0 is semidefinite",
    )
    parser.add_argument(
        "--solver",
        choices=("auto", "clarabel", "qics", "highs", "factor-width"),
        default="auto",
        help="default: auto, which picks by the sizes of the blocks",
    )
    parser.add_argument(
        "--width",
        type=int,
        metavar="K",
        help="rows of the submatrices in the factor-width solver's steps; default 2",
    )
    parser.add_argument(
        "--restrict",
        type=int,
        metavar="K",
        help="restrict the dual matrix to factor width K, which can lower the value",
    )
    parser.add_argument(
        "--tolerance", type=float, metavar="T", help="on the gap and the residuals; default 1e-8"
    )
    options.add_limit_arguments(parser, memory="half of the machine's")
    options.add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    from infimum.applications.sdp import solve_sdp

    given = options.given(arguments, "solver", "width", "restrict", "tolerance", *options.LIMITS)
    result = solve_sdp(arguments.file, **given)
    options.print_result(arguments, result)
    return options.exit_status(result.status.removeprefix("primal_").removeprefix("dual_"))
