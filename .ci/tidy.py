"""Runs clang-tidy on each unit of a build, once and in parallel."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def main(build: Path) -> int:
    # A SIMD file has one entry per instruction set; the last is enough. The sources of a unity file are
    # reported as its headers.
    entries = {entry["file"]: entry for entry in json.loads((build / "compile_commands.json").read_text())}
    settings = Path(__file__).resolve().parents[1] / ".clang-tidy"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "compile_commands.json").write_text(json.dumps(list(entries.values())))

        def passes(source: str) -> bool:
            command = ["clang-tidy", "--quiet", f"--config-file={settings}", "-p", folder, source]
            run = subprocess.run(command, capture_output=True, text=True)
            if run.returncode:
                print(run.stdout, run.stderr, flush=True)
            return run.returncode == 0

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return 0 if all(list(pool.map(passes, entries))) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
