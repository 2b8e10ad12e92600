"""Work on a Dask cluster: the link to it, and one problem spread over its workers."""

from infimum.engine.entry import BatchEntry

__all__ = ["BatchEntry"]
