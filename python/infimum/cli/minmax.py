"""`infimum minmax`."""

import argparse

from infimum.applications.minmax.file import read_minmax
from infimum.applications.minmax.solve import METHODS, minmax
from infimum.cli import options, plotting


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a min-max problem in JSON, as examples/minmax.json is")
    add(
        "--method", choices=METHODS, help="default: one-stage; the others are baselines without a lower bound"
    )
    add(
        "--level", type=int, metavar="N", help="solve this level of the relaxation alone; by default it rises"
    )
    options.add_tolerance_arguments(parser, "1e-7")
    options.add_limit_arguments(parser)
    options.add_seed_argument(parser)
    plotting.add_plot_argument(parser, "the envelope and the weights")
    options.add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    result = minmax(**read_minmax(arguments.file), **options.solver_options(arguments), level=arguments.level)
    options.print_result(arguments, result)
    plotting.draw(arguments, "envelope", result)
    return options.exit_status(result.status)
