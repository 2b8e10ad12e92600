"""Many problems at once, in this process or on a Dask cluster."""

from infimum.cluster.batch import minimize_many
from infimum.cluster.entry import BatchEntry

__all__ = ["BatchEntry", "minimize_many"]
