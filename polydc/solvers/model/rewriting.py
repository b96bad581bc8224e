"""A problem of formulas alone, in the form in which its variables are changed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ...formulas.constraint import Constraint, excess_of
from ...formulas.formula import Formula
from ...formulas.graph import Linear
from ...formulas.space import Space
from ...formulas.symbolic import entries_of, root_of, space_of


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

    def _rows(self, are_equations: bool) -> list[Linear]:
        sides = map(excess_of, self.constraints)
        return [u for excess, kind in sides if kind == are_equations for u in entries_of(excess)]
