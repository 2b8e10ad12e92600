"""`infimum minimize` and `infimum maximize`."""

import argparse
import sys

from infimum import optimize
from infimum.cli import options
from infimum.errors import InputError
from infimum.io.atomic import require_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_problem_arguments(parser)
    options.add_solver_arguments(parser)
    parser.add_argument("--all-minimizers", action="store_true", help="enclose every global optimiser")
    parser.add_argument("--certificate", metavar="OUT", help="write a proof that `infimum verify` checks")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="spread the regions over this Dask cluster")
    options.add_json_argument(parser)
    kernel = parser.add_argument_group("kernel method")
    kernel.add_argument("--split", action="store_true", help="one kernel certificate per region")
    kernel.add_argument("--delta", type=float, help="the chance of failure allowed to a sampled certificate")
    kernel.add_argument("--device", choices=("cpu", "cuda"), help="where the model is fitted; default cpu")


def run(arguments: argparse.Namespace) -> int:
    problem = options.read_problem(arguments)
    if arguments.certificate is not None:
        require_writable(arguments.certificate, inputs=[arguments.problem])
    if problem.sense not in (None, arguments.command):
        print(
            f"infimum: note: the file asks to {problem.sense}, but this command will {arguments.command} its "
            f"objective; you may want `infimum {problem.sense}`",
            file=sys.stderr,
        )
    result = getattr(optimize, arguments.command)(
        problem,
        **options.solver_options(arguments),
        all_minimizers=arguments.all_minimizers,
        certificate=arguments.certificate is not None,
        client=arguments.scheduler,
        split=arguments.split,
        delta=arguments.delta,
        device=arguments.device,
        progress=True,
    )
    if arguments.json:
        options.print_json(result.to_dict())
    else:
        print(result)
    if arguments.certificate is not None:
        if result.certificate is None:
            raise InputError(f"{arguments.certificate} was not written: this result has no proof")
        result.certificate.save(arguments.certificate)
    return options.exit_status(result.status)
