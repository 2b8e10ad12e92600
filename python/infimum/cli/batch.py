"""`infimum batch`."""

import argparse
import os
import sys
from collections import Counter
from pathlib import Path

from infimum.cli import options
from infimum.common.display import printable
from infimum.common.errors import InputError
from infimum.solve.batch.many import minimize_many

_ERRORS_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="problem files, or folders of them")
    parser.add_argument(
        "--output",
        metavar="OUT",
        help="append the lines to this file, and skip the problems it already holds",
    )
    parser.add_argument("--certificates", metavar="FOLDER", help="save each problem's certificate there")
    parser.add_argument("--sense", choices=("minimize", "maximize"), help="default: the file's, or minimize")
    options.add_integer_argument(parser)
    options.add_solver_arguments(parser)
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="solve them on a Dask cluster, as in tcp://HOST:8786"
    )
    parser.add_argument("--json", action="store_true", help="changes nothing: the output is always JSON")


def _files(arguments: argparse.Namespace) -> list[Path]:
    """On a rerun, a shell pattern or a folder may take in the batch's own output. That is left out."""
    own = os.path.realpath(arguments.output) if arguments.output else None
    files = []
    for path in map(Path, arguments.files):
        if path.is_dir():
            inside = (one for one in path.iterdir() if not one.name.startswith(".") and one.suffix != ".cert")
            files += sorted(one for one in inside if not one.is_dir())
        else:
            files.append(path)
    files = [path for path in files if os.path.realpath(path) != own]
    if not files:
        raise InputError("there are no problem files to solve, apart from the batch's own output")
    return files


def run(arguments: argparse.Namespace) -> int:
    entries = minimize_many(
        _files(arguments),
        output=sys.stdout if arguments.output in (None, "-") else arguments.output,
        certificates=arguments.certificates,
        sense=arguments.sense,
        client=arguments.scheduler,
        integrality=arguments.integer,
        undefined=arguments.undefined,
        **options.solver_options(arguments),
    )
    errors = [entry for entry in entries if entry.status == "error"]
    for entry in errors[:_ERRORS_SHOWN]:
        place = "" if str(entry.file) in entry.message else f"{entry.file}: "
        print(f"infimum: error: {printable(place + entry.message)}", file=sys.stderr)
    if errors or arguments.output:
        counts = Counter(entry.status for entry in entries)
        summary = ", ".join(f"{count} {status}" for status, count in counts.most_common())
        resumed = sum(entry.resumed for entry in entries)
        print(
            f"infimum: {summary}" + (f"; {resumed} from an earlier run" if resumed else ""), file=sys.stderr
        )
    if errors or any(entry.certificate_error for entry in entries):
        return options.EXIT_BAD_INPUT
    return max(options.exit_status(entry.status) for entry in entries)
