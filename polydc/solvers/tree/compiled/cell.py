"""One box: narrow it, bound the objective on it by an LP, and look for a feasible point."""

from __future__ import annotations

import numpy as np

from ...._arrays import Array
from ...._jit import routine
from ....formulas.propagation import forward, propagate
from ....formulas.tape import Tape
from ....lp.simplex.dense import DenseProgram, normalise, solve, squeeze
from ....numerics import HUGE, TINY
from ....numerics.intervals import PAD
from ....numerics.searches import MODERATE
from ....numerics.trees import LEAST_STAKE, LEAST_UNIT, ON_CONSTRAINT
from .layout import Work
from .minorants import blame, relax

_DIGITS = 2 * PAD / ON_CONSTRAINT
"""The neighbourhood is at least this share of a coordinate, whose rounding then counts as none."""
_WARM_TURNS = 16
"""After this many, an LP starts anew, which clears the rounding of its pivots."""
_GOLDEN = (5**0.5 - 1) / 2


@routine
def _at_point(tape: Tape, point: Array, least: Array) -> float:
    """Evaluate all nodes at a point, and return the objective."""
    for j in range(tape.n):
        least[j, 0], least[j, 1] = point[j], -point[j]
    if not forward(tape, least):
        return np.inf
    value = -np.inf
    for k in range(tape.goals, tape.limits):
        middle = (least[k, 0] - least[k, 1]) / 2
        value = max(value, middle) if abs(middle) < 1e299 else np.inf
    return value


@routine
def _fit(work: Work, lp: DenseProgram, j: int, lo: float, hi: float) -> None:
    """Let the LP's variable j run over [lo, hi], with the point as its origin."""
    centre = work.point[j]
    unit = max(hi - centre, centre - lo)
    work.frame[0, j], work.frame[1, j] = centre, unit
    lp.box[0, j] = (lo - centre) / max(unit, TINY)
    lp.box[1, j] = (hi - centre) / max(unit, TINY)


@routine
def _spread(work: Work, k: int) -> float:
    """How much a node's minorant changes over the LP's units."""
    spread = 0.0
    for i in range(work.held[k, 0]):
        j = work.held[k, i + 1]
        spread += abs(work.forms[k, 0, j]) * work.frame[1, j]
    return spread


@routine
def _add_row(tape: Tape, work: Work, lp: DenseProgram, k: int, count: int) -> int:
    """Append the minorant of a goal or a limit to the LP, and return the number of rows."""
    n, forms, frame = tape.n, work.forms, work.frame
    height = forms[k, 0, n] - (frame[0, n] if k < tape.limits else 0.0)
    size = abs(height)
    for j in range(n):
        lp.rows[count, j] = 0.0
    for i in range(work.held[k, 0]):
        j = work.held[k, i + 1]
        lp.rows[count, j] = forms[k, 0, j] * frame[1, j]
        height += forms[k, 0, j] * (frame[0, j] - work.point[j])
        size += abs(lp.rows[count, j])
    if not size < np.inf or count + 1 == len(lp.rows):
        return count
    lp.rows[count, n] = -frame[1, n] if k < tape.limits else 0.0
    lp.rows[count, n + 1] = height - 2 * PAD * size
    work.origins[count, 0], work.origins[count, 1] = k, normalise(lp, count)
    return count + 1


@routine
def _first_rows(tape: Tape, work: Work, lp: DenseProgram, lo: float, hi: float, wide: bool) -> int:
    """Start an LP for an objective in [lo, hi]. With `wide`, that range is first widened by twice
    the goals' change over the box. Goals and limits that cannot bind get no row."""
    n, least = tape.n, work.least
    unit = TINY
    for k in range(tape.goals, tape.limits):
        unit = max(unit, _spread(work, k))
    if wide:
        lo, hi = lo - 2 * unit, hi + 2 * unit
    unit = max(max(unit, min(hi - lo, abs(lo))), LEAST_UNIT * min(hi - lo, HUGE))
    work.frame[0, n], work.frame[1, n] = lo, unit
    lp.box[0, n], lp.box[1, n] = 0.0, min((hi - lo) / unit * (1 + 2 * PAD), HUGE)
    count = 0
    for k in range(tape.goals, len(least)):
        if work.forms[k, 0, n] + _spread(work, k) >= (lo if k < tape.limits else 0.0):
            count = _add_row(tape, work, lp, k, count)
    return count


@routine
def _objective_range(tape: Tape, least: Array) -> tuple[float, float]:
    lo, hi = -np.inf, -np.inf
    for k in range(tape.goals, tape.limits):
        lo, hi = max(lo, least[k, 0]), max(hi, -least[k, 1])
    return lo, hi


@routine
def _largest_row(tape: Tape, heights: Array) -> float:
    """The largest of the goals' heights, or infinity if that of a limit is positive."""
    top = -np.inf
    for k in range(tape.goals, tape.limits):
        top = max(top, heights[k])
    for k in range(tape.limits, len(heights)):
        if heights[k] > 0:
            return np.inf
    return top


@routine
def _narrow(tape: Tape, work: Work, cutoff: float) -> bool:
    """Shrink the box by interval arithmetic. False if no point of it is worth having."""
    least, box = work.least, work.box
    for k in range(len(least)):
        least[k, 0] = least[k, 1] = -np.inf
    for j in range(tape.n):
        least[j, 0], least[j, 1] = box[0, j], -box[1, j]
    if not propagate(tape, least, cutoff, work.exact):
        return False
    for j in range(tape.n):
        box[0, j], box[1, j] = least[j, 0], -least[j, 1]
    return True


@routine
def examine(
    tape: Tape, work: Work, lp: DenseProgram, cutoff: float, allowance: float
) -> tuple[float, float, float]:
    """Bound the objective over the feasible points of the box that reach `cutoff`.

    Returns the bound, an estimate of the best feasible value near the most promising point,
    and the part of the gap that more tangents would close. That part is negative if the whole
    gap is rounding. Unless the bound is within `allowance` of the cutoff, the variables' blame
    has been worked out.
    """
    n, least, box, point, frame = tape.n, work.least, work.box, work.point, work.frame
    if not _narrow(tape, work, cutoff):
        return np.inf, np.inf, 0.0
    for j in range(n):
        point[j] = box[2, j] = (box[0, j] + box[1, j]) / 2
        _fit(work, lp, j, box[0, j], box[1, j])
    if not relax(tape, work):
        return np.inf, np.inf, 0.0
    bound, hi = _objective_range(tape, least)
    count = _first_rows(tape, work, lp, max(bound, -HUGE), hi, False)
    ceiling, linear = _largest_row(tape, work.forms[:, 0, n]), 0.0
    estimate = np.inf
    if ceiling < cutoff and _at_point(tape, point, work.exact) < cutoff:
        estimate = _largest_row(tape, work.exact[:, 0])
    is_first_point = estimate < cutoff == np.inf  # A more promising one may not be feasible.
    for turn in range(4 + 8 * n):
        if bound >= cutoff - allowance:
            break
        found = solve(lp, count, turn % _WARM_TURNS > 0)
        if found == np.inf:
            return np.inf, np.inf, 0.0
        if bound > -HUGE:
            bound = max(bound, frame[0, n] + frame[1, n] * found)
        _follow_lp(work, lp, count)
        if bound >= cutoff - allowance:
            break
        value = _at_point(tape, point, work.exact)
        if not relax(tape, work):
            return np.inf, np.inf, 0.0
        bound = max(bound, _objective_range(tape, least)[0])
        value, linear, curved, noise = _weigh(tape, work, lp, count, value, bound, cutoff)
        if not is_first_point and (value < estimate or linear + curved <= 8 * noise):
            estimate = value
            for j in range(n):
                box[2, j] = point[j]
        # Beside a pole, the LP's unit is so large that everything passes for rounding.
        if linear + curved <= 8 * noise and hi < HUGE:
            if 8 * noise <= allowance or linear + curved <= 8 * _noise_nearby(tape, work):
                return bound, estimate, -1.0
            _at_point(tape, point, work.exact)
        # No number of tangents lifts the bound above the relaxation at a point that it admits.
        ceiling = min(ceiling, _largest_row(tape, work.forms[:, 0, n]))
        linear = min(linear, max(ceiling - bound, 0.0))
        # Tangents are worth more rounds if they alone may close the box.
        may_close = bound + linear >= cutoff - allowance
        worthwhile = 0.1 * curved if may_close else 2.0 * curved
        if linear <= max(worthwhile, 0.1 * allowance):
            break
        before = count
        for k in range(tape.goals, len(least)):
            if work.forms[k, 0, n] > (bound if k < tape.limits else 0.0):
                count = _add_row(tape, work, lp, k, count)
        if count == before:
            break
    if bound < cutoff - allowance:
        blame(tape, work)
    return bound, estimate, linear


@routine
def _noise_nearby(tape: Tape, work: Work) -> float:
    """The rounding of the objective at other points of the box. At the foot of a root it is far
    larger than anywhere around, and then says nothing of how close a bound can get."""
    exact, box, least = work.exact, work.box, np.inf
    for side in range(2):
        for j in range(tape.n):
            share = (_GOLDEN * (j + 1)) % 1
            z = box[side, j] + share * (box[1 - side, j] - box[side, j])
            exact[j, 0], exact[j, 1] = z, -z
        if forward(tape, exact):
            noise = 0.0
            for k in range(tape.goals, tape.limits):
                noise = max(noise, -exact[k, 0] - exact[k, 1])
            for k in range(tape.limits, len(exact)):
                noise -= work.mass[k, 0] * (exact[k, 0] + exact[k, 1])
            least = min(least, noise)
    return least


@routine
def _follow_lp(work: Work, lp: DenseProgram, count: int) -> None:
    """Shrink the box by the LP's rows and their combination, and move the point to its solution."""
    box, least = work.box, work.least
    for i in range(count + 1):
        squeeze(lp, i)
    for j in range(len(work.point)):
        centre, unit = work.frame[0, j], work.frame[1, j]
        slack = 2 * PAD * (abs(centre) + unit)
        box[0, j] = max(box[0, j], centre + unit * lp.box[0, j] - slack)
        box[1, j] = max(min(box[1, j], centre + unit * lp.box[1, j] + slack), box[0, j])
        least[j, 0], least[j, 1] = box[0, j], -box[1, j]
        work.point[j] = min(max(centre + unit * lp.x[j], box[0, j]), box[1, j])


@routine
def _weigh(
    tape: Tape, work: Work, lp: DenseProgram, count: int, value: float, bound: float, cutoff: float
) -> tuple[float, float, float, float]:
    """Weigh the goals and limits by the LP's multipliers, into `work.mass`.

    Returns the Lagrangian at the point, and three parts of the gap: from too few tangents, from
    the chords, and, if the point is feasible, from rounding.
    """
    n, exact, forms, mass = tape.n, work.exact, work.forms, work.mass
    unit = work.frame[1, n]
    for k in range(tape.goals, len(exact)):
        mass[k, 0] = mass[k, 1] = 0.0
    for i in range(count):
        mass[int(work.origins[i, 0]), 0] += lp.duals[i] * unit / work.origins[i, 1]
    if value == np.inf:
        return np.inf, HUGE, HUGE, 0.0
    top, relaxed = tape.goals, -HUGE
    for k in range(tape.goals, tape.limits):
        relaxed = max(relaxed, forms[k, 0, n])
        top = k if exact[k, 0] > exact[top, 0] else top
    mass[top, 0] = max(mass[top, 0], 0.5)
    linear, curved = max(relaxed - bound, 0.0), max(value - max(relaxed, bound), 0.0)
    noise = -exact[top, 0] - exact[top, 1]
    stake = cutoff - bound if cutoff - bound < HUGE else max(unit, LEAST_STAKE)
    for k in range(tape.limits, len(exact)):
        value += mass[k, 0] * exact[k, 0]
        if exact[k, 0] > -2 * (exact[k, 0] + exact[k, 1]):
            mass[k, 0] = max(mass[k, 0], stake / (exact[k, 0] + _spread(work, k)))
            noise = -np.inf
        if mass[k, 0] > 0:
            linear += mass[k, 0] * max(forms[k, 0, n], 0.0)
            curved += mass[k, 0] * max(exact[k, 0] - max(forms[k, 0, n], 0.0), 0.0)
            noise -= mass[k, 0] * (exact[k, 0] + exact[k, 1])
    return value, min(linear, HUGE), curved, noise


@routine
def restore(tape: Tape, work: Work, lp: DenseProgram, domain: Array) -> float:
    """Move the point onto the feasible set by Newton's method, and return its value or infinity.

    `domain` holds the bounds of the variables. Each step solves the linearised problem in a box
    that is about as small as the violation allows.
    """
    n, least, point, forms = tape.n, work.least, work.point, work.forms
    previous, stalls = np.inf, 0
    for _ in range(60):
        value = _at_point(tape, point, least)
        worst = 0.0
        for k in range(tape.limits, len(least)):
            worst = max(worst, least[k, 0])
        if worst == 0 or value == np.inf:
            return value
        if not relax(tape, work):
            break
        radius, distance, share, far = 0.0, 0.0, 0.0, MODERATE
        for j in range(n):
            far = max(far, abs(point[j]))
        for k in range(tape.limits, len(least)):
            # A minorant's allowance for rounding is wider than the band that counts as feasible.
            forms[k, 0, n] = (3 * least[k, 0] - least[k, 1]) / 4
            if least[k, 0] > 0:
                wide, near, terms = TINY, TINY, 0.0
                for j in range(n):
                    width = domain[1, j] - domain[0, j]
                    wide += abs(forms[k, 0, j]) * width
                    near += abs(forms[k, 0, j]) * (min(width, 1.0) + _DIGITS * abs(point[j]))
                    terms += abs(forms[k, 0, j] * point[j])
                share = max(share, least[k, 0] / (near * MODERATE / far + 100 * terms))
                radius = max(radius, least[k, 0] / wide)
                distance = max(distance, least[k, 0] / near)
        # Far out, a point can be near a constraint and still miss it by much of its terms.
        if distance <= ON_CONSTRAINT and (share <= ON_CONSTRAINT or stalls > 1):
            return value
        if radius > 0.8 * previous:
            stalls += 1
        if stalls > 2 or radius > 1:
            break
        previous, found, widening = radius, np.inf, 1.1
        while found == np.inf and radius <= 1:
            radius, widening = radius * widening, 3.0
            for j in range(n):
                step = radius * (domain[1, j] - domain[0, j])
                lo, hi = max(point[j] - step, domain[0, j]), min(point[j] + step, domain[1, j])
                _fit(work, lp, j, lo, hi)
            found = solve(lp, _first_rows(tape, work, lp, value, value, True), False)
        if found == np.inf:
            break
        for j in range(n):
            point[j] = min(max(point[j] + work.frame[1, j] * lp.x[j], domain[0, j]), domain[1, j])
    return np.inf
