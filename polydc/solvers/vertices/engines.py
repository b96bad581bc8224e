"""The two ways to solve the polyhedral projection problem (PP) without any shortcut."""

from __future__ import annotations

from ..._arrays import Array
from ...errors import AccuracyError
from ...molp.description import Generators
from ...molp.lifting import by_molp
from ...polyhedra.polyhedron import polyhedron_of
from ...polyhedra.rows import Rows
from ..search import Search


def project(search: Search, rows: Rows, sizes: Array | None = None) -> Generators:
    """The generators of a P-representation. `sizes` may give the scale of its coordinates."""
    search.tick()
    found = by_cdd(rows) if search.options.engine == "cdd" else by_benson(rows, sizes)
    if not len(found.vertices):
        raise AccuracyError("the enumeration found no vertex, though the problem has a point")
    return found


def by_benson(rows: Rows, sizes: Array | None) -> Generators:
    """Section 6: Benson's outer approximation of the upper image of min (x, -sum(x))."""
    return by_molp(rows.program(), exactly=False, sizes=sizes).generators


def by_cdd(rows: Rows) -> Generators:
    """cddlib's double description of the set in (x, u), and of its image, in exact arithmetic."""
    return polyhedron_of(rows).generators("cdd")
