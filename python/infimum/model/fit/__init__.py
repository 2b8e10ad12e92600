"""From a model and its data to the problem of least squares."""
