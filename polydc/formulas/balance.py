"""The least h, made of a lowered formula's own atoms, for which h and f + h are both convex.

For any x and y, f(y) - f(x) - f'(x)(y - x) is exactly the sum over the atoms of two factors: the
derivative of f for that atom at x, and the atom's own height above its tangent. So f is convex
if its derivative for each convex atom is never negative. One pass from the root down bounds
those derivatives by intervals, and adds to g and to h as much of each atom as is missing.

With each atom's slopes, this is Horst and Thoai's Proposition 2.1, and Blanquero and Carrizosa's
Propositions 1.1 to 1.3 and their Theorem 1. Adding a wave's partner is their formula (10).
"""

from __future__ import annotations

from ..numerics import intervals
from ..numerics.functions import BALANCED_TERM
from ..numerics.intervals import INF, Interval
from ..numerics.operations import MAX
from .graph import Atom, Linear, ordered
from .lowering import NoRule

_ZERO: Interval = (0.0, 0.0)


def concave_part(f: Linear) -> Linear:
    """The h of a lowered formula."""
    atoms = ordered([f])
    if partners := [atom.partner for atom in atoms if atom.partner is not None]:
        atoms = list(dict.fromkeys([*atoms, *partners]))
        atoms.sort(key=lambda atom: (atom.level, atom.partner is not None))
    weights: list[dict[Atom, Interval]] = [{atom: (c, c) for atom, c in f.atoms.items()}, {}]
    owed: list[dict[Atom, float]] = [{}, {}]
    h: dict[Atom, float] = {}
    for atom in reversed(atoms):
        own = [side.get(atom, _ZERO) for side in weights]
        if atom.partner is not None:
            for debts, weight in zip(owed, own, strict=True):
                lack = max(0.0, -intervals.times(weight, atom.curvature)[0] / 2)
                debts[atom.partner] = debts.get(atom.partner, 0.0) + lack
        else:
            lack = max(
                debts.get(atom, 0.0) + (-weight[0] if atom.bend > 0 else weight[1])
                for debts, weight in zip(owed, own, strict=True)
            )
            if not lack < INF:
                raise NoRule(_culprit(atoms, atom))
            if lack > BALANCED_TERM * abs(f.atoms.get(atom, 0.0)):
                h[atom] = added = lack * atom.bend
                own = [(low + added, high + added) for low, high in own]
        if atom.level > 1:
            for child, slope in child_slopes(atom).items():
                for side, weight in zip(weights, own, strict=True):
                    if weight != _ZERO:
                        change = intervals.times(weight, slope)
                        side[child] = intervals.add(side.get(child, _ZERO), change)
    return Linear({}, h, 0.0)


def child_slopes(atom: Atom) -> dict[Atom, Interval]:
    """Bounds on the atom's derivative for each atom in its arguments."""
    found: dict[Atom, Interval] = {}
    if atom.kind == MAX:
        uses: dict[Atom, list[float]] = {}
        for u in atom.args:
            for child, c in u.atoms.items():
                uses.setdefault(child, []).append(c)
        for child, factors in uses.items():
            factors += [0.0] * (len(factors) < len(atom.args))
            found[child] = min(factors), max(factors)
        return found
    for u, slope in zip(atom.args, atom.slopes, strict=True):
        for child, c in u.atoms.items():
            found[child] = intervals.add(found.get(child, _ZERO), intervals.scale(slope, c))
    return found


def _culprit(atoms: list[Atom], failed: Atom) -> Atom:
    """The formula's atom whose unbounded slope reaches the failed one."""
    above = {failed, *(atom for atom in atoms if atom.partner is failed)}
    for atom in atoms:
        if atom.level > 1 and any(child in above for u in atom.args for child in u.atoms):
            if not all(map(intervals.is_bounded, atom.slopes)):
                return atom.origin or atom
            above.add(atom)
    return failed.origin or failed
