"""A program as a proof states it, and its objective at a point or far along a ray."""

from __future__ import annotations

from collections.abc import Container
from fractions import Fraction
from typing import Any, NamedTuple

from ..errors import InputError
from .forms import ONE, Form, added, at, combined, negated
from .reading import index, items, mapping, not_negative, number, numbers, require, table, word

ZERO = Fraction(0)


class Function(NamedTuple):
    """Its value is the least one for which some hidden variables make all rows at least zero."""

    name: str
    hidden: list[str]
    rows: list[Form]


def read_form(item: Any, place: str, *known: Container[str]) -> Form:
    for name in mapping(item, place):
        if not any(name in names for names in known):
            raise InputError(f"{place} uses {name!r:.40}, which it may not use there")
    form = {name: number(c, f"{place}[{name!r:.40}]") for name, c in item.items()}
    return {name: c for name, c in form.items() if c}


class Program:
    """A maximisation is turned round: `objective` and `products` are always to be minimised."""

    def __init__(self, given: Any) -> None:
        keys = "kind sense variables hidden maxima constraints functions objective products"
        given = table(given, "problem", keys)
        sense = word(given["sense"], "problem.sense", "minimize", "maximize")
        self.sign = 1 if sense == "minimize" else -1
        self.taken = {ONE}
        self.variables = self._declared(given["variables"], "problem.variables")
        self.hidden = self._declared(given["hidden"], "problem.hidden")
        known = self.known = {ONE, *self.variables, *self.hidden}
        self.maxima: dict[str, list[Form]] = {}
        for k, item in enumerate(items(given["maxima"], "problem.maxima")):
            name, pieces = items(item, place := f"problem.maxima[{k}]", 2)
            if not (forms := self._forms(pieces, place)):
                raise InputError(f"{place} has no pieces")
            self.maxima[self.declare(name, place)] = forms
            known.add(name)
        self.constraints = self._forms(given["constraints"], "problem.constraints")
        self.functions: dict[str, Function] = {}
        for k, item in enumerate(items(given["functions"], "problem.functions")):
            item = table(item, place := f"problem.functions[{k}]", "name hidden rows")
            name, hidden = self.declare(item["name"], place), self._declared(item["hidden"], place)
            rows = self._forms(item["rows"], f"{place}.rows", {name, *hidden})
            self.functions[name] = Function(name, hidden, rows)
        objective = read_form(given["objective"], "problem.objective", known, self.functions)
        self.objective = combined([(self.sign, objective)])
        if any(self.objective.get(name, 0) >= 0 for name in self.functions):
            raise InputError("each of problem.functions must be subtracted from what is minimised")
        self.products: list[tuple[Fraction, str, str]] = []
        for k, item in enumerate(items(given["products"], "problem.products")):
            c, first, second = items(item, place := f"problem.products[{k}]", 3)
            if not all(word(name, place) in known and name != ONE for name in (first, second)):
                raise InputError(f"{place} must multiply two variables")
            self.products.append((self.sign * number(c, place), first, second))

    def declare(self, name: Any, place: str) -> str:
        if word(name, place) in self.taken:
            raise InputError(f"{place} declares {name!r:.40}, which is taken")
        self.taken.add(name)
        return str(name)

    def _declared(self, names: Any, place: str) -> list[str]:
        return [self.declare(name, place) for name in items(names, place)]

    def _forms(self, given: Any, place: str, own: Container[str] = ()) -> list[Form]:
        rows = enumerate(items(given, place))
        return [read_form(row, f"{place}[{k}]", self.known, own) for k, row in rows]

    def facts(self) -> list[Form]:
        """What holds at every feasible point, in the order that numbers the facts."""
        found = list(self.constraints)
        for name, pieces in self.maxima.items():
            found += [above(name, piece) for piece in pieces]
            found += [negated(found[-1])] * (len(pieces) == 1)
        return found

    def read_point(self, own: Any, hidden: Any, place: str) -> Form:
        values = numbers(own, place, len(self.variables))
        values += numbers(hidden, f"the hidden part of {place}", len(self.hidden))
        return dict(zip(self.variables + self.hidden, values, strict=True))

    def minorants(self, given: Any) -> dict[str, Form]:
        """For each function, a sum of its rows that is free of its hidden variables."""
        found, lists = {}, items(given, "evidence.minorants", len(self.functions))
        for k, (name, function) in enumerate(self.functions.items()):
            place = f"evidence.minorants[{k}]"
            pairs = multipliers(lists[k], place, len(function.rows))
            found[name] = form = combined((m, function.rows[row]) for row, m in pairs)
            require(form.keys().isdisjoint(function.hidden), f"{place} leaves a hidden variable")
            require(form.get(name, 0) >= 0, f"{place} bounds the function from above")
        return found

    def along(self, x: Form, ray: Form, minorants: dict[str, Form]) -> list[Fraction] | None:
        """The coefficients of t^2, t and 1 in an upper bound on the objective at x + t ray.

        For all large t that point must be feasible. None stands for minus infinity. Each quantity
        is a rate times t plus a start, so comparing the pairs compares the quantities.
        """
        rates, starts = dict.fromkeys([ONE, *x], ZERO) | ray, x | {ONE: Fraction(1)}

        def far(form: Form) -> tuple[Fraction, Fraction]:
            return at(form, rates) if ray else ZERO, at(form, starts)

        for name, pieces in self.maxima.items():
            rates[name], starts[name] = max(map(far, pieces))
        for k, form in enumerate(self.constraints):
            require(
                far(form) >= (ZERO, ZERO), f"the {'ray' if ray else 'point'} breaks constraint {k}"
            )
        for name, form in minorants.items():
            rate, start = far({key: c for key, c in form.items() if key != name})
            if name not in form:
                require((rate, start) < (ZERO, ZERO), f"nothing bounds {name!r:.40} from below")
                return None  # No value of the function satisfies its rows, so it is infinite.
            rates[name], starts[name] = -rate / form[name], -start / form[name]
        rate, start = far(self.objective)
        terms = [(c, rates[i], starts[i], rates[j], starts[j]) for c, i, j in self.products]
        return [
            added(c * d * e for c, d, _, e, _ in terms),
            added(c * (d * v + u * e) for c, d, u, e, v in terms) + rate,
            added(c * u * v for c, _, u, _, v in terms) + start,
        ]


def above(name: str, piece: Form) -> Form:
    """A maximum less one of its pieces."""
    return negated(piece) | {name: Fraction(1)}


def multipliers(given: Any, place: str, count: int) -> list[tuple[int, Fraction]]:
    pairs = [items(pair, place, 2) for pair in items(given, place)]
    return [(index(k, place, count), not_negative(m, f"a multiplier in {place}")) for k, m in pairs]
