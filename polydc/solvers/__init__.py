"""`minimize`, the choice of method, and one module for each algorithm."""
