"""Makes `SolverFactory("infimum")` known once a program has imported `pyomo.environ`.

Pyomo has no entry point for solvers. So infimum-pyomo.pth imports this module whenever Python starts, and it
must cost nothing then: it imports no other module, not even `infimum`.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from types import ModuleType


class _Watcher:
    """An import finder that finds nothing by itself, and only notices Pyomo."""

    def find_spec(self, name: str, *_: object) -> "ModuleSpec | None":
        if name != "pyomo.environ":
            return None
        others = (finder for finder in sys.meta_path if finder is not self and hasattr(finder, "find_spec"))
        path = sys.modules["pyomo"].__path__
        spec = next(filter(None, (finder.find_spec(name, path) for finder in others)), None)
        if spec is None or spec.loader is None:
            return spec
        execute = spec.loader.exec_module

        def execute_and_register(module: "ModuleType") -> None:
            execute(module)
            if module.__name__ == name:
                self._register()

        spec.loader.exec_module = execute_and_register  # type: ignore[method-assign]
        return spec

    def _register(self) -> None:
        sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self]
        try:
            __import__("infimum.cli.pyomo_solver")
        except Exception as error:  # Pyomo must stay usable, and can still find the command on the PATH.
            import warnings

            warnings.warn(f"infimum could not register itself with Pyomo: {error}", stacklevel=1)


sys.meta_path.insert(0, _Watcher())
