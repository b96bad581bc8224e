"""Branch and bound for a program's bound, which writes down each step that it takes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ..checker.forms import ONE, Claim, Form, negated
from ..checker.program import above
from . import witnesses
from .floating import Floating
from .kinks import Kinks
from .ledger import Ledger, Relaxation
from .notation import NoProof
from .parabolas import TANGENTS, Parabolas
from .simplex import Simplex

_FLOATING_ROUNDS, _EXACT_ROUNDS = 40, 2000
"""The most rounds of tangents in one case."""
_MANY_TANGENTS = 200


@dataclass
class _Case:
    lp: Relaxation
    count: int
    """How many facts it inherits."""
    open: list[str]
    """The flat maxima that are not yet known to be one piece."""
    lacking: list[str]
    """The functions that have no witness yet."""
    assumed: Form | None = None
    witness: witnesses.Witness | None = None
    """One that holds once the case has been cut by its `walls`."""
    strict: tuple[Form, ...] = ()
    """The walls beyond which other witnesses of the same function hold."""
    chosen: tuple[str, ...] = ()
    """The maxima whose piece it has chosen."""
    halvings: int = 0
    needs_roofs: bool = True


class Tree:
    """Proves that objective + squares is at least `best.target`, which falls as `best` improves.

    `lowest` is the least bound of any case.
    """

    def __init__(self, ledger: Ledger, squares: Form) -> None:
        self._ledger, self._best, self._steps = ledger, ledger.best, ledger.steps
        self.lowest, objective = ledger.best.value, ledger.best.program.objective
        ledger.propagate()
        self._kinks, self._parabolas = Kinks(ledger), Parabolas(ledger, squares)
        self._claim, self._cost = Claim(objective, squares), objective | self._parabolas.cost

    def run(self) -> None:
        ledger, functions = self._ledger, list(self._best.program.functions)
        root = ledger.relaxation(self._cost, self._parabolas.rows)
        cases = [_Case(root, len(ledger.facts.forms), self._kinks.flat, functions)]
        while cases:
            case = cases.pop()
            ledger.facts.keep(case.count)
            case.lp = case.lp.child()
            if case.assumed is not None:
                ledger.assume(case.lp, case.assumed)
                self._parabolas.renew_chords(case.lp, case.assumed)
            if case.needs_roofs:
                case.open, case.needs_roofs = self._kinks.add_roofs(case.lp, case.open), False
            cases += reversed(self._bound_function(case) if case.lacking else self._settle(case))
            if len(case.lp.rows) > 2 * len(ledger.rows) + _MANY_TANGENTS:
                case.lp.drop({TANGENTS})

    def _parts(self, case: _Case, forms: list[Form], **changes: Any) -> list[_Case]:
        count = len(self._ledger.facts.forms)
        return [replace(case, count=count, assumed=form, **changes) for form in forms]

    def _bound_function(self, case: _Case) -> list[_Case]:
        """Cut the case down to where a witness of its next function holds, and then apply that."""
        lp, witness = case.lp, case.witness
        assert isinstance(lp, Simplex)
        if witness is None:
            if not lp.solve():
                self._steps.add(empty=lp.multipliers())
                return []
            found = witnesses.next_witness(self._ledger, lp, case.lacking[0], case.strict)
            if not isinstance(found, witnesses.Witness):
                return self._parts(case, [found])
            witness = found
        if not (walls := witness.walls):
            fact = witnesses.apply(self._ledger, lp, witness)
            return self._parts(case, [fact], lacking=case.lacking[1:], witness=None, strict=())
        self._steps.add(split=walls[0])
        inner = self._parts(case, walls[:1], witness=witness._replace(walls=walls[1:]))
        beyond = negated(walls[0])
        return inner + self._parts(case, [beyond], witness=None, strict=(*case.strict, beyond))

    def _settle(self, case: _Case) -> list[_Case]:
        """Close the case, or give its parts. Where HiGHS gets stuck, exact arithmetic goes on."""
        best = self._best
        for rounds in range(_EXACT_ROUNDS):
            lp = case.lp
            if isinstance(lp, Floating) and (rounds >= _FLOATING_ROUNDS or not lp.solve()):
                lp = case.lp = self._ledger.exactly(lp, self._cost)
            if isinstance(lp, Simplex) and not lp.solve(best.value):
                self._steps.add(empty=lp.multipliers())
                return []
            if self._closes(lp):
                return []
            if isinstance(lp, Floating) and lp.is_empty:
                case.lp = self._ledger.exactly(lp, self._cost)
                continue
            values, before = lp.values(), best.value
            errors = self._parabolas.errors(values, 1)
            # Tangents cannot lift the bound beyond the value that the squares have at this point.
            may_close = not lp.is_unbounded and lp.value + sum(errors.values()) >= best.target
            if not (may_close and lp.value < best.target) and (parts := self._divide(case, values)):
                return parts
            large = [name for name, error in errors.items() if error * 4 * len(errors) > best.gap]
            if isinstance(lp, Simplex) and lp.is_unbounded:
                best.follow(lp.ray())
            elif isinstance(lp, Simplex) and not (may_close and large):
                best.offer(values)
            if isinstance(lp, Floating) and (not large or lp.value >= best.target):
                case.lp = self._ledger.exactly(lp, self._cost)
            elif large:
                lp.rows += [self._parabolas.tangent(y, values[y], errors[y]) for y in large]
            elif best.value == before:
                break
        raise NoProof("the exact search could not close the gap")

    def _closes(self, lp: Relaxation) -> bool:
        best = self._best
        if lp.is_unbounded or (lp.value < best.target and not self._parabolas.has_tangents):
            return False
        least = self._ledger.facts.least(self._claim, pairs := lp.multipliers())
        if least is None or least < best.target:
            return False
        if least < best.value and not self._claim.squares and isinstance(lp, Simplex):
            best.offer(lp.values())  # The exact vertex leaves no gap at all.
        self.lowest = min(self.lowest, least)
        self._steps.add(sum=pairs)
        return True

    def _divide(self, case: _Case, values: dict[Any, Any]) -> list[_Case]:
        """Divide the case where its relaxation errs most, if it errs."""
        is_exact = isinstance(case.lp, Simplex)
        noise = 0 if is_exact else self._best.gap / 8
        error, name = self._kinks.culprit(values, is_exact)
        chords = self._parabolas.chord_errors(values)
        y = max(chords, key=chords.__getitem__, default=None)
        if y is not None and chords[y] > max(noise / len(chords), error * bool(name)):
            return self._parts(case, self._split(y, self._parabolas.cut(y, values[y])))
        if name is None or error <= noise or name in case.chosen:  # Only HiGHS can blame those.
            return []
        if name in case.open and (place := self._kinks.halving(case.open, case.halvings)):
            halves = self._split(*place)
            return self._parts(case, halves, halvings=case.halvings + 1, needs_roofs=True)
        self._steps.add(pieces=name)
        options = [negated(above(name, piece)) for piece in self._kinks.maxima[name]]
        rest = [other for other in case.open if other != name]
        return self._parts(case, options, open=rest, chosen=(*case.chosen, name))

    def _split(self, name: str, place: Fraction) -> list[Form]:
        self._steps.add(split=(form := {name: Fraction(1), ONE: -place}))
        return [form, negated(form)]
