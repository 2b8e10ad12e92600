"""Many problems in one call, and one problem on many machines. See docs/cluster.md."""

from infimum.cluster.batch import minimize_many
from infimum.cluster.entry import BatchEntry

__all__ = ["BatchEntry", "minimize_many"]
