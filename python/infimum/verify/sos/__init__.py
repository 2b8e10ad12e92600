"""Sum-of-squares certificates."""
