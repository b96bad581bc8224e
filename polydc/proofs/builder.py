"""The parts of a proof's program: its maxima, products and constraints, in exact numbers."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any

from scipy import sparse

from .._arrays import Array, Matrix
from ..checker.forms import ONE, combined, negated
from ..polyhedra.polyhedron import Polyhedron, definition_of
from ..polyhedra.rows import Rows
from .notation import Refusal, make_room
from .squares import is_semidefinite

Terms = dict[Any, Fraction]
"""A form, in which a pair of names stands for their product."""
UNIT = Fraction(1)


class Builder:
    """Gathers the parts of a problem. Its methods give the form that stands for a part."""

    def __init__(self, names: list[str]) -> None:
        if len(set(names)) < len(names) or any(n == ONE or "#" in n for n in names):
            names = [f"x[{i}]" for i in range(len(names))]
        self.names, self.x = names, [{name: UNIT} for name in names]
        self._hidden: list[str] = []
        self._maxima: dict[str, list[Terms]] = {}
        self._constraints: list[Terms] = []
        self._functions: list[dict[str, Any]] = []
        self._known: dict[Hashable, str] = {}
        self._counts = Counter[str]()
        self._not_negative, self._not_convex = {ONE}, set[str]()

    def problem(self, objective: Terms, sign: int) -> dict[str, Any]:
        """The problem of minimising the form, which is sign times the user's objective."""
        products: Terms = {key: c for key, c in objective.items() if isinstance(key, tuple)}
        if not is_semidefinite(products):  # Its parts may cancel once they are multiplied out.
            rest = {key: c for key, c in objective.items() if key not in products}
            parts = [(c, times(*map(self._opened, key))) for key, c in products.items()]
            objective = combined([(1, rest), *parts])
            products = {key: c for key, c in objective.items() if isinstance(key, tuple)}
            if not is_semidefinite(products):
                raise Refusal("the quadratic part is neither convex nor concave")
        return {
            "kind": "program",
            "sense": "minimize" if sign > 0 else "maximize",
            "variables": self.names,
            "objective": {key: sign * c for key, c in objective.items() if key not in products},
            "products": [[sign * c, *key] for key, c in products.items()],
            "maxima": list(self._maxima.items()),
            "functions": self._functions,
            "hidden": self._hidden,
            "constraints": self._constraints,
        }

    def _opened(self, name: str) -> Terms:
        return self._maxima[name][0] if name in self._maxima else {name: UNIT}

    def _name(self, kind: str) -> str:
        self._counts[kind] += 1
        return f"{kind}#{self._counts[kind]}"

    def _new(self, count: int) -> list[str]:
        return [self._name("u") for _ in range(count)]

    def _term(self, kind: str, pieces: list[Terms]) -> str:
        """The name of a maximum. Equal ones share it, and so cancel between g and h."""
        key = frozenset(frozenset(piece.items()) for piece in pieces)
        if key not in self._known:
            self._known[key] = name = self._name(kind)
            self._maxima[name] = pieces
            if not all(map(self._is_convex, pieces)):
                self._not_convex.add(name)
            if any(
                self._is_not_negative(piece) or negated(piece) in pieces[:2] for piece in pieces
            ):
                self._not_negative.add(name)
        return self._known[key]

    def _is_not_negative(self, form: Terms) -> bool:
        return all(c > 0 and name in self._not_negative for name, c in form.items())

    def _is_convex(self, form: Terms) -> bool:
        kinked = [name for name in form if name in self._maxima]
        return all(form[name] > 0 and name not in self._not_convex for name in kinked)

    def maximum(self, pieces: Sequence[Terms]) -> Terms:
        pieces = list({frozenset(piece.items()): piece for piece in pieces}.values())
        if len(pieces) == 1:
            return pieces[0]
        if any(isinstance(key, tuple) for piece in pieces for key in piece):
            raise Refusal("a quadratic stands inside a maximum or an absolute value")
        return {self._term("max", pieces): UNIT}

    def absolute(self, form: Terms) -> Terms:
        return form if self._is_not_negative(form) else self.maximum([form, negated(form)])

    def product(self, *factors: Terms) -> Terms:
        """Of two affine forms. Each gets a name, so that a square of many variables stays short."""
        if any(isinstance(key, tuple) or key in self._maxima for form in factors for key in form):
            raise Refusal("a product or a square has a factor that is not affine")
        short = [len(form) < 2 for form in factors]
        named = zip(factors, short, strict=True)
        return times(
            *(form if is_short else {self._term("y", [form]): UNIT} for form, is_short in named)
        )

    def require(self, *forms: Terms) -> None:
        """Each form is at least zero."""
        for form in forms:
            if any(isinstance(key, tuple) for key in form) or not self._is_convex(negated(form)):
                raise Refusal("a constraint is neither linear nor convex and piecewise linear")
            self._constraints.append(form)

    def box(self, lower: Array, upper: Array, args: Sequence[Terms]) -> None:
        for form, low, high in zip(args, lower.tolist(), upper.tolist(), strict=True):
            for sign, end in (1, low), (-1, high):
                if math.isfinite(end):
                    self.require(combined([(sign, form), (-sign * Fraction(end), {ONE: UNIT})]))
                elif sign * end > 0:
                    self.require({ONE: -UNIT})

    def member(self, P: Polyhedron, args: Sequence[Terms]) -> None:
        """The arguments lie in the polyhedron, in the form in which that was given."""
        given = definition_of(P)
        if given.box is not None:
            self.box(*given.box, args)
        elif given.points is not None:
            points = given.points if given.exact is None else given.exact
            shares = [{name: UNIT} for name in self._new(len(points))]
            self._hidden += [name for share in shares for name in share]
            self.require(*shares)
            for form, column in zip([*args, {ONE: UNIT}], points.T.tolist(), strict=True):
                gap = combined([(-1, form), *zip(map(Fraction, column), shares, strict=True)])
                self.require(gap, negated(gap))
        elif given.exact is not None:
            for row in given.exact.tolist():
                self.require(combined(zip(row, [*args, {ONE: UNIT}], strict=True)))
        else:
            hidden, rows = self._rows(given.rows, args)
            self._hidden += hidden
            self.require(*rows)

    def _rows(self, rows: Rows, args: Sequence[Terms]) -> tuple[list[str], list[Terms]]:
        rows = rows.rejoined()  # A proof would visit each sign of such a difference.
        hidden = self._new(rows.C.shape[1] * (not rows.is_plain))
        A = sparse.hstack([rows.B, rows.C]) if hidden else rows.B
        return hidden, image(A, [*args, *({name: UNIT} for name in hidden)], -rows.c)


def image(M: Matrix, args: Sequence[Terms], shifts: Array | None = None) -> list[Terms]:
    """The forms M args + shifts."""
    M = sparse.csr_array(M)
    make_room(M.nnz)
    starts, columns, entries = M.indptr.tolist(), M.indices.tolist(), M.data.tolist()
    forms = []
    for k, shift in enumerate([0.0] * M.shape[0] if shifts is None else shifts.tolist()):
        parts = [(Fraction(entries[j]), args[columns[j]]) for j in range(starts[k], starts[k + 1])]
        forms.append(combined([*parts, (Fraction(shift), {ONE: UNIT})]))
    return forms


def times(first: Terms, second: Terms) -> Terms:
    def key(a: str, b: str) -> Any:
        return b if a == ONE else a if b == ONE else (min(a, b), max(a, b))

    return combined((c, {key(a, b): d for b, d in second.items()}) for a, c in first.items())
