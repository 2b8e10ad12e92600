"""`infimum upper-bound`."""

import argparse
import sys

from infimum.cli import options, plotting
from infimum.density.bounds import MEASURES, upper_bound


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_problem_arguments(parser)
    parser.add_argument("--degree", type=int, required=True, metavar="R", help="the degree of the density")
    parser.add_argument("--measure", choices=MEASURES, default="chebyshev", help="default: chebyshev")
    parser.add_argument("--time-limit", type=float, metavar="S", help="seconds; default: no limit")
    parser.add_argument(
        "--memory-limit", type=options.byte_count, metavar="SIZE", help="working memory; default 2GB"
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: all processors")
    parser.add_argument("--device", choices=("cpu", "cuda"), help="for the sparse products; default cpu")
    options.add_json_argument(parser)
    plotting.add_plot_argument(parser, "the density and the function")


def run(arguments: argparse.Namespace) -> int:
    problem = options.read_problem(arguments)
    if problem.sense == "maximize":
        print("infimum: note: the file asks to maximize, but this bounds its minimum", file=sys.stderr)
    names = ("degree", "measure", "time_limit", "memory_limit", "threads", "device")
    given = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    result = upper_bound(problem, **given)
    if arguments.json:
        options.print_json(result.to_dict())
    else:
        print(result)
    plotting.draw(arguments, "density", result, problem)
    return options.exit_status(result.status)
