"""AMPL's files, as David M. Gay describes them in "Writing .nl Files" (2005) and in "Hooking Your
Solver to AMPL" (1997)."""
