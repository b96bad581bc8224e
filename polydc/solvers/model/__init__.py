"""One immutable problem, and the steps that state and presolve it."""
