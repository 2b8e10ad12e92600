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
    parser.add_argument("--time-limit", type=float, metavar="S", help="seconds; default 60")
    parser.add_argument(
        "--memory-limit", type=options.byte_count, metavar="SIZE", help="default: half of the machine's"
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: all processors")
    options.add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    from infimum.moment.sdp import solve_sdp

    names = ("solver", "width", "restrict", "tolerance", "time_limit", "memory_limit", "threads")
    given = {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}
    result = solve_sdp(arguments.file, **given)
    if arguments.json:
        options.print_json(result.to_dict())
    else:
        print(result)
    return options.exit_status(result.status.removeprefix("primal_").removeprefix("dual_"))
