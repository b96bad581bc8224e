"""Löhne and Wagner's Section 6: a projection, computed as a multiple objective linear program."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arrays import Array
from ..cone.pair import minimal_pair
from ..errors import AccuracyError
from ..numerics.cones import LEVEL_FACET, OFF_FACE, PROBED, WIDEST_BENSON
from ..numerics.frame import FLAT, Frame, rounding
from ..numerics.scaling import power_of_two, unit_rows
from .benson import Projection
from .description import Description, describe
from .elimination import eliminated
from .exploring import explore
from .generous import Generous
from .program import Program
from .support import Support


def by_molp(program: Program, exactly: bool = True, sizes: Array | None = None) -> Description:
    """Minimise (x, -sum(x)) over a program's image, by Benson's outer approximation.

    The set is the face of the upper image on which the coordinates sum to zero. With `exactly`,
    exact arithmetic may stand in where floating point leaves a doubt. `sizes` may give the
    scale of the coordinates along which the set has no end, and which probes cannot measure.
    """
    n = len(program.offset)
    if (framed := _framed(eliminated(program), sizes)) is None:
        return Description.empty(n)
    centred, frame = framed
    lifted = centred.mapped(np.vstack([np.eye(n), -np.ones(n)]) / frame.scale)
    upper_image = replace(
        lifted,
        image=sparse.hstack([lifted.image, sparse.eye_array(n + 1)], format="csr"),
        A=sparse.hstack([lifted.A, sparse.csr_array((lifted.A.shape[0], n + 1))], format="csr"),
        lower=np.append(lifted.lower, np.zeros(n + 1)),
        upper=np.append(lifted.upper, np.full(n + 1, np.inf)),
    )
    ones = np.ones(n + 1)
    projection = Projection(upper_image, "outer", ordered=True, exactly=exactly, scale=ones)
    found = projection.run()
    if not _is_on_face(found.rays[found.rays[:, -1] != 0, :-1]):
        found = projection.settled(AccuracyError("a vertex lies off the face that holds them all"))
    if not len(found.rays):
        return Description.empty(n)
    is_vertex = found.rays[:, -1] != 0
    on_face = np.flatnonzero(is_vertex | (found.rays[:, :-1].sum(axis=1) < OFF_FACE))
    rays, lines = (np.delete(rows, n, axis=1) for rows in (found.rays[on_face], found.lines))
    # On the face the last coordinate is -sum(x). Its own facet becomes 0 >= 0.
    cuts = np.column_stack([found.facets[:, :n] - found.facets[:, [n]], found.facets[:, -1]])
    cuts[np.abs(cuts[:, :-1]).max(axis=1) <= LEVEL_FACET] = 0.0
    cuts = np.vstack([cuts, np.eye(1, n + 1, n)])
    incidence = sparse.hstack([found.incidence, ~is_vertex[:, None]], format="csr")[on_face]
    pair = minimal_pair(incidence.sorted_indices(), rays, lines, cuts)
    return describe(pair, frame)


def _is_on_face(vertices: Array) -> bool:
    """Far from the frame's centre, a point that lies clearly outside can pass for a vertex."""
    room = PROBED + WIDEST_BENSON * np.abs(vertices).max(axis=1)
    return bool((np.abs(vertices.sum(axis=1)) <= room).all())


def _framed(program: Program, sizes: Array | None) -> tuple[Program, Frame] | None:
    """The program with its image centred, and that image's frame. None if it is empty.

    The sum mixes the coordinates, so they must be of one size.
    """
    support = Support(program)
    generous = Generous.of(program, support)
    if generous is not None and not generous.evidently_matter():
        support = Support(generous.relaxed)
    elif support.point is not None:
        program = support.program
    if support.point is None:
        return None
    frame, found = explore(support)
    scale = frame.scale
    if sizes is not None:
        steps = np.reshape([end.y for end in found if not end.is_point], (-1, len(scale)))
        is_open = np.abs(unit_rows(steps / scale)).max(axis=0, initial=0.0) > LEVEL_FACET
        # A function that is level between the points where it was sampled shows rounding alone.
        points = np.array([end.y for end in found if end.is_point])
        is_real = sizes > np.maximum(rounding(points), FLAT * np.ptp(points, axis=0))
        scale = np.where(is_open & is_real, power_of_two(sizes), scale)
    return replace(program, offset=program.offset - frame.centre), Frame.solid(frame.centre, scale)
