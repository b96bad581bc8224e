"""A problem as a list of scalar operations, and the arrays in which a cell is examined.

Every node has two sides: side 0 is the node and side 1 its negative. All bounds are lower bounds
on a side, so one piece of code serves both.
"""

from __future__ import annotations

from typing import NamedTuple

from ...._arrays import Array
from ....numerics import EPS

VARIABLE, LINEAR, PRODUCT, LARGEST, NORM, ABS, EVEN, ODD, REAL, LOG, XLOGX, EXP, SIN, COS = range(
    14
)
"""The operations. From `ABS` on they have one operand. `EVEN`, `ODD` and `REAL` are powers by
their exponent, and from `REAL` to `XLOGX` the operand may not be negative."""

PAD = 2 * EPS
"""Each operation moves its bounds outward by this share of its terms."""

HUGE = 1e100


class Tape(NamedTuple):
    """Minimise the largest of the nodes from `goals` on, with those from `limits` on at most 0.

    The first n nodes are the variables, and operands come before the nodes that use them.
    """

    nodes: Array
    """For each node its operation, and where its operands start and end in `operands`."""
    operands: Array
    weights: Array
    """A coefficient for each operand. The last operand of a norm is the same norm spelled out in
    powers, and has the weight 0."""
    numbers: Array
    """For each node its constant term, its exponent, or how many of the largest it sums."""
    n: int
    goals: int
    limits: int


class Work(NamedTuple):
    """The state of the cell that is being examined."""

    box: Array
    """The lower and the upper bounds, and the most promising point that was tried."""
    point: Array
    least: Array
    """A lower bound on each side of each node over the cell."""
    exact: Array
    """The same at `point`, where it differs from the value by rounding alone."""
    forms: Array
    """An affine minorant of each side of each node: its slopes, and its height at `point`."""
    used: Array
    """The coefficient with which each operand entered each side's minorant."""
    mass: Array
    """For each node: the weights of its two sides in the bound, and its blame for the gap."""
    frame: Array
    """The centre and the unit of each of the LP's variables."""
    origins: Array
    """For each row of the LP: its node, and the number that it was divided by."""
