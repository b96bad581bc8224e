"""`auto` beside every method that could have been named, over class, size and constraints."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import polydc as dc

from .harness import Report, duration, timed

FACTOR, SLACK, SECONDS = 3.0, 0.2, 5.0
NAMED = [{"method": name} for name in ("primal", "dual", "covering", "rectangular", "mip")]
NAMED += [{"method": name, "prune": False} for name in ("primal", "dual")]

Draw = Callable[..., np.ndarray]
CLASSES: dict[str, Callable[[dc.Formula, Draw], dc.Formula]] = {
    "a parabola less kinks": lambda x, draw: (
        dc.sum_squares(np.tri(x.n) @ x) - dc.sum(abs(draw(x.n, x.n) @ x))
    ),
    "a parabola less many kinks": lambda x, draw: (
        3 * dc.sum_squares(x) - dc.sum(abs(draw(4 * x.n, x.n) @ x + draw(4 * x.n) / 2))
    ),
    "a parabola less maxima": lambda x, draw: (
        dc.sum_squares(x) - dc.sum(dc.maximum(draw(x.n // 2, 4, x.n) @ x, axis=1))
    ),
    "a parabola and kinks less kinks": lambda x, draw: (
        dc.sum_squares(x) + dc.norm(x - draw(x.n) / 2, 1) - dc.sum(abs(draw(x.n, x.n) @ x))
    ),
    "kinks less kinks": lambda x, draw: (
        dc.sum(abs(draw(x.n, x.n) @ x - 1)) - dc.sum(abs(draw(x.n, x.n) @ x))
    ),
    "kinks less a quadratic": lambda x, draw: (
        dc.sum(abs(draw(x.n, x.n) @ x - 1)) - dc.sum_squares(draw(x.n // 2, x.n) @ x) / 4
    ),
    "concave, of rank 3": lambda x, draw: draw(x.n) @ x - dc.sum_squares(draw(3, x.n) @ x),
    "concave, of full rank": lambda x, draw: draw(x.n) @ x - dc.sum_squares(draw(x.n, x.n) @ x),
    "indefinite": lambda x, draw: x @ draw(x.n, x.n) @ x + draw(x.n) @ x,
    "indefinite, with kinks": lambda x, draw: (
        x @ draw(x.n, x.n) @ x + dc.maximum(draw(3, x.n) @ x) - dc.sum(abs(draw(3, x.n) @ x))
    ),
    "smooth": lambda x, draw: dc.sum(dc.exp(x)) - dc.sum((draw(2, x.n) @ x) ** 4) / x.n**2,
}
CONSTRAINTS: dict[str, Callable[[dc.Formula, Draw], list]] = {
    "a box": lambda x, draw: [],
    "rows": lambda x, draw: [draw(x.n // 2, x.n) @ x <= 0.3 * x.n**0.5],
    "equations": lambda x, draw: [draw(2, x.n) @ (x - 0.1) == 0],
}


def cases(quick: bool) -> Iterator[tuple[str, Callable[..., dc.Result]]]:
    for kind, n, limits in itertools.product(
        CLASSES, (4, 10) if quick else (4, 7, 10, 16), CONSTRAINTS
    ):
        rng, x = np.random.default_rng([n, len(kind)]), dc.variables(n, -1, 1)

        def draw(*shape: int, rng: np.random.Generator = rng) -> np.ndarray:
            return rng.normal(size=shape)

        f, constraints = CLASSES[kind](x, draw), CONSTRAINTS[limits](x, draw)
        yield f"{kind}, n = {n}, {limits}", partial(dc.minimize, f, constraints)


def seconds_to_prove(solve: Callable[..., dc.Result], limit: float) -> tuple[float, dc.Result]:
    seconds, result = timed(partial(solve, time_limit=limit))
    if seconds > 1.5 * limit or (result.status == "optimal" and seconds > SLACK):
        seconds, result = timed(partial(solve, time_limit=limit))  # It may have loaded a kernel.
    return seconds if result.status == "optimal" else np.inf, result


def run(report: Report) -> None:
    """A named method gets only the time in which it would make `auto` miss the target."""
    within = total = 0
    for case, solve in cases(report.quick):
        if not report.wants(case):
            continue
        ours, result = seconds_to_prove(solve, SECONDS)
        limit, winners = (min(ours, SECONDS) - SLACK) / FACTOR, []
        for options in NAMED if limit > 0 else ():
            try:
                seconds, other = seconds_to_prove(partial(solve, **options), limit)
            except dc.InputError:
                continue
            if seconds < limit:
                report.agree(case, result.bound, min(result.bound, other.value))
                winners.append(f"{' '.join(map(str, options.values()))} {duration(seconds)}")
        within, total = within + (not winners), total + 1
        faster = f"; but {', '.join(winners)}" * bool(winners)
        report.note(f"{case}: {duration(ours)} by {result.route}{faster}")
    if total:
        report.target("auto within three times the best choice", within, "cases", least=total)
