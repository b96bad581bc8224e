"""The graph behind a formula: linear combinations of variables and of atoms.

An atom is a nonlinear function of linear combinations. Nothing here recurses, so a formula may
be as deep as memory allows.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Array, Matrix
from ..errors import InputError
from ..numerics.operations import POWER, PRODUCT

WIDE = 48
"""From this many variables on, arrays beat a dictionary."""


class Wide(Mapping[int, float]):
    """The nonzero coefficients of many variables, as arrays."""

    def __init__(self, ids: Array, coefficients: Array) -> None:
        self.ids, self.coefficients = ids, coefficients

    @cached_property
    def _table(self) -> dict[int, float]:
        return dict(zip(self.ids.tolist(), self.coefficients.tolist(), strict=True))

    def __getitem__(self, variable: int) -> float:
        return self._table[variable]

    def __iter__(self) -> Iterator[int]:
        return iter(self.ids.tolist())

    def __len__(self) -> int:
        return len(self.ids)


class Linear:
    """A constant, plus multiples of variables, plus multiples of atoms. It is never changed."""

    __slots__ = ("atoms", "const", "slope")

    def __init__(self, slope: Mapping[int, float], atoms: dict[Atom, float], const: float) -> None:
        self.slope, self.atoms, self.const = slope, atoms, const

    @property
    def is_constant(self) -> bool:
        return not self.atoms and not self.slope

    @property
    def key(self) -> Hashable:
        """Equal for combinations that are written alike."""
        slope = self.slope
        if isinstance(slope, Wide):
            own: Hashable = slope.ids.tobytes(), slope.coefficients.tobytes()
        else:
            own = frozenset(slope.items())
        return own, frozenset(self.atoms.items()), self.const

    def single(self) -> tuple[Atom, float] | None:
        """The atom and its factor, if that is all there is."""
        if len(self.atoms) == 1 and not self.slope and not self.const:
            return next(iter(self.atoms.items()))
        return None

    def __add__(self, other: Linear | float) -> Linear:
        if isinstance(other, Linear):
            return combine([(1.0, self), (1.0, other)])
        return Linear(self.slope, self.atoms, finite(self.const + other))

    def __sub__(self, other: Linear | float) -> Linear:
        return combine([(1.0, self), (-1.0, other)]) if isinstance(other, Linear) else self + -other

    def __mul__(self, factor: float) -> Linear:
        return self if factor == 1 else combine([(factor, self)])

    def __neg__(self) -> Linear:
        return combine([(-1.0, self)])


class Atom:
    """An operation, `kind`, on `args`. `p` is an exponent, and `function` is what APPLIED applies.

    Lowering fills in the rest. A curve goes on along its tangents outside `clamp`. `slopes` bounds
    the derivative for each argument. `bend` is 1 for a convex atom and -1 for a concave one. It
    is 0 for a wave, whose second derivative lies in `curvature`, and whose `partner` is a square
    of the same argument.
    """

    function: Any = None
    label = ""
    rule = "auto"
    clamp = (-math.inf, math.inf)
    floor = 0.0
    """If positive, the curve is vertical at zero, and its tangents are taken no lower than this."""
    slopes: Sequence[tuple[float, float]] = ()
    bend = 1
    curvature = (0.0, 0.0)
    partner: Atom | None = None
    origin: Atom | None = None
    """The atom that this one was lowered from, for messages."""

    def __init__(self, kind: int, args: Sequence[Linear], p: float = 0.0) -> None:
        self.kind, self.args, self.p = kind, args, p
        self.level: int = 1 + max([atom.level for u in args for atom in u.atoms], default=0)

    @property
    def linear(self) -> Linear:
        return Linear({}, {self: 1.0}, 0.0)

    @property
    def is_square(self) -> bool:
        """Whether this is the square of an affine function, everywhere."""
        return self.kind == POWER and self.p == 2 and self.level == 1 and self.clamp is Atom.clamp

    @property
    def is_quadratic(self) -> bool:
        return self.is_square or (self.kind == PRODUCT and self.level == 1)


def constant(value: float) -> Linear:
    return Linear({}, {}, finite(value))


def finite(value: float) -> float:
    if not math.isfinite(value):
        raise InputError("a number in the formula is too large for floating point")
    return value


def affine(ids: Array, coefficients: Array, const: float = 0.0) -> Linear:
    """The combination of distinct variables."""
    if len(ids) < WIDE:
        slope = {i: c for i, c in zip(ids.tolist(), coefficients.tolist(), strict=True) if c}
        return Linear(slope, {}, finite(const + 0 * sum(slope.values())))
    finite(float(np.abs(coefficients).max()))
    used = np.flatnonzero(coefficients)
    if len(used) < len(ids):
        return affine(ids[used], coefficients[used], const)
    return Linear(Wide(ids, coefficients), {}, finite(const))


def combine(pairs: Iterable[tuple[float, Linear]], const: float = 0.0) -> Linear:
    """The sum of factor * combination over the pairs, plus a constant."""
    slope: dict[int, float] = {}
    atoms: dict[Atom, float] = {}
    wide: list[tuple[float, Mapping[int, float]]] = []
    for factor, u in pairs:
        const += factor * u.const
        if type(u.slope) is Wide:
            wide.append((factor, u.slope))
        elif u.slope:
            _add(slope, u.slope, factor)
        if u.atoms:
            _add(atoms, u.atoms, factor)
    finite(const + sum(slope.values()) + sum(atoms.values()))
    if not wide:
        return Linear(slope, atoms, const)
    parts = [(factor, *arrays(part)) for factor, part in [*wide, (1.0, slope)] if part]
    ids = np.concatenate([part[1] for part in parts])
    with np.errstate(all="ignore"):
        coefficients = np.concatenate([part[0] * part[2] for part in parts])
    if len(parts) > 1:
        ids, places = np.unique(ids, return_inverse=True)
        coefficients = np.bincount(places, coefficients)
    return Linear(affine(ids, coefficients).slope, atoms, const)


def _add(total: dict[Any, float], terms: Mapping[Any, float], factor: float) -> None:
    if factor == 1 and not total:
        total.update(terms)
        return
    for key, coefficient in terms.items():
        if value := total.get(key, 0.0) + factor * coefficient:
            total[key] = value
        else:
            total.pop(key, None)


def total(parts: Iterable[Linear]) -> Linear:
    return combine((1.0, part) for part in parts)


def arrays(slope: Mapping[int, float]) -> tuple[Array, Array]:
    """The variables and their coefficients."""
    if isinstance(slope, Wide):
        return slope.ids, slope.coefficients
    return np.array(list(slope), dtype=np.intp), np.array(list(slope.values()), dtype=float)


def compressed(
    rows: Sequence[Linear], columns: Mapping[Atom, int] | None = None
) -> tuple[Array, Array, Array]:
    """The rows' coefficients as (starts, indices, entries). Atoms count if they have `columns`."""
    starts, indices, entries = [0], list[int](), list[float]()
    chunks: list[tuple[Any, Any]] = []
    for row in rows:
        if type(row.slope) is Wide:
            chunks += [(indices, entries), arrays(row.slope)]
            indices, entries = [], []
        else:
            indices += row.slope
            entries += row.slope.values()
        if columns is not None:
            indices += [columns[atom] for atom in row.atoms]
            entries += row.atoms.values()
        starts.append(starts[-1] + len(row.slope) + (0 if columns is None else len(row.atoms)))
    chunks.append((indices, entries))
    return (
        np.array(starts, dtype=np.intp),
        np.concatenate([np.asarray(chunk[0], dtype=np.intp) for chunk in chunks]),
        np.concatenate([np.asarray(chunk[1], dtype=float) for chunk in chunks]),
    )


def matrix(
    rows: Sequence[Linear], width: int, columns: Mapping[Atom, int] | None = None
) -> tuple[Matrix, Array]:
    """The rows' coefficients, dense or sparse as suits them, and their constants."""
    starts, indices, entries = compressed(rows, columns)
    consts = np.array([row.const for row in rows], dtype=float)
    if len(rows) * width > 20_000 + 4 * len(entries):
        M = sparse.csr_array((entries, indices, starts), shape=(len(rows), width))
        M.sort_indices()
        return M, consts
    M = np.zeros((len(rows), width))
    M[np.repeat(np.arange(len(rows)), starts[1:] - starts[:-1]), indices] = entries
    return M, consts


def ordered(roots: Iterable[Linear]) -> list[Atom]:
    """Every atom beneath the roots, each after those that it uses."""
    found = list({atom: None for root in roots for atom in root.atoms})
    seen = set(found)
    for atom in found:
        for u in atom.args:
            for child in u.atoms:
                if child not in seen:
                    seen.add(child)
                    found.append(child)
    found.sort(key=lambda atom: atom.level)
    return found


def variables_of(roots: Sequence[Linear]) -> list[int]:
    """The variables on which the roots depend, in order."""
    rows = [*roots, *(u for atom in ordered(roots) for u in atom.args)]
    return sorted({i for row in rows for i in row.slope})


def substituted(u: Linear, values: Mapping[Atom, Linear]) -> Linear:
    """u with a combination in the place of each atom."""
    if not u.atoms:
        return u
    rest = Linear(u.slope, {}, u.const)
    return combine([(1.0, rest), *((c, values[atom]) for atom, c in u.atoms.items())])


def rebuilt(roots: Sequence[Linear], entries: Sequence[Linear]) -> list[Linear]:
    """The roots with the entries in the place of their variables."""
    return with_slopes(roots, lambda slope: [(c, entries[i]) for i, c in slope.items()])


def with_slopes(
    roots: Sequence[Linear], terms: Callable[[Mapping[int, float]], list[tuple[float, Linear]]]
) -> list[Linear]:
    """The roots with a sum of multiples in the place of each combination's slope."""
    done: dict[Atom, Linear] = {}

    def moved(u: Linear) -> Linear:
        atoms = ((c, done[atom]) for atom, c in u.atoms.items())
        return combine([*terms(u.slope), *atoms], u.const)

    for atom in ordered(roots):
        twin = Atom(atom.kind, [moved(u) for u in atom.args], atom.p)
        twin.function, twin.label, twin.rule = atom.function, atom.label, atom.rule
        done[atom] = twin.linear
    return [moved(root) for root in roots]
