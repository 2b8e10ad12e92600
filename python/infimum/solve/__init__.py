"""From users' arguments to a result: the choice of method, and batches."""
