"""Branch and bound on exact relaxations, which writes down each step that it takes.

A relaxation has a variable for each maximum, and one for each square y^2, named (y, 2). Tangents
and chords tie a square to y. The proof needs neither, since the checker minimises over y itself.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ..checker.forms import ONE, Claim, Facts, Form, at, combined, negated
from ..checker.program import above
from ..errors import AccuracyError
from ..numerics import EPS
from . import kinks
from .floating import MANY_VARIABLES, Floating
from .notation import NoProof, Steps, shortened
from .points import Best
from .simplex import Row, Simplex
from .witnesses import Witness, inner_point, witness

_FEW_AXES, _FEW_PIECES = 4, 8
_HALVINGS = 12
"""The most times that the box is halved along each axis, before the pieces are told apart."""
_FLOATING_ROUNDS, _EXACT_ROUNDS = 40, 2000
_TANGENTS, _MANY_TANGENTS = "tangents", 200


@dataclass
class _Case:
    lp: Simplex | Floating
    count: int
    """How many facts it inherits."""
    assumed: Form | None
    open: list[str]
    """The subtracted maxima of affine pieces that are not yet known to be one piece."""
    lacking: list[str]
    """The functions that have no witness yet."""
    witness: Witness | None = None
    """One that holds once the case has been cut by its `walls`."""
    strict: tuple[Form, ...] = ()
    halvings: int = 0
    needs_roofs: bool = True


class Tree:
    """Proves that objective + squares is at least `best.target`, which falls as `best` improves."""

    def __init__(self, best: Best, forms: list[Form], squares: Form, start: Form) -> None:
        self.steps, self.lowest = Steps(), best.value
        self._best, self._objective, self._squares = best, best.program.objective, squares
        self._claim, self._facts = Claim(self._objective, squares), Facts(forms)
        self._rows = [Row(form, k) for k, form in enumerate(forms)]
        names = [name for form in [self._objective, *forms] for name in form]
        self._start: dict[Any, Fraction] = start | {n: Fraction(0) for n in names if n not in start}
        maxima = best.program.maxima
        self._maxima = {name: pieces for name, pieces in maxima.items() if len(pieces) > 1}
        self._rough = {name: list(map(_rough, pieces)) for name, pieces in self._maxima.items()}
        self._reach: dict[str, Fraction] = {}
        self._cost: dict[Any, Fraction] = dict(self._objective)
        self._sizes: dict[Any, float] | None = None

    def run(self) -> None:
        cases = [self._root()]
        while cases:
            case = cases.pop()
            self._facts.keep(case.count)
            case.lp = case.lp.child()
            if case.assumed is not None:
                self._assume(case, case.assumed)
            if case.needs_roofs:
                self._add_roofs(case)
            parts = self._bound_function(case) if case.lacking else self._settle(case)
            if len(case.lp.rows) > 2 * len(self._rows) + _MANY_TANGENTS:
                case.lp.drop({_TANGENTS})
            cases += reversed(parts)

    def _parts(self, case: _Case, forms: list[Form], **changes: Any) -> list[_Case]:
        count = len(self._facts.forms)
        return [replace(case, count=count, assumed=form, **changes) for form in forms]

    def _bound_function(self, case: _Case) -> list[_Case]:
        """Cut the case down to where a witness of its next function holds, and then apply that."""
        program, lp = self._best.program, case.lp
        assert isinstance(lp, Simplex)
        plain = {ONE, *program.variables}
        rows = [row for row in lp.rows if row.label is not None and row.form.keys() <= plain]
        x = {name: self._start[name] for name in program.variables}
        if case.witness is None:
            if not lp.solve():
                self.steps.add(empty=lp.multipliers())
                return []
            cell = [dict(row.form) for row in rows if row.form.keys() - {ONE}]
            inner = inner_point(cell, case.strict, x, len(self.steps))
            found = witness(program.functions[case.lacking[0]], inner, cell)
            if not isinstance(found, Witness):
                self.steps.add(lemma=found)
                self._imply(found, self._start, [row for row in lp.rows if row.label is not None])
                return self._parts(case, [found])
            case.witness = found
        if walls := case.witness.walls:
            self.steps.add(split=walls[0])
            rest, beyond = case.witness._replace(walls=walls[1:]), negated(walls[0])
            outer = self._parts(case, [beyond], witness=None, strict=(*case.strict, beyond))
            return self._parts(case, walls[:1], witness=rest) + outer
        name, forms, claims, _ = case.witness
        self.steps.add(witness=name, forms=forms)
        for claim in claims:
            self._imply(claim, x, rows)
        bound = negated(above(name, forms.get(name, {})))
        return self._parts(case, [bound], lacking=case.lacking[1:], witness=None, strict=())

    def _imply(self, claim: Form, start: dict[Any, Fraction], rows: list[Row]) -> None:
        """Close a lemma on the domain of a function. A point that refutes it has an infinite h."""
        lp = Simplex(claim, start, rows)
        if not lp.solve(Fraction(0)):
            self.steps.add(empty=lp.multipliers())
        elif lp.value >= 0 and not lp.is_unbounded:
            self.steps.add(sum=lp.multipliers())
        else:
            deepest = Row(
                combined([(1, claim), (abs(at(claim, self._start)) + 1, {ONE: Fraction(1)})]), None
            )
            if lp.is_unbounded:
                (lp := Simplex(claim, start, [*rows, deepest])).solve()
            self._best.offer(lp.values())
            raise NoProof("h may be infinite at a feasible point")

    def _root(self) -> _Case:
        facts, variables = self._facts, set(self._best.program.variables)
        flat = [
            name
            for name, pieces in self._maxima.items()
            if self._objective.get(name, 0) < 0
            and len(pieces) <= _FEW_PIECES
            and all(piece.keys() - {ONE} <= variables for piece in pieces)
        ]
        flat *= len(flat) > 2
        self._propagate()
        self._sizes = self._floating_sizes()
        held = {name for form in self._best.program.constraints for name in form}
        for name in self._axes(flat):
            for sign in 1, -1:
                if facts.range(name)[sign < 0] is None and (
                    name in held or held & self._maxima.keys()
                ):
                    self._limit(name, sign)
        for name in (name for name, weight in self._squares.items() if weight < 0):
            for sign in 1, -1:
                if facts.range(name)[sign < 0] is None and not self._limit(name, sign):
                    raise NoProof("in exact arithmetic the quadratic part is not convex")
        rows, gap = [], self._best.gap
        for name, weight in self._squares.items():
            y = self._start[name]
            if weight > 0:
                self._reach[name] = step = _grid(gap / weight / len(self._squares))
                self._reach[name] = reach = max(_grid(abs(self._best.value) / weight), step) * 8
                near = round(y / step) * step
                rows += [_tangent(name, near + k) for k in (-step, step, -reach, reach)]
            else:
                low, high = facts.range(name)
                assert low is not None and high is not None
                if -weight * max(low**2, high**2) * len(self._squares) < gap / 4:
                    continue
                rows.append(self._chord(name))
            self._cost[name, 2], self._start[name, 2] = weight, y * y
        self._sizes = self._floating_sizes()
        return _Case(
            self._relaxation(self._cost, self._rows + rows),
            len(facts.forms),
            None,
            flat,
            list(self._best.program.functions),
        )

    def _floating_sizes(self) -> dict[Any, float] | None:
        """A bound on each variable, if HiGHS is to solve the relaxations."""
        program, ranges = self._best.program, self._facts.range
        spans: list[Any] = [ranges(name) for name in program.variables]
        if len(self._start) < MANY_VARIABLES or program.hidden or program.functions:
            return None
        if any(None in span for span in spans):
            return None
        sizes: dict[Any, float] = {ONE: 1.0}
        for name, span in zip(program.variables, spans, strict=True):
            sizes[name] = float(max(map(abs, span))) or 1.0
        for row in self._rows:  # The first row that holds a new name defines it.
            if len(new := row.form.keys() - sizes.keys()) == 1:
                (name,) = new
                pieces = program.maxima.get(name) or [{**row.form, name: Fraction(0)}]
                sizes[name] = 0.0
                sums = [sum(abs(float(c)) * sizes[key] for key, c in p.items()) for p in pieces]
                sizes[name] = max(sums) or 1.0
        sizes |= {key: sizes[key[0]] ** 2 for key in self._cost if isinstance(key, tuple)}
        largest = max((abs(c) * sizes[name] for name, c in self._cost.items()), default=0.0)
        del sizes[ONE]
        is_precise = 16 * EPS * largest < self._best.gap
        return sizes if is_precise or len(sizes) > 16 * MANY_VARIABLES else None

    def _relaxation(self, cost: dict[Any, Fraction], rows: list[Row]) -> Simplex | Floating:
        if self._sizes is None:
            return Simplex(cost, self._start, rows)
        variables = {ONE, *self._best.program.variables}
        rows = [r for r in rows if len(r.form.keys() - {ONE}) > 1 or not r.form.keys() <= variables]
        return Floating(cost, self._sizes, len(variables) - 1, self._facts, rows or [Row({}, None)])

    def _exactly(self, lp: Simplex | Floating, cost: dict[Any, Fraction]) -> Simplex:
        """The relaxation of the current case, for the exact simplex method."""
        known = self._facts.forms
        rows = [
            Row({n: Fraction(c, d) for n, c in form.items()}, k)
            for k, (form, d) in enumerate(known)
        ]
        return Simplex(cost, self._start, rows + [row for row in lp.rows if row.label is None])

    def _limit(self, name: str, sign: int) -> bool:
        """Prove a limit on a variable, from below if the sign is 1. False if there is none."""
        cost = {name: Fraction(sign)}
        lp, least = self._relaxation(cost, self._rows), None
        while least is None:
            if isinstance(lp, Floating) and not _succeeds(lp):
                lp = self._exactly(lp, cost)
            if isinstance(lp, Simplex) and lp.solve() and lp.is_unbounded:
                self._best.follow(lp.ray())
                return False
            least = self._facts.least(Claim(cost, {}), pairs := lp.multipliers())
            if least is None and isinstance(lp, Simplex):
                raise NoProof("a relaxation could not be solved")
            lp = self._exactly(lp, cost) if least is None else lp
        self._add_limit(cost, least, pairs)
        return True

    def _propagate(self) -> None:
        """Prove the missing limits that single constraints give, which may complete a box."""
        facts, variables = self._facts, set(self._best.program.variables)
        for k, row in enumerate(self._best.program.constraints):
            ends = [facts.range(name)[c > 0] for name, c in row.items()]
            for name, c in row.items() if ends.count(None) <= 1 else ():
                if name in variables and facts.range(name)[c < 0] is None:
                    cost, pairs = {name: c / abs(c)}, [(k, 1 / abs(c))]
                    if (least := facts.least(Claim(cost, {}), pairs)) is not None:
                        self._add_limit(cost, least, pairs)

    def _add_limit(self, cost: Form, least: Fraction, pairs: list[tuple[int, Fraction]]) -> None:
        form = cost | {ONE: -shortened(least, up=False)}
        self.steps.add(lemma=form)
        self.steps.add(sum=pairs)
        self._rows.append(Row(form, len(self._facts.forms)))
        self._facts.add(form)

    def _assume(self, case: _Case, form: Form, slot: Hashable = None) -> None:
        case.lp.rows.append(Row(form, len(self._facts.forms), slot))
        self._facts.add(form)
        for name in form:
            if self._cost.get((name, 2), 0) < 0:
                case.lp.drop({(name, 2)})
                case.lp.rows.append(self._chord(name))

    def _chord(self, name: str) -> Row:
        low, high = self._facts.range(name)
        assert low is not None and high is not None
        return Row({(name, 2): Fraction(-1), name: low + high, ONE: -low * high}, None, (name, 2))

    def _axes(self, names: list[str]) -> list[str]:
        pieces = (piece for name in names for piece in self._maxima[name])
        return [
            key for key in dict.fromkeys(key for piece in pieces for key in piece) if key != ONE
        ]

    def _add_roofs(self, case: _Case) -> None:
        """A lemma for each open maximum: whichever piece it is, it stays below its roof."""
        case.lp.drop(set(case.open))
        still_open = []
        for name in case.open:
            found = kinks.roof(self._maxima[name], self._facts)
            if found is not None:
                self.steps.add(lemma=(form := negated(above(name, found[0]))))
                self.steps.add(pieces=name)
                for _ in self._maxima[name]:
                    self.steps.add(sum=[(len(self._facts.forms), Fraction(1))])
                self._assume(case, form, None if found[1] else name)
            still_open += [name] * (found is None or not found[1])
        case.open, case.needs_roofs = still_open, False

    def _settle(self, case: _Case) -> list[_Case]:
        """Close the case, or give its parts."""
        best = self._best
        for rounds in range(_EXACT_ROUNDS):
            lp = case.lp
            if isinstance(lp, Floating) and (rounds >= _FLOATING_ROUNDS or not _succeeds(lp)):
                lp = case.lp = self._exactly(lp, self._cost)
            if isinstance(lp, Simplex) and not lp.solve(best.value):
                self.steps.add(empty=lp.multipliers())
                return []
            if not lp.is_unbounded and self._closes(lp):
                return []
            values = lp.values()
            errors = {
                key[0]: weight * (values[key[0]] ** 2 - values[key])
                for key, weight in self._cost.items()
                if isinstance(key, tuple)
            }
            convex = {name: error for name, error in errors.items() if self._squares[name] > 0}
            # Tangents cannot lift the bound beyond the value that the squares have at this point.
            may_close = not lp.is_unbounded and lp.value + sum(convex.values()) >= best.target
            if not (may_close and lp.value < best.target):
                concave = {name: error for name, error in errors.items() if name not in convex}
                if (found := self._divide(case, values, concave)) is not None:
                    return found
            if isinstance(lp, Simplex) and lp.is_unbounded:
                best.follow(lp.ray())
            elif isinstance(lp, Simplex) and not may_close:
                before = best.value
                if best.offer(values) and best.value < before and not convex:
                    continue
            rows = [
                self._nearer(name, values[name], error)
                for name, error in convex.items()
                if error * 4 * len(convex) > best.gap
            ]
            if rows and not (isinstance(lp, Floating) and lp.value >= best.target):
                lp.rows += rows
            elif isinstance(lp, Floating):
                case.lp = self._exactly(lp, self._cost)
            elif self._closes(lp):
                return []
            else:
                break
        raise NoProof("the exact search could not close the gap")

    def _closes(self, lp: Simplex | Floating) -> bool:
        best = self._best
        if lp.is_unbounded or (lp.value < best.target and not self._reach):
            return False
        least = self._facts.least(self._claim, pairs := lp.multipliers())
        if least is None or least < best.target:
            return False
        if least < best.value and not self._squares and isinstance(lp, Simplex):
            best.offer(lp.values())  # The exact vertex leaves no gap at all.
        self.lowest = min(self.lowest, least)
        self.steps.add(sum=pairs)
        return True

    def _nearer(self, name: str, y: Any, error: Any) -> Row:
        """A tangent near y, with no more digits than it needs. Far out, it moves on in strides."""
        centre, reach = self._start[name], self._reach[name]
        step = _grid(min(Fraction(error) / self._squares[name], reach**2))
        if abs(y - centre) > 16 * reach:
            self._reach[name] = reach = 256 * reach
            y, step = centre + (reach if y > centre else -reach), reach / 16
        return _tangent(name, round(Fraction(y) / step) * step)

    def _divide(
        self, case: _Case, values: dict[Any, Any], concave: dict[str, Any]
    ) -> list[_Case] | None:
        """Divide the case where its relaxation errs most, if it errs."""
        is_exact = isinstance(case.lp, Simplex)
        noise = 0 if is_exact else self._best.gap / 8
        objective = self._objective if is_exact else _rough(self._objective)
        maxima: Any = self._maxima if is_exact else self._rough
        error, name = kinks.culprit(objective, maxima, values) if maxima else (0, None)
        square = max(concave, key=concave.__getitem__, default=None)
        if square is not None and concave[square] > max(noise / len(concave), error * bool(name)):
            return self._parts(case, self._split(square, self._cut(square, values[square])))
        if name is None or error <= noise:
            return None
        axes = self._axes(case.open) if name in case.open else []
        is_crowded = 0 < len(axes) <= _FEW_AXES and len(case.open) > 2 * len(axes)
        is_crowded = is_crowded and case.halvings < _HALVINGS * len(axes)
        if is_crowded and (place := self._halving(case.open, axes)) is not None:
            halves = self._split(*place)
            return self._parts(case, halves, halvings=case.halvings + 1, needs_roofs=True)
        self.steps.add(pieces=name)
        options = [negated(above(name, piece)) for piece in self._maxima[name]]
        return self._parts(case, options, open=[other for other in case.open if other != name])

    def _split(self, name: str, place: Fraction) -> list[Form]:
        self.steps.add(split=(form := {name: Fraction(1), ONE: -place}))
        return [form, negated(form)]

    def _cut(self, name: str, y: Any) -> Fraction:
        """Near the relaxation's y, or at the best point's, where the chords are then exact."""
        low, high = self._facts.range(name)
        assert low is not None and high is not None
        width, own = high - low, self._start[name]
        if low < own < high and abs(y - own) < width / 64:
            return own
        step = _grid(width**2) / 8
        return round((2 * Fraction(y) + low + high) / 4 / step) * step

    def _halving(self, names: list[str], axes: list[str]) -> tuple[str, Fraction] | None:
        """The axis along which the open maxima change most, and its middle. An axis without end
        is cut at the best point, and then ever farther out."""
        choices = []
        for axis in axes:
            (low, high), own = self._facts.range(axis), self._start[axis]
            rates = [[p.get(axis, 0.0) for p in self._rough[name]] for name in names]
            pulls = [abs(float(self._objective[name])) for name in names]
            rate = sum(pull * (max(r) - min(r)) for pull, r in zip(pulls, rates, strict=True))
            if low is not None and high is not None:
                if high > low:
                    step = _grid((high - low) ** 2) / 8
                    choices.append(
                        (rate * float(high - low), axis, round((low + high) / 2 / step) * step)
                    )
            elif low is None and high is None:
                choices.append((math.inf, axis, Fraction(float(own))))
            elif rate:
                end, sign = (high, -1) if low is None else (low, 1)
                assert end is not None
                stride = max(3 * abs(float(end - own)), (self._best.size or 1.0) / rate / 4)
                choices.append((rate * stride, axis, Fraction(float(end) + sign * stride)))
        return max(choices)[1:] if choices else None


def _rough(form: Form) -> dict[str, float]:
    return {name: float(c) for name, c in form.items()}


def _succeeds(lp: Floating) -> bool:
    try:
        return lp.solve()
    except AccuracyError:
        return False


def _grid(square: Fraction) -> Fraction:
    """A power of two, of about a quarter of the square root."""
    return Fraction(2) ** (
        (square.numerator.bit_length() - square.denominator.bit_length()) // 2 - 2
    )


def _tangent(name: str, y: Fraction) -> Row:
    return Row({(name, 2): Fraction(1), name: -2 * y, ONE: y * y}, None, _TANGENTS)
