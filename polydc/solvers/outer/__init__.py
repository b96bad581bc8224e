"""The pruned forms of Algorithms 13 and 21, the covering algorithm, and their subproblems."""
