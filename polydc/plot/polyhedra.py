"""Pictures of polyhedra and Pareto fronts in two and three dimensions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Array
from ..errors import InputError
from ..formats.text import PathLike
from ..molp import explicit
from ..molp.description import Description, Generators
from ..molp.problem import worsening
from ..molp.result import MOLPResult
from ..numerics.cones import DRAWING, DRAWN_FACET, POSITIVE_PRODUCT
from ..numerics.scaling import unit_rows
from ..polyhedra.polyhedron import Polyhedron, checked_polyhedron
from . import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKED = 300
"""Beyond this many vertices, markers would hide the faces."""


def check_picture(path: PathLike, n: int, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, a picture of a set in R^n that could not be made."""
    _check_dimension(n)
    canvas.check_picture(path, inputs)


def plot_polyhedron(polyhedron: Polyhedron, path: PathLike | None = None) -> Figure:
    """Draw a set in R^2 or R^3, and save it if `path` is given.

    An unbounded set is cut off some way beyond its vertices, and the cuts are left open.
    """
    _check_dimension(checked_polyhedron(polyhedron, "polyhedron").n)
    found = polyhedron.generators()
    labels = [f"$x_{k + 1}$" for k in range(polyhedron.n)]
    groups = ("vertices", found.vertices), ("directions", found.directions), ("lines", found.lines)
    title = ", ".join(f"{name}: {len(rows)}" for name, rows in groups if len(rows))
    return _draw(found, labels, title.capitalize(), None, path)


def plot_front(result: MOLPResult, path: PathLike | None = None) -> Figure:
    """Draw the image of two or three objectives with its Pareto front, and save it if `path` is
    given. For an approximate or stopped result, this is the inner approximation."""
    if not isinstance(result, MOLPResult):
        raise InputError(f"result must be a MOLPResult, not {type(result).__name__}")
    problem = result.problem
    _check_dimension(len(problem.c))
    found = Generators(result.vertices, result.directions, result.lines)
    labels = [f"objective {k + 1}" for k in range(len(problem.c))]
    title = f"{'Upper' if problem.sense == 'min' else 'Lower'} image and Pareto front"
    if len(set(problem.senses)) > 1:
        labels = [f"{label} ({sense})" for label, sense in zip(labels, problem.senses, strict=True)]
        title = "Image and Pareto front"
    if result.eps or result.status in ("stopped", "inaccurate"):
        title += " (inner approximation)"
    return _draw(found, labels, title, worsening(problem), path)


def _check_dimension(n: int) -> None:
    if n not in (2, 3):
        raise InputError(f"a picture needs 2 or 3 dimensions, but there are {n}")


def _draw(
    found: Generators, labels: Sequence[str], title: str, worse: Array | None, path: PathLike | None
) -> Figure:
    """`worse` holds the directions in which objective vectors worsen, if a front is wanted."""
    if not len(found.vertices):
        raise InputError("the set is empty, so there is nothing to draw")
    n = len(labels)
    shown = _Clipped(found)
    on_front: Any = np.zeros(len(shown.faces), dtype=bool)
    if worse is not None:
        on_front = (shown.normals @ unit_rows(worse / shown.scale).T > POSITIVE_PRODUCT).all(axis=1)
    with canvas.drawing(path, (7, 6)) as figure:
        axes: Any = figure.add_subplot(projection="3d" if n == 3 else None)
        (_solid if n == 3 else _plane)(axes, shown, on_front)
        if len(found.vertices) <= _MARKED and not len(found.lines):
            colour = canvas.BLUE if worse is None else canvas.VERMILION
            axes.plot(*found.vertices.T, "o", color=colour, markersize=4, zorder=5)
        axes.set(title=title, **dict(zip(("xlabel", "ylabel", "zlabel"), labels, strict=False)))
        if n == 3 and worse is not None:  # The front is seen from the better side.
            x, y, z = -unit_rows(worse / shown.scale).sum(axis=0)
            axes.view_init(20 if z > 0 else -20, np.degrees(np.arctan2(y, x)) + 12)
    return figure


class _Clipped:
    """The part of a set inside a box around its vertices.

    `faces` holds the corners of each facet that the set itself has, and `normals` their inner
    normals in the box's units. `outline` holds all corners, in order if they span at most a plane.
    """

    def __init__(self, found: Generators) -> None:
        points = found.vertices
        directions = np.vstack([found.directions, found.lines, -found.lines])
        width = np.ptp(points, axis=0)
        self._centre = points.min(axis=0) + width / 2
        self.scale = np.where(width > 0, width, width.max() or 1.0)
        rows = np.vstack([(points - self._centre) / self.scale, unit_rows(directions / self.scale)])
        rows = np.column_stack([rows, np.arange(len(rows)) < len(points)])
        part = explicit.from_generators(rows, noise=DRAWING)
        if len(directions):
            part = _boxed(part)
        corners, incidence = part.rays[:, :-1], part.incidence.tocsc()
        self.dimension = corners.shape[1] - len(part.equations)
        self.outline = self._placed(corners)
        self.faces, own = [], []
        for k, facet in enumerate(part.facets):
            if (rows @ facet >= -DRAWN_FACET).all():
                own.append(k)
                on_facet = incidence.indices[incidence.indptr[k] : incidence.indptr[k + 1]]
                self.faces.append(self._placed(corners[on_facet]))
        self.normals = part.facets[own, :-1]

    def _placed(self, corners: Array) -> Array:
        """Corners in the set's coordinates, sorted by their angle in the plane that they span."""
        around = corners - corners.mean(axis=0)
        if len(corners) > 3:
            first, second = np.linalg.svd(around, full_matrices=False)[2][:2]
            corners = corners[np.argsort(np.arctan2(around @ second, around @ first))]
        return self._centre + self.scale * corners


def _boxed(whole: Description) -> Description:
    n = whole.rays.shape[1] - 1
    box = np.column_stack([np.vstack([np.eye(n), -np.eye(n)]), np.full(2 * n, 0.9)])
    rows = np.vstack([box, whole.facets, whole.equations, -whole.equations])
    return explicit.from_inequalities(rows, noise=DRAWING)


def _plane(axes: Any, shown: _Clipped, on_front: Array) -> None:
    if shown.dimension == 2:
        axes.fill(*shown.outline.T, color=canvas.BLUE, alpha=0.18, linewidth=0)
    else:
        axes.plot(*shown.outline.T, color=canvas.BLUE)
    for edge, front in zip(shown.faces, on_front, strict=True):
        axes.plot(*edge.T, color=canvas.VERMILION if front else canvas.BLUE, linewidth=1.5 + front)
    axes.grid(alpha=0.3)


def _solid(axes: Any, shown: _Clipped, on_front: Array) -> None:
    from matplotlib.colors import to_rgb
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    axes.computed_zorder = False
    faces = shown.faces if shown.dimension == 3 else [shown.outline]
    colours = np.array([[*to_rgb(canvas.BLUE), 0.3]] * len(faces)).reshape(-1, 4)
    if shown.dimension == 3:
        colours[on_front] = [*to_rgb(canvas.ORANGE), 0.9]
        light = shown.normals @ [0.3, 0.5, 0.8] / np.linalg.norm(shown.normals, axis=1)
        colours[:, :3] *= 0.6 + 0.4 * np.abs(light)[:, None]
    width = 0.8 if len(faces) <= _MARKED else 0.2
    if faces:
        style = {"facecolors": colours, "edgecolors": "#123047", "linewidths": width}
        axes.add_collection3d(Poly3DCollection(faces, **style))
    axes.auto_scale_xyz(*shown.outline.T)
    axes.set_box_aspect((1, 1, 0.9), zoom=0.9)
