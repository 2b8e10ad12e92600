"""Imports point one way."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "python" / "infimum"


def imports(path):
    """The parts of the package that a module imports."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module:
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("infimum."))


def test_nothing_imports_the_command_line():
    modules = [path for path in PACKAGE.rglob("*.py") if "cli" not in path.parts and path.stem != "__main__"]
    assert [path for path in modules if "cli" in imports(path)] == []


def test_cpp_layers():
    below = {"core", "device", "function", "infimum"}
    allowed = {"core": {"device", "infimum"}, "minimize": {*below, "kernel", "splitting"}}
    for path in (ROOT / "cpp" / "src").rglob("*.?pp"):
        layer = path.parent.name
        used = set(re.findall(r'#include "(\w+)/', path.read_text(encoding="utf-8")))
        if layer != "device":
            assert used <= allowed.get(layer, below) | {layer}, path
