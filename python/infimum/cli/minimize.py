"""`infimum minimize` and `infimum maximize`."""

import argparse
import sys
from typing import Any

from infimum.cli import options, plotting
from infimum.common.atomic import require_writable
from infimum.common.errors import InputError
from infimum.solve import optimize


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_problem_arguments(parser)
    options.add_solver_arguments(parser)
    parser.add_argument("--all-minimizers", action="store_true", help="enclose every global optimiser")
    parser.add_argument("--certificate", metavar="OUT", help="write a proof that `infimum verify` checks")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="spread the work over a Dask cluster, as in tcp://HOST:8786"
    )
    plotting.add_plot_argument(parser, "the function, the boxes of the proof and the bracket")
    options.add_json_argument(parser)
    kernel = parser.add_argument_group("kernel method")
    kernel.add_argument(
        "--split", action="store_true", help="split the box, with one kernel certificate per region"
    )
    kernel.add_argument(
        "--delta",
        type=float,
        metavar="P",
        help="the chance that a sampled certificate is wrong; default 0.01",
    )
    kernel.add_argument("--device", choices=("cpu", "cuda"), help="where the model is fitted; default cpu")
    kernel.add_argument(
        "--kernel-certificate",
        choices=("summed", "sampled"),
        help="summed is deterministic, and the default while affordable",
    )
    kernel.add_argument(
        "--iterations", type=int, metavar="N", help="a budget of fitting steps, for repeatable results"
    )
    kernel.add_argument(
        "--warm-start", metavar="MODEL", help="start from the saved model of a related problem"
    )
    kernel.add_argument("--save-model", metavar="OUT", help="write the fitted model")
    relaxation = parser.add_argument_group("sum-of-squares method")
    relaxation.add_argument(
        "--order", type=int, metavar="N", help="use this relaxation order alone; by default it rises"
    )
    relaxation.add_argument(
        "--sdpa-file", metavar="OUT", help="write the last relaxation in sparse SDPA format"
    )


def _kernel_settings(arguments: argparse.Namespace) -> Any:
    given = (arguments.kernel_certificate, arguments.iterations, arguments.warm_start, arguments.save_model)
    if all(value is None for value in given):
        return None
    from infimum.kernel import Model, Settings

    return Settings(
        certificate=arguments.kernel_certificate or "auto",
        iterations=arguments.iterations,
        warm_start=None if arguments.warm_start is None else Model.load(arguments.warm_start),
    )


def run(arguments: argparse.Namespace) -> int:
    problem = options.read_problem(arguments)
    outputs = {"certificate": arguments.certificate, "model": arguments.save_model}
    outputs = {name: path for name, path in outputs.items() if path is not None}
    relaxation = {"order": arguments.order, "sdpa_file": arguments.sdpa_file}
    for path in filter(None, [*outputs.values(), arguments.sdpa_file]):
        require_writable(path, inputs=[arguments.problem])
    if problem.sense not in (None, arguments.command):
        print(
            f"infimum: note: the file asks to {problem.sense}, but this command will {arguments.command} its "
            f"objective; you may want `infimum {problem.sense}`",
            file=sys.stderr,
        )
    history = plotting.history(arguments)
    result = getattr(optimize, arguments.command)(
        problem,
        **options.solver_options(arguments),
        undefined=arguments.undefined,
        all_minimizers=arguments.all_minimizers,
        certificate=arguments.certificate is not None or arguments.plot is not None,
        callback=history,
        client=arguments.scheduler,
        kernel=_kernel_settings(arguments),
        sos={name: value for name, value in relaxation.items() if value is not None} or None,
        split=arguments.split,
        delta=arguments.delta,
        device=arguments.device,
        progress=True,
    )
    # Neither a closed pipe nor a full disk may cost the other output.
    try:
        for name, path in outputs.items():
            if getattr(result, name) is None:
                raise InputError(f"{path} was not written: this result has no {name}")
            getattr(result, name).save(path)
    finally:
        options.print_result(arguments, result)
    plotting.draw(arguments, "overview", result, history)
    return options.exit_status(result.status)
