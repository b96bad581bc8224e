"""The table of routes: every algorithm that can give a bound, with the most promising first."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from ..numerics.searches import CURVED_GAP
from . import estimates, needs
from .lowrank import race
from .model.problem import Problem
from .outer import covering, dual, supporting
from .partitions import methods as partitions
from .search import Search
from .tree import mip, rectangular, secants
from .tree.envelopes import search as envelopes
from .tree.shifts import search as shifts
from .vertices import algorithms, shortcuts

Mode = Literal["pruned", "unpruned", "benson", "cdd"]
"""What the options ask for: any shortcut, every vertex, or one of the two engines."""


def _always(_: Problem) -> bool:
    return True


def _never(_: Problem) -> bool:
    return False


@dataclass(frozen=True)
class Route:
    """An algorithm, and when to take it. `choice.py` reads the table."""

    names: str
    """Its values of `Result.route`, with spaces between. It starts under the first."""
    method: str
    """The `method` that selects it, and that the result reports."""
    run: Callable[[Search], None]
    needs: needs.Needs
    """Why it cannot solve a problem, or None."""
    wins: Callable[[Problem], bool] = _always
    """The estimate of its work: whether that is less than for the rows below. It is asked first."""
    _: KW_ONLY
    mode: Mode = "pruned"
    is_trial: bool = False
    """Whether the rows below go on from its point and bound if it leaves the gap open."""
    only_auto: bool = False
    """Whether naming its method leaves it out."""
    needs_start: bool = True
    """Whether a point inside the convex constraints is found first."""
    least_gap: float = 0.0
    """For a finer tolerance, the rows below are the faster or give the better point."""


# fmt: off
ROUTES = (
    Route("boxes", "rectangular", rectangular.at_a_glance, needs.closed_forms, estimates.glance,
          is_trial=True, only_auto=True, needs_start=False, least_gap=CURVED_GAP),
    Route("relaxation kinks mip", "mip", mip.solve, needs.piecewise, estimates.mip, is_trial=True),
    Route("boxes", "rectangular", rectangular.briefly, needs.closed_forms, estimates.long_products,
          is_trial=True, needs_start=False),
    Route("envelopes", "rectangular", envelopes.in_logarithms, needs.closed_forms,
          estimates.long_products, is_trial=True, needs_start=False),
    Route("envelopes", "rectangular", envelopes.solve, needs.closed_forms, estimates.envelopes,
          needs_start=False),
    Route("boxes", "rectangular", rectangular.solve, needs.closed_forms, estimates.boxes,
          needs_start=False),
    Route("boxes", "rectangular", rectangular.briefly, needs.closed_forms, estimates.few_boxes,
          is_trial=True, only_auto=True, needs_start=False),
    Route("simplices", "simplicial", partitions.simplicial, needs.parts, estimates.simplices),
    Route("selections slopes", "primal", race.over_image, needs.zonotope, is_trial=True),
    Route("selections slopes", "dual", race.over_conjugate, needs.parabola, is_trial=True),
    Route("shifts", "rectangular", shifts.solve, needs.quadratics_and_maxima, estimates.shifts,
          is_trial=True, only_auto=True),
    Route("supports", "primal", supporting.while_small, needs.quadratic, estimates.few_supports,
          is_trial=True, only_auto=True),
    Route("secants", "rectangular", secants.solve, needs.quadratic, estimates.secants,
          is_trial=True, only_auto=True),
    Route("conjugate convex", "dual", dual.solve, needs.slopes, estimates.conjugate),
    Route("tangents", "covering", covering.while_small, needs.slopes, estimates.few_tangents,
          is_trial=True, only_auto=True),
    Route("tangents", "primal", covering.while_small, needs.slopes, estimates.few_tangents,
          is_trial=True),
    Route("shifts", "rectangular", shifts.solve, needs.quadratics_and_maxima,
          estimates.few_tangents, is_trial=True, only_auto=True),
    Route("boxes", "rectangular", rectangular.briefly, needs.closed_forms, estimates.few_tangents,
          is_trial=True, only_auto=True),
    Route("supports", "primal", supporting.briefly, needs.slopes, estimates.fewer_dimensions,
          is_trial=True),
    Route("tangents", "covering", covering.solve, needs.convex_set, estimates.covering),
    Route("tangents", "primal", covering.solve, needs.convex_set, estimates.tangents),
    Route("supports convex", "primal", supporting.solve, needs.convex_set),
    Route("prisms", "prismatic", partitions.prismatic, needs.convex_set, _never),
    Route("cones", "conical", partitions.conical, needs.convex_set, _never),
    Route("cutting-plane", "cutting-plane", partitions.cutting_planes, needs.convex_set, _never),

    Route("cells double-description projection", "primal", shortcuts.primal, needs.polyhedral_g,
          estimates.epi_g, mode="unpruned"),
    Route("cells double-description projection", "dual", shortcuts.dual, needs.polyhedral_h,
          mode="unpruned"),

    Route("benson", "primal", algorithms.algorithm_13, needs.epi_g, estimates.epi_g, mode="benson"),
    Route("benson", "dual", algorithms.algorithm_21, needs.epi_h_star, mode="benson"),
    Route("cdd", "primal", algorithms.algorithm_13, needs.epi_g, estimates.epi_g, mode="cdd"),
    Route("cdd", "dual", algorithms.algorithm_21, needs.epi_h_star, mode="cdd"),
)
# fmt: on
