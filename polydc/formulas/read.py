"""The protocol between formulas and solvers: all that is read of a formula or a constraint.

Their parts are private so that users see only the public interface. Outside `formulas/`, they are
reached through this module alone. For values and gradients, see `functions/ask.py`.
"""

from __future__ import annotations

from .constraint import Constraint
from .formula import Formula
from .graph import Linear
from .space import Space
from .vectors import Entries


def root(formula: Formula, name: str = "the formula") -> Linear:
    """The graph of a scalar formula. The error for a vector calls it by `name`."""
    return formula._root(name)


def entries(formula: Formula) -> Entries:
    """The graph of each entry."""
    return formula._entries


def space(formula: Formula) -> Space:
    """The variables, with their names and their own bounds."""
    return formula._space


def excess(constraint: Constraint) -> Formula:
    """The formula whose entries must be at most zero, or zero in an equation."""
    return constraint._excess


def is_equation(constraint: Constraint) -> bool:
    """Whether the constraint was written with ==."""
    return constraint._is_equation
