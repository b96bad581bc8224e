"""What `solve_molp` returns."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from .._arrays import Array
from ..errors import AccuracyError
from ..lp.program import LinearProgram, Outcome
from ..result import FORMAT, Stats, Status, plain
from .description import Description
from .problem import MOLP, image_of, sign_of
from .scaling import scaled

_JSON_ARRAYS = (
    *("vertices", "directions", "lines", "A_ub", "b_ub", "A_eq", "b_eq"),
    *("solutions", "direction_solutions", "line_solutions", "dual_vertices", "c"),
)


@dataclass(frozen=True, eq=False)
class MOLPResult:
    """The upper image of a `MOLP`, or the lower image of a maximisation.

    conv(vertices) + cone(directions) + span(lines) lies inside the image, and the image lies
    inside {y : A_ub @ y <= b_ub}, whatever the status. With the status `optimal` and `eps` zero
    the three are equal and both descriptions are minimal. With a positive `eps`, the last set
    moved by eps * c (by -eps * c when maximising) lies inside the first.

    Row k of `solutions` is a feasible x whose objective vector is vertex k. Row k of
    `direction_solutions` is a direction of the feasible set that gives direction k, or zero for a
    direction that the ordering cone contributes. `line_solutions` has two rows for each line, one
    for the line and one for its negative: directions whose objective vectors are no worse.
    """

    status: Status
    problem: MOLP
    vertices: Array
    directions: Array
    lines: Array
    A_ub: Array
    b_ub: Array
    solutions: Array
    direction_solutions: Array
    line_solutions: Array
    eps: float = 0.0
    algorithm: str = ""
    message: str = ""
    stats: Stats = field(default_factory=Stats)
    _polyhedron: Description | None = field(default=None, repr=False)
    """The polyhedron that a finished algorithm ended with, and an x for each of its generators."""

    @property
    def A_eq(self) -> Array:
        """No rows, since the ordering cone makes the image solid."""
        return np.zeros((0, len(self.c)))

    @property
    def b_eq(self) -> Array:
        return np.zeros(0)

    @property
    def c(self) -> Array:
        """The duality parameter."""
        return self.problem.c

    @property
    def weights(self) -> Array:
        """For each row of `A_ub`, the weights w of the objectives, scaled to c'w = 1."""
        return dual_points(self.problem, self.A_ub, self.b_ub)[0]

    @property
    def dual_vertices(self) -> Array:
        """The dual image's vertex for each row of `A_ub`: w without its last entry, times the
        last entry of c, and then the best value of w'y."""
        return dual_points(self.problem, self.A_ub, self.b_ub)[1]

    @property
    def dual_directions(self) -> Array:
        """The dual image's one direction, along its last axis."""
        q = len(self.c)
        return 0 - sign_of(self.problem) * np.eye(min(len(self.dual_vertices), 1), q, q - 1)

    def multipliers(self) -> Array:
        """For each row of `weights`, the multipliers of the problem's rows. Each costs an LP."""
        return multipliers(self.problem, self.weights)

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data."""
        head: dict[str, Any] = {
            "format": FORMAT,
            "status": self.status.value,
            "sense": self.problem.sense,
        }
        if len(set(self.problem.senses)) > 1:
            head["senses"] = list(self.problem.senses)
        arrays = {name: (getattr(self, name) + 0.0).tolist() for name in _JSON_ARRAYS}
        tail = {"eps": self.eps, "algorithm": self.algorithm, "message": self.message}
        return head | arrays | plain(tail | {"stats": asdict(self.stats)})


def final_polyhedron(result: MOLPResult) -> Description | None:
    """The polyhedron that the algorithm ended with, or None if it did not finish."""
    return result._polyhedron


def dual_points(problem: MOLP, A_ub: Array, b_ub: Array) -> tuple[Array, Array]:
    """The weights and the points of the dual image that half-spaces stand for."""
    real = A_ub.any(axis=1)  # The empty set's row, 0 <= -1, stands for nothing.
    rows = np.column_stack([A_ub, b_ub])[real] / (A_ub[real] @ problem.c)[:, None]
    points = np.column_stack([rows[:, :-2] * problem.c[-1], rows[:, -1]])
    return rows[:, :-1] + 0.0, points + 0.0


def multipliers(problem: MOLP, weights: Array) -> Array:
    """The rate at which the best weighted sum changes with each row's active bound."""
    found = np.zeros((len(weights), problem.A.shape[0]))
    if not found.size:
        return found
    scaling = scaled(image_of(problem))
    p = scaling.program
    lp = LinearProgram(p.A, p.row_lower, p.row_upper, p.lower, p.upper, costs_change=True)
    units, transposed = abs(p.image).max(axis=1).toarray().ravel(), p.image.T.tocsr()
    for k, w in enumerate(weights):
        size = sign_of(problem) * (np.abs(w) * units).max()
        lp.set_cost(transposed @ (w / size))
        if lp.solve() is not Outcome.OPTIMAL:
            raise AccuracyError("the LP solver found no multipliers for a facet")
        found[k] = lp.duals * scaling.rows * size
    return found + 0.0
