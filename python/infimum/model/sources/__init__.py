"""What users pass as a function or a constraint: Python arithmetic, callables, SymPy and NumPy."""
