"""From a CVXPY problem to formulas, with one visit to each node."""

from __future__ import annotations

import math
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.atom import Atom
from cvxpy.error import ParameterError
from scipy import sparse

from .._arrays import Array, dense
from .._collector import uncollected
from ..errors import InputError, InputWarning
from ..formulas.constraint import Constraint
from ..formulas.declaring import formula_of
from ..formulas.formula import Formula
from ..formulas.operations import norm
from ..formulas.space import Space
from ..formulas.symbolic import entries_of, lifted
from ..solvers.model.translate import modelled
from . import atoms
from .unknowns import NotSupported, Unknown


class Translation:
    """The `objective` and the `constraints` of a problem, at its parameters' present values."""

    @uncollected()
    def __init__(self, problem: Any) -> None:
        self._unknowns: dict[str, Unknown] = {}
        for variable in problem.variables():
            name = variable.name()
            self._unknowns[f"{name}_{variable.id}" if name in self._unknowns else name] = Unknown(
                variable
            )
        shapes = {name: own.shape for name, own in self._unknowns.items()}
        is_empty = not sum(map(math.prod, shapes.values()))
        self._space = Space({"": ()}, 0, 0) if is_empty else Space(shapes)
        self._known: dict[int, tuple[Any, Any]] = {}
        """Each node, which keeps its id from being used again, and its formula or its numbers."""
        self._cut: list[tuple[Any, Formula]] = []
        """The whole powers that CVXPY defines for no negative number, and their bases."""
        self.constraints: list[Constraint] = []
        x = formula_of(self._space)
        for name, unknown in self._unknowns.items():
            self._known[id(unknown.variable)] = unknown.variable, unknown.filled(x[name])
            self.constraints += unknown.signs(x[name])
        self._by_id = {own.variable.id: own.variable for own in self._unknowns.values()}
        bounded = [v for v in self._by_id.values() if v.attributes["bounds"] is not None]
        for constraint in [*(c for v in bounded for c in v.domain), *problem.constraints]:
            self._add(constraint)
        self.is_minimum = isinstance(problem.objective, cp.Minimize)
        self.objective = self.formula(problem.objective.expr)
        if self._cut and not problem.is_dcp():
            self._warn_of_cuts()
        self.constraints += [base >= 0.0 for _, base in self._cut]

    def start(self) -> Array | None:
        found = np.concatenate([[], *(own.start() for own in self._unknowns.values())])
        return None if np.isnan(found).all() else found

    def values(self, x: Array | None) -> dict[int, Any]:
        """The value of each variable, by its id."""
        return {
            own.variable.id: None if x is None else own.value(x[self._space.span(name)])
            for name, own in self._unknowns.items()
        }

    def formula(self, expression: Any) -> Formula:
        return self._formula(self._value(expression))

    def _formula(self, value: Any) -> Formula:
        if isinstance(value, Formula):
            return value
        return Formula(self._space, *lifted([dense(value)])[1][0])

    def _add(self, constraint: Any) -> None:
        kind = type(constraint).__name__
        if kind not in ("Inequality", "Equality", "Zero", "NonPos", "NonNeg", "SOC"):
            raise NotSupported(f"polydc does not support the cone or constraint {kind}")
        sides: list[Any] = [dense(self._value(arg)) for arg in constraint.args]
        left, right = sides[0], sides[1] if len(sides) > 1 else 0.0
        if kind == "SOC":
            sizes = norm(right, axis=constraint.axis if np.ndim(right) > 1 else None)
            left, right = sizes, np.ravel(left)
        elif kind == "NonNeg":
            left, right = right, left
        if not isinstance(left, Formula) and not isinstance(right, Formula):
            with np.errstate(invalid="ignore"):
                excess = np.nan_to_num(np.subtract(left, right))
            left, right = self._formula(np.sign(excess)), 0.0
        self.constraints.append(left == right if kind in ("Equality", "Zero") else left <= right)

    def _value(self, node: Any) -> Any:
        """The node's formula, or its numbers if it holds no variable."""
        if (known := self._known.get(id(node))) is not None:
            return known[1]
        if isinstance(node, cp.Variable):  # A copy stands for the same variable.
            return self._value(self._by_id[node.id])
        if isinstance(node, cp.Constant | cp.Parameter):
            found = self._numbers(node, node.value)
        elif not isinstance(node, Atom):
            raise NotSupported(f"polydc does not support {type(node).__name__}")
        else:
            args = [self._value(arg) for arg in node.args]
            if any(isinstance(arg, Formula) for arg in args):
                found = self._applied(node, args)
            else:
                found = self._numbers(node, node.numeric(args))  # type: ignore[attr-defined]
        self._known[id(node)] = node, found
        return found

    def _numbers(self, node: Any, value: Any) -> Any:
        if value is None:
            raise ParameterError(f"the parameter {node.name()} has no value")
        if type(value) is float:
            return value
        if np.iscomplexobj(value):
            raise NotSupported(f"polydc has no complex numbers, and {node!s:.60} holds one")
        if sparse.issparse(value):
            return value
        return (
            np.asarray(value, float).reshape(node.shape)
            if node.shape
            else float(np.ravel(value)[0])
        )

    def _applied(self, node: Any, args: list[Any]) -> Formula:
        for parameter in atoms.parameters(node):
            self._value(parameter)
        rule = atoms.rule_of(node)
        try:
            found = self._formula(rule(node, *args))
        except InputError as error:
            raise NotSupported(f"the atom {type(node).__name__} in {node!s:.80}: {error}") from None
        if atoms.cuts_base(node) and not node.args[0].is_nonneg():
            self._cut.append((node, args[0]))
        self.constraints += atoms.domain(node, args)
        return found if found.shape == node.shape else found.reshape(node.shape)

    def _warn_of_cuts(self) -> None:
        """x ** 3 is easily meant for all x, so say where its domain may remove points."""
        model = modelled(self._formula(0.0), self.constraints, 1)
        ranges = model.ranges()
        for node, base in self._cut if (model.lower <= model.upper).all() else ():
            if any(ranges.of(u)[0] < 0 for u in entries_of(base)):
                warnings.warn(
                    f"CVXPY defines {node!s:.60} only where its argument is not negative, so that "
                    "is required; for all numbers, write it with multiply, square and /",
                    InputWarning,
                    stacklevel=6,
                )
                return
