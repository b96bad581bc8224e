"""Quadratic forms, split by their eigenvalues into as few squares as their rank."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from .._arrays import Array, dense
from ..functions.spectrum import faint_curvatures
from ..numerics import EPS
from ..numerics.operations import POWER
from ..numerics.scaling import power_of_two
from ..numerics.searches import NARROW_VALLEY, STIFF
from .graph import Atom, Linear, Wide, affine, combine, compressed, matrix

Item = TypeVar("Item")

_LARGEST = 2500
"""The order of the largest matrix whose eigenvalues are worth their time."""
_MOST_MOVED = 200
_WIDE = 30.0
"""Over a narrower box, a curvature near rounding changes less than the finest tolerance."""


def square(u: Linear) -> Linear:
    return Atom(POWER, [u], 2.0).linear


def needs_split(u: Linear) -> bool:
    """Whether the quadratic terms are anything but squares of one sign."""
    signs = {c > 0 if a.is_square else None for a, c in u.atoms.items() if a.is_quadratic}
    return None in signs or len(signs) > 1


def groups(items: Sequence[Item], links: Callable[[Item], Iterable[Hashable]]) -> list[list[Item]]:
    """The items, grouped so that two which share a link are together."""
    parent = list(range(len(items)))

    def root(k: int) -> int:
        while parent[k] != k:
            parent[k] = k = parent[parent[k]]
        return k

    first: dict[Hashable, int] = {}
    for k, item in enumerate(items):
        for other in {first.setdefault(link, k) for link in links(item)}:
            parent[root(other)] = root(k)
    found: dict[int, list[Item]] = {}
    for k, item in enumerate(items):
        found.setdefault(root(k), []).append(item)
    return list(found.values())


def split(
    u: Linear,
    lower: Array,
    upper: Array,
    squared: Callable[[Linear], Linear] = square,
    complete: bool = False,
) -> Linear:
    """u with its quadratic terms as squares of orthogonal forms, made by `squared`.

    With `complete`, the squares absorb the linear terms, which sharpens ranges but can cancel.
    """
    terms = [(atom, c) for atom, c in u.atoms.items() if atom.is_quadratic]
    others = {atom: c for atom, c in u.atoms.items() if not atom.is_quadratic}
    parts = [(1.0, Linear(u.slope, others, u.const))]
    seen: set[bytes] = set()

    def links(term: tuple[Atom, float]) -> Iterator[Hashable]:
        """A term's variables. The rows of a dense matrix need to list theirs only once."""
        for v in term[0].args:
            if isinstance(v.slope, Wide):
                yield (key := v.slope.ids.tobytes())
                if key in seen:
                    continue
                seen.add(key)
            yield from v.slope

    for block in groups(terms, links):
        own = Linear({}, dict(block), 0.0)
        if complete or needs_split(own):
            parts += _block(own, lower, upper, squared, u if complete else None)
        else:
            parts.append((1.0, own))
    return combine(parts)


def _block(
    u: Linear, lower: Array, upper: Array, squared: Callable[[Linear], Linear], whole: Linear | None
) -> list[tuple[float, Linear]]:
    weights = np.array(list(u.atoms.values()))
    forms = [atom.args[side] for side in (0, -1) for atom in u.atoms]
    ids = np.flatnonzero(np.bincount(compressed(forms)[1]))
    if not len(ids):
        return [
            (
                1.0,
                affine(
                    ids,
                    np.zeros(0),
                    sum(c * a.args[0].const * a.args[-1].const for a, c in u.atoms.items()),
                ),
            )
        ]
    if min(len(ids), len(forms)) > _LARGEST:
        return [part for atom, c in u.atoms.items() for part in _polarised(atom, c, squared)]
    F, consts = matrix(forms, len(lower))
    F, count = F[:, ids], len(weights)
    # Expanding around the box's point nearest to zero never cancels more than the formula does.
    centre = np.clip(0.0, lower[ids], upper[ids])
    centre = _off_the_walls(F, consts, weights, centre, all(atom.is_square for atom in u.atoms))
    at = F @ centre + consts
    slope = (np.tile(weights, 2) * np.roll(at, count)) @ F
    value = float(weights @ (at[:count] * at[count:]))
    signs, roots = _eigen(F, weights, upper[ids] - lower[ids])
    shifts = np.zeros(len(signs))
    if whole is not None and len(signs):
        given = np.array([whole.slope.get(i, 0.0) for i in ids.tolist()])
        units = power_of_two(np.abs(roots).max(axis=0))
        shifts = signs * np.linalg.lstsq((roots / units).T, (slope + given) / units)[0] / 2
        absorbed = 2 * (signs * shifts) @ roots
        left = slope + given - absorbed
        noise = 64 * EPS * (np.abs(slope) + np.abs(given) + 2 * np.abs(shifts) @ np.abs(roots))
        slope = np.where(np.abs(left) > noise, slope - absorbed, -given)
        value -= float(signs @ shifts**2)
    parts = [(1.0, affine(ids, slope, value - float(slope @ centre)))]
    for sign, root, shift in zip(signs.tolist(), roots, shifts.tolist(), strict=True):
        parts.append((sign, squared(affine(ids, root, shift - float(root @ centre)))))
    return parts


def _off_the_walls(
    F: Array, consts: Array, weights: Array, centre: Array, are_squares: bool
) -> Array:
    """The centre, or a far lower point: on the floor of a stiff penalty, or amid squares around a
    far place. Their height at the centre would swamp the values that matter."""
    roots = np.sqrt(np.abs(np.tile(weights, 2)))

    def height(x: Array) -> float:
        return float(np.sum((roots * (F @ x + consts)) ** 2))

    if not consts.any() or F.shape[1] > _MOST_MOVED:
        return centre
    rows = dense(F) * roots[:, None]
    sizes, columns = np.abs(rows).max(axis=1), np.abs(rows).max(axis=0)
    is_far = are_squares and height(centre) * NARROW_VALLEY > min(columns.min(), 1.0) ** 2
    if not is_far and sizes.min() > NARROW_VALLEY * sizes.max():
        return centre
    units = power_of_two(columns) if is_far else 1.0
    step = np.linalg.lstsq(rows / units, roots * (F @ centre + consts), rcond=NARROW_VALLEY)[0]
    low = centre - step / units
    return low if height(low) < NARROW_VALLEY * height(centre) else centre


def _polarised(
    atom: Atom, c: float, squared: Callable[[Linear], Linear]
) -> list[tuple[float, Linear]]:
    if atom.is_square:
        return [(c, atom.linear)]
    u, v = atom.args
    return [(c / 4, squared(u + v)), (-c / 4, squared(u - v))]


def _eigen(F: Array, weights: Array, widths: Array) -> tuple[Array, Array]:
    """Signs and rows R with sum(signs * (Rx)^2) = sum(weights * (Lx) * (Mx)), for F = [L; M]."""
    count = len(weights)
    L, M = F[:count], F[count:]
    sizes = abs(L), abs(M)
    # Each variable gets the unit in which its terms are of size one, so that what is rounding
    # for one variable is rounding for all. The box decides where the terms leave a choice.
    units = power_of_two(widths) if np.isfinite(widths).all() else np.ones(len(widths))
    for _ in range(8):
        reach = sum((np.abs(weights) * (A @ units)) @ B for A, B in (sizes, sizes[::-1])) * units
        if reach.max() <= 8 * reach.min():
            break
        units = units / power_of_two(np.sqrt(reach))
    basis = None
    if len(units) > 2 * count:
        basis, small = np.linalg.qr((dense(F) * units).T)
        Q = (small[:, :count] * weights) @ small[:, count:].T
    else:
        Q = dense(L.T @ (M * weights[:, None])) * units * units[:, None]
    values, axes = np.linalg.eigh((Q + Q.T) / 2)
    kept = np.abs(values) > 4 * EPS * np.sqrt(len(Q)) * reach.max()
    axes = axes if basis is None else basis @ axes
    # Beside a stiff penalty, the others' curvatures have lost digits. And over a wide box, even one
    # near rounding adds up.
    faint = np.flatnonzero(np.abs(values) <= STIFF * reach.max())
    if len(faint) and (kept[faint].any() or widths.max() > _WIDE):
        scaled = dense(F) * units
        values[faint], errors, axes[:, faint] = faint_curvatures(
            scaled[:count], scaled[count:], weights, axes[:, faint]
        )
        kept[faint] = np.abs(values[faint]) > errors
    axes = axes[:, kept]
    axes[np.abs(axes) < EPS] = 0.0
    return np.sign(values[kept]), (axes * np.sqrt(np.abs(values[kept]))).T / units
