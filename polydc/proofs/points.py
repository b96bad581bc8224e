"""Exactly feasible points of a program, and the best of them so far."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from ..checker.forms import ONE, Form, at, combined
from ..checker.program import Program
from ..checker.reading import Invalid
from ..numerics.searches import PROOF_ROUNDING
from .floating import pulled_inside
from .notation import Finding, NoProof, allowed_gap, power_of_two
from .simplex import solved

_FAR = 1 << 200
"""So far along a ray, a function has met its last kink."""


class Settled(Exception):
    """The program has turned out to be unbounded or infeasible."""

    def __init__(self, finding: Finding) -> None:
        self.finding = finding


class Best:
    """The best point. Cells with a bound of `target` or more need no further look."""

    def __init__(self, program: Program, tol: float) -> None:
        self.program, self._tol = program, tol
        self.x: Form = {}
        self.value = self.target = Fraction(0)
        self.size = 0.0
        self._minorants: list[Any] = []

    @property
    def gap(self) -> Fraction:
        return self.value - self.target

    def start(self, x: Form) -> None:
        """Take a feasible point next to x, which rounding may have put just outside."""
        if self.offer(x):
            return
        noise = PROOF_ROUNDING * max(map(abs, x.values()))
        x = {name: c * (abs(c) > noise) for name, c in x.items()}
        if any(map(self.offer, pulled_inside(self.program, x))):
            return
        facts = self.program.facts()
        lp, is_feasible = solved({}, facts, x)
        if not is_feasible:
            raise Settled(Finding("infeasible", {"steps": [{"empty": lp.multipliers()}]}))
        # Distances are relative to each coordinate, or to the largest where that is zero.
        largest, values = max(map(abs, x.values())) or Fraction(1), lp.values()
        if any(
            abs(values[name] - c) > PROOF_ROUNDING * (abs(c) or largest) for name, c in x.items()
        ):
            near: list[Any] = [
                {name: Fraction(sign), ONE: -sign * c, (): power_of_two(abs(c) or largest)}
                for name, c in x.items()
                for sign in (1, -1)
            ]
            values = solved({(): Fraction(1)}, facts + near, x)[0].values()
        if not self.offer(values):
            raise NoProof("no exactly feasible point with a finite value was found")

    def offer(self, values: Mapping[Any, Any]) -> bool:
        """Whether the point is feasible. It is kept if it is the best."""
        program = self.program
        x = {name: Fraction(values[name]) for name in program.variables}
        if program.hidden and not self._complete(x):
            return False
        try:
            pairs, minorants = self._tangents(x)
            found = program.along(x, {}, minorants)
        except Invalid:
            return False
        if found is None:
            raise self._unbounded(x, {}, pairs)
        if not self.x or found[2] < self.value:
            self.size = self.size or self._size(x)
            self.x, self.value, self._minorants = x, found[2], pairs
            self.target = self.value - allowed_gap(self._tol, self.value, self.size)
        return True

    def extended(self, x: Form) -> Form:
        """The point, with the value of each maximum."""
        values = x | {ONE: Fraction(1)}
        for name, pieces in self.program.maxima.items():
            values[name] = max(at(piece, values) for piece in pieces)
        return values

    def _size(self, x: Form, is_factored: bool = False) -> float:
        """The size at x of the terms that add up to the objective.

        If it `is_factored`, a product counts as its rounding does: one factor's value times the
        other's terms. Far from the origin, that is much less than all terms multiplied out.
        """
        program, sizes = self.program, {name: abs(float(c)) for name, c in x.items()} | {ONE: 1.0}

        def size(form: Form) -> float:
            return sum(abs(float(c)) * sizes.get(name, 0.0) for name, c in form.items())

        for name, pieces in program.maxima.items():
            sizes[name] = max(map(size, pieces))
        own = sizes
        if is_factored:
            values = self.extended(x)
            own = {n: abs(float(v)) + PROOF_ROUNDING * sizes[n] for n, v in values.items()}
        terms = [
            abs(float(c)) * (own[i] * sizes[j] + sizes[i] * own[j]) / 2
            for c, i, j in program.products
        ]
        return size(program.objective) + sum(terms)

    def _complete(self, x: Form) -> bool:
        """Add the best hidden variables to x, if it has any that are feasible."""
        program, fixed = self.program, x | {ONE: Fraction(1)}
        for name, pieces in program.maxima.items():
            if all(piece.keys() <= fixed.keys() for piece in pieces):
                fixed[name] = max(at(piece, fixed) for piece in pieces)
        cost = substituted(program.objective, fixed | dict.fromkeys(program.functions, Fraction(0)))
        forms, start = (
            [substituted(form, fixed) for form in program.facts()],
            dict.fromkeys(program.hidden, Fraction(0)),
        )
        lp, is_feasible = solved(cost, forms, start)
        if is_feasible:
            values = (solved({}, forms, start)[0] if lp.is_unbounded else lp).values()
            x |= {name: values[name] for name in program.hidden}
            if lp.is_unbounded:
                self.follow(lp.ray(), x)
        return is_feasible

    def _tangents(self, x: Form) -> tuple[list[Any], dict[str, Form]]:
        """For each subtracted function, the multipliers that bound it best at x, and their sum."""
        pairs, minorants, fixed = [], {}, x | {ONE: Fraction(1)}
        for name, function in self.program.functions.items():
            lp = solved({name: Fraction(1)}, [substituted(row, fixed) for row in function.rows])[0]
            pairs.append(lp.multipliers())
            minorants[name] = combined((m, function.rows[k]) for k, m in pairs[-1])
            if not minorants[name].keys().isdisjoint(function.hidden):
                raise NoProof("h is minus infinity")
        return pairs, minorants

    def follow(self, direction: Mapping[Any, Fraction], start: Form | None = None) -> None:
        """Raises `Settled` if the objective falls without end along this direction."""
        x = start or self.x
        ray = {name: direction.get(name, Fraction(0)) for name in x}
        if largest := max(map(abs, ray.values())):
            ray = {name: c / largest for name, c in ray.items()}
            pairs, minorants = self._tangents({name: x[name] + _FAR * ray[name] for name in x})
            with suppress(Invalid):
                self.program.along(x, {}, minorants)
                if (found := self.program.along(x, ray, minorants)) is None or (
                    found[0] or found[1]
                ) < 0:
                    raise self._unbounded(x, ray, pairs)

    def _unbounded(self, x: Form, ray: Form, pairs: list[Any]) -> Settled:
        (own, hidden), (own_ray, hidden_ray) = self._parts(x), self._parts(ray)
        evidence = {"hidden": hidden, "hidden_ray": hidden_ray, "minorants": pairs}
        return Settled(Finding("unbounded", evidence, own, ray=own_ray))

    def _parts(self, x: Form) -> list[list[Fraction]]:
        groups = self.program.variables, self.program.hidden
        return [[x.get(name, Fraction(0)) for name in names] for names in groups]

    def finding(self, bound: Fraction, **evidence: Any) -> Finding:
        own, hidden = self._parts(self.x)
        evidence = {"hidden": hidden, "minorants": self._minorants, **evidence}
        size = self._size(self.x, is_factored=True)
        return Finding("optimal", evidence, own, self.value, min(bound, self.value), size=size)


def substituted(form: Form, values: Form) -> Form:
    """The form with these values in the place of their variables."""
    known = {name: c for name, c in form.items() if name in values}
    return {name: c for name, c in form.items() if name not in known} | {ONE: at(known, values)}
