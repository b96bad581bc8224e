"""What can be said where the ranges have no end: a ray of endless fall, or what to bound."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._arrays import Array
from ...formulas import graph
from ...formulas.derivatives import have_poles
from ...formulas.evaluation import Expression
from ...formulas.graph import Linear
from ...formulas.propagation import narrowed
from ...formulas.recording import recorded
from ...formulas.tape import Tape
from ...numerics.operations import LINEAR
from ...numerics.trees import ENDLESS_FALL, ENDLESS_STEP
from ..feasibility import admitted, violation
from ..search import Search, Unbounded

_MOST_AXES, _NEAR, _AHEAD = 40, 10.0, 1e6


def check_rays(search: Search, rays: Sequence[Array]) -> None:
    """Raise `Unbounded` if interval arithmetic shows that of one of the rays from the best point,
    or of an axis, or of the point's own direction."""
    problem, x = search.problem, search.x
    if x is None or problem.source is None:
        return
    lower, upper = problem.written_region.plain_bounds
    axes = [-np.eye(1, len(x), j)[0] for j in np.flatnonzero(lower == -np.inf)[:_MOST_AXES]]
    axes += [np.eye(1, len(x), j)[0] for j in np.flatnonzero(upper == np.inf)[:_MOST_AXES]]
    outward = np.where(np.where(x > 0, upper, -lower) == np.inf, x, 0.0)
    D = np.array([*rays, *axes, outward])
    if not len(D := D[D.any(axis=1)]):
        return
    D = np.round(D / np.abs(D).max(axis=1, keepdims=True), 6) + 0.0
    # The steepest comes first. Along a nearly level one, the objective may rise for long.
    with np.errstate(all="ignore"):
        values = problem.objective.values(x + _AHEAD * (1 + np.abs(x).max()) * D)
    for ray in D[np.argsort(values, kind="stable")]:
        if problem.written_region.recedes(ray, np.ones(len(x))):
            search.budget.check_time()
            if _falls(search, x, ray):
                raise Unbounded(_near_the_origin(search, x, ray), ray)


def _near_the_origin(search: Search, x: Array, ray: Array) -> Array:
    """A descent runs far out. A plainer point is reported in its place, if it serves as well."""
    near = admitted(search.problem, np.clip(x, -_NEAR, _NEAR))
    if near is None or violation(search.problem, near, 1.0) > 1:
        return x
    return near if search.problem.region.may_hold(near) and _falls(search, near, ray) else x


def _falls(search: Search, x: Array, ray: Array) -> bool:
    source = search.problem.source
    assert source is not None
    line = [
        Linear({0: d} if d else {}, {}, c) for c, d in zip(x.tolist(), ray.tolist(), strict=True)
    ]
    moving = [u for u in source.nonlinear if ray[graph.variables_of([u])].any()]
    objective, *constraints = graph.rebuilt([source.objective.root, *moving], line)
    first, far = _largest(objective, 0.0, 0.0), _largest(objective, ENDLESS_STEP)
    is_endless = far < -ENDLESS_FALL * max(1.0, abs(first))
    if far < first and not is_endless:  # A logarithm is too slow for that, but has a limit.
        with np.errstate(all="ignore"):
            is_endless = Expression(objective, 1).value(np.array([np.inf])) == -np.inf
    return is_endless and all(
        _largest(u, 0.0) <= max(_largest(u, 0.0, 0.0), 0.0) for u in constraints
    )


def _largest(u: Linear, first: float, last: float = np.inf) -> float:
    """An upper bound on a formula of one variable, from `first` to `last`."""
    lower, upper = np.array([first]), np.array([last])
    tape = recorded(-u, [], lower, upper)
    ranges = narrowed(tape, lower, upper)
    # An operand that left its domain would have narrowed the variable.
    if ranges is None or ranges[:, 0].tolist() != [first, last]:
        return np.inf
    return -float(ranges[0, tape.goals : tape.limits].max())


def missing_bound(search: Search, tape: Tape, ranges: Array) -> str:
    """The message for a part of the search that its ranges keep open."""
    is_open = np.isinf(np.abs(ranges[:, : tape.goals]).max(axis=0))
    is_curved = np.zeros(tape.goals, bool)
    poles, is_steep = np.zeros(tape.goals, bool), have_poles(tape)
    for k in range(tape.goals - 1, tape.n - 1, -1):
        op, first, end = tape.nodes[k]
        operands = tape.operands[first:end]
        is_curved[operands] |= is_curved[k] or op != LINEAR
        is_pole = is_open[k] and not is_open[operands].any() and is_steep[k]
        poles[operands] |= poles[k] or is_pole
    scores = (is_open * (1 + is_curved))[: tape.n]
    if not scores.any() and not poles.any():
        return "no bound could be proven, since a formula overflows; narrow the variables' bounds"
    if not scores.any():
        name = search.problem.name(int(poles[: tape.n].argmax()))
        return f"no bound could be proven near a pole; add bounds that keep {name} away from it"
    j = int(scores.argmax())
    side = "a lower" if ranges[0, j] == -np.inf else "an upper"
    return f"no bound could be proven without {side} bound on {search.problem.name(j)}; add one"
