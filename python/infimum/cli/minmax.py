"""`infimum minmax`."""

import argparse

from infimum.cli import plotting
from infimum.cli.options import add_json_argument, byte_count, exit_status, print_json
from infimum.moment.minmax.file import read_minmax
from infimum.moment.minmax.solve import METHODS, minmax


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a min-max problem in JSON")
    add(
        "--method", choices=METHODS, help="default: one-stage; the others are baselines without a lower bound"
    )
    add("--level", type=int, metavar="S", help="solve this level alone; by default it rises")
    add("--atol", type=float, metavar="A", help="stop once gap <= max(A, R |fun|); default 1e-7")
    add("--rtol", type=float, metavar="R", help="default 1e-7")
    add("--time-limit", type=float, metavar="S", help="seconds; default 60")
    add("--memory-limit", type=byte_count, metavar="SIZE", help="working memory; default 2GB")
    add("--threads", type=int, metavar="N", help="default: all processors")
    add("--seed", type=int, metavar="N", help="default 0")
    plotting.add_plot_argument(parser, "the envelope and the weights")
    add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    names = ("method", "level", "atol", "rtol", "time_limit", "memory_limit", "threads", "seed")
    options = {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}
    result = minmax(**read_minmax(arguments.file), **options)
    if arguments.json:
        print_json(result.to_dict())
    else:
        print(result)
    plotting.draw(arguments, "envelope", result)
    return exit_status(result.status)
