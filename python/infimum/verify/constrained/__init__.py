"""The proofs of the search under constraints. docs/constrained-proofs.md gives the argument."""
