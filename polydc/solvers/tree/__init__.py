"""Branch and bound: the queue, and the relaxations and heuristics that plug into it."""
