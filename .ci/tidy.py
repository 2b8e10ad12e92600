"""Runs clang-tidy on each source file of a build, once and in parallel."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def commands(build: Path) -> Iterator[dict[str, str]]:
    """The build's compile commands, with one for each of the files that a unity source includes."""
    for entry in json.loads((build / "compile_commands.json").read_text()):
        unit = Path(entry["file"])
        joined = unit.parent.name == "Unity"
        for source in re.findall(r'#include "(.+)"', unit.read_text()) if joined else [str(unit)]:
            yield entry | {"file": source, "command": entry["command"].replace(str(unit), source)}


def main(build: Path) -> int:
    # A SIMD file has one entry per instruction set; the last is enough.
    entries = {entry["file"]: entry for entry in commands(build)}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "compile_commands.json").write_text(json.dumps(list(entries.values())))

        def passes(source: str) -> bool:
            run = subprocess.run(
                ["clang-tidy", "--quiet", "-p", folder, source], capture_output=True, text=True
            )
            if run.returncode:
                print(run.stdout, run.stderr, flush=True)
            return run.returncode == 0

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return 0 if all(list(pool.map(passes, entries))) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
