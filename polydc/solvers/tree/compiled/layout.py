"""The arrays in which a cell is examined. Nodes have two sides, as in `formulas/propagation.py`."""

from __future__ import annotations

from typing import NamedTuple

from ...._arrays import Array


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
    held: Array
    """For each node: the number of variables that it depends on, and then those."""
    used: Array
    """The coefficient with which each operand entered each side's minorant."""
    mass: Array
    """For each node: the weights of its two sides in the bound, and its blame for the gap."""
    frame: Array
    """The centre and the unit of each of the LP's variables."""
    origins: Array
    """For each row of the LP: its node, and the number that it was divided by."""
