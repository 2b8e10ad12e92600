"""CPLEX's LP format, and the PIP format of SCIP, POLIP and MINLPLib, which adds polynomials to it."""
