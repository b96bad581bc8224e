"""Branch and bound over the vertices of a sum of simplices, which are never stored.

Two classes of problems ask for the farthest point of such a sum: a convex quadratic maximised over
a box (Löhne and Wagner's Example 28, where the sum is the image of epi g), and a strictly convex
quadratic less a sum of maxima (Example 29, where it is epi h*). An outer approximation of these
sets has far too many vertices beyond a few dimensions.

These searches stay apart from `tree/` because they need no LP, and beat its secants by orders of
magnitude on the two classes: see `scripts/benchmark tables --only apart`.
"""
