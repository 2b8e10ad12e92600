"""Imports point one way."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "python" / "infimum"


def imports(path):
    """The parts of the package that a module imports, other than for type checking."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module:
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("infimum."))


# A part may import those on earlier lines. The data's classes and their files refer to one another.
DATA = {"model", "io"}
LAYERS = [
    {"_core", "common", "__version__"},
    DATA,
    {"gpu", "verify"},
    {"engine", "conic"},
    {"kernel", "density", "sos", "cluster", "families"},
    {"solve"},
    {"applications"},
    {"moment", "plot"},
    {"cli"},
    {"__init__", "__main__"},
]


def test_python_layers():
    height = {part: level for level, parts in enumerate(LAYERS) for part in parts}
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for used in set(imports(path)) - {part}:
            assert height[used] < height[part] or {part, used} <= DATA, f"{path} imports {used}"


CPP_LAYERS = [
    {"infimum", "device"},
    {"core"},
    {"series", "expression"},
    {"problem"},
    {"lp"},
    {"local"},
    {"search"},
    {"bound", "kernel", "density", "factor_width"},
    {"decompose"},
    {"solve"},
]


def test_cpp_layers():
    height = {part: level for level, parts in enumerate(CPP_LAYERS) for part in parts}
    for path in (ROOT / "cpp" / "src").rglob("*.?pp"):
        part = path.relative_to(ROOT / "cpp" / "src").parts[0]
        for used in set(re.findall(r'#include "(\w+)/', path.read_text(encoding="utf-8"))) - {part}:
            assert part == "device" or height[used] < height[part], f"{path} includes {used}"
