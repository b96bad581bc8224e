"""What the search for a program's bound has written down, and the relaxations that follow."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from ..checker.forms import ONE, Claim, Facts, Form
from ..numerics import EPS
from .floating import MANY_VARIABLES, Floating
from .notation import NoProof, Steps, shortened
from .points import Best
from .simplex import Row, Simplex

Relaxation = Simplex | Floating


class Ledger:
    """`facts` are those of the current case, and `rows` those of the root. `start` has a value for
    each variable of a relaxation, from the first feasible point."""

    def __init__(self, best: Best, forms: list[Form], start: Form) -> None:
        self.best, self.steps, self.facts = best, Steps(), Facts(forms)
        self.rows = [Row(form, k) for k, form in enumerate(forms)]
        names = [name for form in [best.program.objective, *forms] for name in form]
        self.start: dict[Any, Fraction] = start | {n: Fraction(0) for n in names if n not in start}

    def assume(self, lp: Relaxation, form: Form, slot: Any = None) -> None:
        lp.rows.append(Row(form, len(self.facts.forms), slot))
        self.facts.add(form)

    def _floating_sizes(self, cost: dict[Any, Fraction]) -> dict[Any, float] | None:
        """A bound on each variable, if HiGHS is to solve the relaxations."""
        program, ranges = self.best.program, self.facts.range
        spans: list[Any] = [ranges(name) for name in program.variables]
        if len(self.start) < MANY_VARIABLES or program.hidden or program.functions:
            return None
        if any(None in span for span in spans):
            return None
        sizes: dict[Any, float] = {ONE: 1.0}
        for name, span in zip(program.variables, spans, strict=True):
            sizes[name] = float(max(map(abs, span))) or 1.0
        for row in self.rows:  # The first row that holds a new name defines it.
            if len(new := row.form.keys() - sizes.keys()) == 1:
                (name,) = new
                pieces = program.maxima.get(name) or [{**row.form, name: Fraction(0)}]
                sizes[name] = 0.0
                sums = [sum(abs(float(c)) * sizes[key] for key, c in p.items()) for p in pieces]
                sizes[name] = max(sums) or 1.0
        sizes |= {key: sizes[key[0]] ** 2 for key in cost if isinstance(key, tuple)}
        terms = (self.best.program.objective | cost).items()
        largest = max((abs(c) * sizes[name] for name, c in terms), default=0.0)
        del sizes[ONE]
        is_precise = 16 * EPS * largest < self.best.gap
        return sizes if is_precise or len(sizes) > 16 * MANY_VARIABLES else None

    def relaxation(self, cost: dict[Any, Fraction], further: list[Row]) -> Relaxation:
        """That of the root, with further rows."""
        rows, sizes = self.rows + further, self._floating_sizes(cost)
        if sizes is None:
            return Simplex(cost, self.start, rows)
        variables = {ONE, *self.best.program.variables}
        rows = [r for r in rows if len(r.form.keys() - {ONE}) > 1 or not r.form.keys() <= variables]
        return Floating(cost, sizes, len(variables) - 1, self.facts, rows or [Row({}, None)])

    def exactly(self, lp: Relaxation, cost: dict[Any, Fraction]) -> Simplex:
        """The relaxation of the current case, for the exact simplex method."""
        known = self.facts.forms
        rows = [
            Row({n: Fraction(c, d) for n, c in form.items()}, k)
            for k, (form, d) in enumerate(known)
        ]
        return Simplex(cost, self.start, rows + [row for row in lp.rows if row.label is None])

    def limit(self, name: str, sign: int) -> bool:
        """Prove a limit on a variable, from below if the sign is 1. False if there is none."""
        if self.facts.range(name)[sign < 0] is not None:
            return True
        cost = {name: Fraction(sign)}
        lp, least = self.relaxation(cost, []), None
        while least is None:
            if isinstance(lp, Floating) and not lp.solve():
                lp = self.exactly(lp, cost)
            if isinstance(lp, Simplex) and lp.solve() and lp.is_unbounded:
                self.best.follow(lp.ray())
                return False
            least = self.facts.least(Claim(cost, {}), pairs := lp.multipliers())
            if least is None and isinstance(lp, Simplex):
                raise NoProof("a relaxation could not be solved")
            lp = self.exactly(lp, cost) if least is None else lp
        self._add_limit(cost, least, pairs)
        return True

    def propagate(self) -> None:
        """Prove the missing limits that single constraints give, which may complete a box."""
        facts, variables = self.facts, set(self.best.program.variables)
        for k, row in enumerate(self.best.program.constraints):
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
        self.rows.append(Row(form, len(self.facts.forms)))
        self.facts.add(form)
