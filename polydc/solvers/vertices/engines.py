"""The two ways to solve the polyhedral projection problem (PP) without any shortcut."""

from __future__ import annotations

from collections.abc import Callable

from ..._arrays import Array
from ...molp.description import Generators
from ...molp.lifting import by_molp
from ...polyhedra.polyhedron import Polyhedron
from ...polyhedra.rows import Rows

Project = Callable[[Rows, Array | None], Generators]
"""From a P-representation, and the scale of its coordinates if that is known, to its generators."""


def by_benson(rows: Rows, sizes: Array | None) -> Generators:
    """Section 6: Benson's outer approximation of the upper image of min (x, -sum(x))."""
    return by_molp(rows.program(), exactly=False, sizes=sizes).generators


def by_cdd(rows: Rows, _: Array | None) -> Generators:
    """cddlib's double description of the set in (x, u), and of its image, in exact arithmetic."""
    return Polyhedron._of(rows).generators("cdd")


ENGINES: dict[str, Project] = {"benson": by_benson, "cdd": by_cdd}
