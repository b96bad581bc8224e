"""The volume of a polytope, as a sum of pyramids over its faces (Büeler, Enge and Fukuda, 2000).

The faces come from the enumeration's incidences, so no further tolerance decides anything here.
"""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from .. import _budget
from .._arrays import Array
from ..molp.description import Description
from .definition import Definition

Face = frozenset[int]
"""Its vertices."""


def volume(P: Definition) -> float:
    if P.box is not None:
        widths = P.box[1] - P.box[0]
        return math.prod(widths.tolist()) if (widths > 0).all() else 0.0
    found = P.description()
    if not len(found.rays) or len(found.equations):
        return 0.0
    if len(found.lines) or not found.rays[:, -1].all():
        return math.inf
    return _Pyramids(found).whole()


class _Pyramids:
    """Works in coordinates in which the vertices spread alike in all directions."""

    def __init__(self, found: Description) -> None:
        vertices = found.rays[:, :-1] - found.rays[0, :-1]
        widths = np.ptp(vertices, axis=0)
        self.points, R = np.linalg.qr(vertices / widths)
        self.unit = math.prod((widths * np.abs(np.diag(R))).tolist())
        self.normals = (found.facets[:, :-1] * widths) @ R.T
        self.facets_at = [
            row.tolist() for row in np.split(found.incidence.indices, found.incidence.indptr[1:-1])
        ]
        self.known: dict[Face, float] = {}

    def whole(self) -> float:
        count, n = self.points.shape
        return self.unit * self._of(frozenset(range(count)), np.eye(n))

    def _of(self, face: Face, axes: Array) -> float:
        """The volume within the face's own space, of which the orthonormal `axes` are rows."""
        if len(face) == len(axes) + 1:
            first, *others = face
            edges = (self.points[others] - self.points[first]) @ axes.T
            return abs(float(np.linalg.det(edges))) / math.factorial(len(axes))
        if face not in self.known:
            _budget.current().check_time()
            apex, total = min(face), 0.0
            for side, facet in self._sides(face, len(axes)).items():
                if apex not in side:
                    turned = np.linalg.svd((axes @ self.normals[facet])[None])[2] @ axes
                    height = abs(turned[0] @ (self.points[apex] - self.points[min(side)]))
                    total += height * self._of(side, turned[1:]) / len(axes)
            self.known[face] = float(total)
        return self.known[face]

    def _sides(self, face: Face, dimension: int) -> dict[Face, int]:
        """The face's own facets, each with a facet of the polytope that cuts it out."""
        members = defaultdict(list)
        for vertex in face:
            for facet in self.facets_at[vertex]:
                members[facet].append(vertex)
        cuts = {
            frozenset(own): k for k, own in members.items() if dimension <= len(own) < len(face)
        }
        if len(face) == len(self.points):
            return cuts
        return {side: k for side, k in cuts.items() if not any(side < other for other in cuts)}
