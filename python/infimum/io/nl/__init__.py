"""AMPL's .nl and .sol files, after D. M. Gay, "Writing .nl Files" and "Hooking Your Solver to AMPL"."""
