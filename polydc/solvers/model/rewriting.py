"""A problem of formulas alone, in the form in which its variables are changed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..._arrays import Array
from ...formulas import graph
from ...formulas.constraint import Constraint, excess_of
from ...formulas.formula import Formula
from ...formulas.graph import Atom, Linear
from ...formulas.space import Space
from ...formulas.symbolic import entries_of, root_of, space_of

MOST_VARIABLES = 200
"""In more, the axes are neither turned nor moved."""


@dataclass(frozen=True, eq=False)
class Formulas:
    """The checked arguments of `minimize`, which are taken apart only when that is asked for."""

    f: Formula
    constraints: Sequence[Constraint]

    @staticmethod
    def of(space: Space, f: Linear, zeros: list[Linear], excesses: list[Linear]) -> Formulas:
        groups = (zeros, True), (excesses, False)
        constraints = [Constraint(Formula(space, own, (len(own),)), kind) for own, kind in groups]
        return Formulas(Formula(space, [f], ()), constraints)

    @property
    def space(self) -> Space:
        return space_of(self.f)

    @property
    def objective(self) -> Linear:
        return root_of(self.f, "f")

    @cached_property
    def equations(self) -> list[Linear]:
        """What must be zero."""
        return self._rows(True)

    @cached_property
    def inequalities(self) -> list[Linear]:
        """What must be at most zero."""
        return self._rows(False)

    @property
    def rows(self) -> list[Linear]:
        return [*self.equations, *self.inequalities]

    @cached_property
    def atoms(self) -> list[Atom]:
        return graph.ordered([self.objective, *self.rows])

    def replaced(self, lower: Array, upper: Array, f: Linear, rows: list[Linear]) -> Formulas:
        """New formulas in as many variables, which keep their names for the messages."""
        names = dict.fromkeys(map(self.space.name, range(self.space.n)), ())
        count = len(self.equations)
        return Formulas.of(Space(names, lower, upper), f, rows[:count], rows[count:])

    def _rows(self, are_equations: bool) -> list[Linear]:
        sides = map(excess_of, self.constraints)
        return [u for excess, kind in sides if kind == are_equations for u in entries_of(excess)]
