"""Imports point one way."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "python" / "infimum"
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pyi")]
}
# `cluster.minimize_many` is a second name of a function in a higher layer, loaded on request.
ALIASES = {"infimum.cluster": {"infimum", "infimum.solve.batch.many"}}


@cache
def imports(module):
    """The package's modules that one imports: at its top, inside functions, for type checking, or by name."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names if alias.name != "__version__")
            found |= {name if name in MODULES else node.module for name in names}
        elif isinstance(node, ast.Constant) and str(node.value).startswith("infimum."):
            found.add(node.value)
    return found & MODULES.keys() - {module}


def assert_layers(package, layers):
    """A part of the package may import only those on earlier lines."""
    height = {part: level for level, parts in enumerate(layers) for part in parts}

    def parts(modules):
        inside = (name for name in modules if f"{name}.".startswith(f"{package}."))
        return {name[len(package) + 1 :].partition(".")[0] or "__init__" for name in inside}

    for module in MODULES:
        for part in parts([module]):
            for used in parts(imports(module) - ALIASES.get(module, set())) - {part}:
                assert height[used] < height[part], f"{module} imports {used}"


def test_python_layers():
    layers = [
        {"common"},
        {"_core", "_checker"},
        {"model"},
        {"io"},
        {"gpu", "verify"},
        {"engine", "conic"},
        {"kernel", "density", "sos", "cluster", "families"},
        {"solve"},
        {"applications"},
        {"moment", "plot"},
        {"cli"},
        {"__init__", "__main__"},
    ]
    assert_layers("infimum", layers)


def test_model_layers():
    layers = [
        {"names", "record", "exact"},
        {"bounds", "integers"},
        {"function"},
        {"formula"},
        {"sources", "slips"},
        {"problem"},
        {"surrogate", "__init__"},
    ]
    assert_layers("infimum.model", layers)


def test_no_import_cycles():
    TopologicalSorter({module: imports(module) for module in MODULES}).prepare()


CPP_LAYERS = [
    {"infimum", "device"},
    {"core"},
    {"series", "expression"},
    {"problem"},
    {"lp", "lifted"},
    {"local"},
    {"feasible"},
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
