"""`infimum info`."""

import argparse
import platform
from importlib.util import find_spec

from infimum import __version__, _core
from infimum.cli import options
from infimum.common.display import text_table

_PATHS = {"baseline": "portable", "avx2": "tuned: AVX2 with FMA", "avx512": "tuned: AVX-512"}
_EXTRAS = {"cluster": "distributed", "gpu": "cuda", "plot": "matplotlib"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    path, threads = _core.instruction_set(), _core.thread_count(0)
    extras = [extra for extra, module in _EXTRAS.items() if find_spec(module)]
    if arguments.json:
        options.print_json(
            {"version": __version__, "instruction_set": path, "threads": threads, "extras": extras}
        )
    else:
        rows = [
            ("infimum", __version__),
            ("python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"),
            ("instruction set", f"{path} ({_PATHS[path]})"),
            ("threads", str(threads)),
            ("extras", ", ".join(extras) or "none"),
        ]
        print(text_table(rows))
    return options.EXIT_DONE
