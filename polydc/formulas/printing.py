"""Formulas as text, in the syntax of problem files."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

from ..numerics.operations import (
    ABS,
    APPLIED,
    COS,
    EXP,
    LOG,
    MAX,
    NORM,
    POWER,
    PRODUCT,
    QUOTIENT,
    SIN,
    XLOGX,
)
from .graph import Atom, Linear, ordered

_NAMES = {ABS: "abs", EXP: "exp", LOG: "log", SIN: "sin", COS: "cos", MAX: "max"}


def written(roots: Sequence[Linear], name: Callable[[int], str], limit: int = 2000) -> list[str]:
    """The text of each root. The middle of what is longer than `limit` gives way to dots."""
    writer = _Writer(name, limit)
    for atom in ordered(roots):
        writer.texts[atom] = writer.shortened(writer.atom(atom))
    return [writer.combination(root) for root in roots]


def number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


class _Writer:
    def __init__(self, name: Callable[[int], str], limit: int) -> None:
        self.name, self.limit = name, limit
        self.texts: dict[Atom, str] = {}

    def shortened(self, text: str) -> str:
        half = self.limit // 2
        return text if len(text) <= self.limit else f"{text[:half]} ... {text[-half:]}"

    def combination(self, u: Linear, sign: float = 1.0) -> str:
        # A minimum is stored as minus the maximum of the negatives.
        terms = [(c * (a.p if a.kind == MAX else 1), self.texts[a]) for a, c in u.atoms.items()]
        terms += [(c, self.name(i)) for i, c in itertools.islice(u.slope.items(), self.limit)]
        terms += [(u.const, "")] if u.const or not terms else []
        if sign * terms[0][0] < 0 and len(terms) == 2:
            terms.sort(key=lambda term: sign * term[0] < 0)
        words = []
        for c, text in terms:
            size = number(abs(c))
            words += ["-" if sign * c < 0 else "+"]
            words += [size if not text else text if abs(c) == 1 else f"{size} * {text}"]
        return self.shortened(words[0].strip("+") + " ".join(words[1:]))

    def factor(self, u: Linear, is_tight: bool = True) -> str:
        """u, in brackets unless it binds as a name does, or without `is_tight` as a power does."""
        text, single = self.combination(u), u.single()
        if single:
            atom, c = single
            is_bare = c == (atom.p if atom.kind == MAX else 1)
            is_bare &= atom.kind not in (PRODUCT, QUOTIENT, XLOGX)
            is_bare &= not is_tight or atom.kind != POWER or atom.p == 0.5
        else:
            is_bare = " " not in text and text[0] != "-"
        return text if is_bare else f"({text})"

    def atom(self, atom: Atom) -> str:
        kind, p, u = atom.kind, atom.p, atom.args[0]
        if kind == POWER:
            return f"sqrt({self.combination(u)})" if p == 0.5 else f"{self.factor(u)}^{number(p)}"
        if kind in (PRODUCT, QUOTIENT):
            left, right = (self.factor(v, is_tight=False) for v in atom.args)
            return f"{left} {'*' if kind == PRODUCT else '/'} {right}"
        if kind == XLOGX:
            return f"{self.factor(u, is_tight=False)} * log({self.combination(u)})"
        sign = p if kind == MAX else 1.0
        args = ", ".join(self.combination(v, sign) for v in atom.args[: self.limit])
        if kind == NORM:
            return f"norm([{args}])" if p == 2 else f"norm([{args}], {number(p)})"
        if kind == APPLIED:
            return (atom.label or "function({})").format(f"[{args}]")
        return f"{'min' if sign < 0 else _NAMES[kind]}({args})"
