"""The upper end of a bracket: local search, the best point so far, and the proof that it is feasible."""
