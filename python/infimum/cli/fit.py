"""`infimum fit`."""

import argparse

from infimum.applications.fitting.solve import solve
from infimum.cli import options, plotting
from infimum.common.atomic import require_writable
from infimum.common.errors import InputError
from infimum.engine import UNDEFINED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", metavar="DATA", help="a table with a header, such as a CSV file")
    add("model", metavar="EQUATION", help='such as "y = a*exp(-b*t)"; names that are columns are data')
    options.add_region_arguments(parser)
    options.add_table_arguments(parser)
    add("--absolute-sigma", action="store_true", help="do not scale the standard errors by the residuals")
    add(
        "--undefined",
        choices=UNDEFINED,
        help="what to do about parameters for which the model is undefined in some row; default exclude",
    )
    options.add_tolerance_arguments(parser, "1e-20 of the data's sum of squares", "1e-6")
    options.add_limit_arguments(parser)
    options.add_seed_argument(parser)
    add("--certificate", metavar="OUT", help="write a proof that `infimum verify` checks")
    add("--save-problem", metavar="OUT", help="write the model, the data and the bounds as a problem file")
    plotting.add_plot_argument(parser, "the data, the fit and the residuals")
    options.add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    written = [arguments.problem]
    for path in filter(None, [arguments.certificate, arguments.save_problem, arguments.plot]):
        require_writable(path, inputs=written[:1])
        if path in written:
            raise InputError(f"two outputs are both named {path}")
        written.append(path)
    regression = options.read_regression(arguments)
    if arguments.save_problem is not None:
        regression.problem.save(arguments.save_problem)
    result = solve(
        regression,
        absolute_sigma=arguments.absolute_sigma,
        **options.given(arguments, "atol", "rtol", *options.LIMITS, "seed", "undefined"),
        certificate=arguments.certificate is not None,
        progress=True,
    )
    try:
        if arguments.certificate is not None:
            if result.certificate is None:
                raise InputError(f"{arguments.certificate} was not written: this result has no certificate")
            result.certificate.save(arguments.certificate)
    finally:
        options.print_result(arguments, result)
    if result.x is not None:
        plotting.draw(arguments, "fit", result)
    return options.exit_status(result.status)
