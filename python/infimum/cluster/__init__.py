"""Work on a Dask cluster: the link to it, and one problem spread over its workers."""

from typing import TYPE_CHECKING, Any

from infimum.engine.entry import BatchEntry

if TYPE_CHECKING:
    from infimum.solve.batch.many import minimize_many

__all__ = ["BatchEntry", "minimize_many"]


def __getattr__(name: str) -> Any:
    """`minimize_many` is a second name of `infimum.minimize_many`."""
    if name != "minimize_many":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import infimum

    return infimum.minimize_many
