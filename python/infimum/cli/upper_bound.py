"""`infimum upper-bound`."""

import argparse
import sys

from infimum.cli import options, plotting
from infimum.density.bounds import MEASURES, upper_bound


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_problem_arguments(parser, constraints=False)
    parser.add_argument(
        "--degree",
        type=int,
        required=True,
        metavar="R",
        help="of the density; a higher one gives a tighter bound",
    )
    parser.add_argument(
        "--measure",
        choices=MEASURES,
        default="chebyshev",
        help="the measure on the box that the density multiplies; default chebyshev",
    )
    options.add_limit_arguments(parser, time="none")
    parser.add_argument("--device", choices=("cpu", "cuda"), help="for the sparse products; default cpu")
    options.add_json_argument(parser)
    plotting.add_plot_argument(parser, "the density and the function")


def run(arguments: argparse.Namespace) -> int:
    problem = options.read_problem(arguments)
    if problem.sense == "maximize":
        print("infimum: note: the file asks to maximize, but this bounds its minimum", file=sys.stderr)
    result = upper_bound(problem, **options.given(arguments, "degree", "measure", *options.LIMITS, "device"))
    options.print_result(arguments, result)
    plotting.draw(arguments, "density", result, problem)
    return options.exit_status(result.status)
