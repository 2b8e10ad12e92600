"""`infimum verify`."""

import argparse
from dataclasses import asdict

from infimum.cli import options
from infimum.common.display import printable
from infimum.engine import UNDEFINED
from infimum.verify import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_problem_arguments(parser, metavar="PROBLEM")
    parser.add_argument("certificate", metavar="CERTIFICATE", help="a file that --certificate wrote")
    # A proof says itself whether it leaves points out, but the flags of `minimize` can be repeated here.
    parser.add_argument("--undefined", choices=UNDEFINED, help=argparse.SUPPRESS)
    parser.add_argument("--threads", type=int, default=0, metavar="N", help="default: all processors")
    options.add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    verdict = verify(options.read_problem(arguments), arguments.certificate, threads=arguments.threads)
    if arguments.json:
        options.print_json(asdict(verdict))
    else:
        print(printable(str(verdict)))
    return options.EXIT_DONE if verdict else options.EXIT_REJECTED
