"""`minimize` and `maximize`: check the arguments, state the problem, run a method."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from .. import _budget
from .._arrays import Array
from .._output import PathLike
from ..errors import AccuracyError
from ..formulas.constraint import Constraint, excess_of
from ..formulas.formula import Formula
from ..functions.interface import ConvexFunction, DCFunction, as_difference
from ..polyhedra.polyhedron import Polyhedron, checked_polyhedron
from ..result import Result, Status, named
from . import choice
from .judge import judged
from .log import counted, logged
from .model.centring import centred
from .model.inverse import Inverse
from .model.presolve import presolve
from .model.problem import Problem
from .model.rewriting import Formulas
from .model.substitution import substituted
from .model.translate import as_objective, checked_arguments, space_of_problem, translated
from .model.turning import turned
from .options import Callback, Options
from .search import Search
from .starting import try_start
from .tree.direct import as_written


def minimize(
    f: Any,
    subject_to: Any = (),
    *,
    method: str = "auto",
    prune: bool = True,
    tol: float | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    memory_limit: float | None = None,
    subdivision: str | None = None,
    engine: str = "auto",
    proof: PathLike | None = None,
    start: Any = None,
    verbose: bool = False,
) -> Result:
    """Find the global minimum of f = g - h, with a bound.

    `f` is a formula, a `DCFunction`, a convex function, or a number to ask for a feasible point.
    `subject_to` holds polyhedra and constraints. `method` names the algorithm; with `prune=False`,
    "primal" and "dual" enumerate every vertex. `engine="benson"` runs those two exactly as
    published, and `engine="cdd"` with exact cdd's vertices. `tol` is the relative gap that counts
    as closed. `time_limit` is in seconds and `memory_limit` in megabytes. `callback` gets a
    `Progress` at each iteration, and ends the run by returning true. `subdivision` is how the
    methods on simplices divide one: "bisection", "lambda-bisection" or "lambda-radial". `proof`
    names a file for a proof that `verify` checks in exact arithmetic. `start` is a point to try
    first, or an earlier result, and `verbose` writes a log to standard error.

    >>> from polydc import Polyhedron, PolyhedralFunction, Quadratic
    >>> h = PolyhedralFunction.max_affine([[1], [-3]], [0, 0])
    >>> result = minimize(Quadratic([[1]]) - h, Polyhedron.box([-1], [1]))
    >>> str(result.status), result.x.tolist(), result.value
    ('optimal', [-1.0], -2.0)
    """
    options = Options(
        method, prune, tol, time_limit, callback, memory_limit, subdivision, engine, verbose
    )
    return _optimize(f, subject_to, 1, options, proof, start)


def maximize(
    f: Any,
    subject_to: Any = (),
    *,
    method: str = "auto",
    prune: bool = True,
    tol: float | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    memory_limit: float | None = None,
    subdivision: str | None = None,
    engine: str = "auto",
    proof: PathLike | None = None,
    start: Any = None,
    verbose: bool = False,
) -> Result:
    """Find the global maximum of f. The arguments are those of `minimize`.

    The result's `bound` is then an upper bound.
    """
    options = Options(
        method, prune, tol, time_limit, callback, memory_limit, subdivision, engine, verbose
    )
    return _optimize(f, subject_to, -1, options, proof, start)


def _optimize(
    f: Any, subject_to: Any, sign: int, options: Options, proof: Any, start: Any
) -> Result:
    constraints = listed(subject_to)
    f = as_objective(f, constraints)
    start = start.x if isinstance(start, Result) else start
    has_space = isinstance(f, Formula) or any(not isinstance(c, Polyhedron) for c in constraints)
    space = space_of_problem(f, constraints) if has_space or start is not None else None
    first = None if space is None or start is None else space.spread(start, "start", np.nan)

    def attempt(options: Options, own: Any, rest: list[Any], inverse: Inverse) -> Result:
        state = partial(stated, own, rest, sign, options.needs_parts)
        return solve(state, options, sign, first, inverse)

    @quiet_overflow(has_space)
    def run(options: Options) -> Result:
        with _budget.limited(options.time_limit, options.memory_limit):
            rewritten = _rewritten(f, constraints, sign, options, options.engine == "auto")
            if not rewritten[2].is_shift:
                return attempt(options, *rewritten)
            # Near the origin, the rounding of far data can seem to leave no point.
            with suppress(AccuracyError):
                result = attempt(options, *rewritten)
                if result.x is not None or result.status is Status.STOPPED:
                    return result
            return attempt(options, *_rewritten(f, constraints, sign, options, may_move=False))

    def run_and_prove(options: Options) -> Result:
        from ..proofs import programs, statement
        from ..proofs.request import Request

        request = Request.of(proof)
        arguments = checked_arguments(f, constraints)
        with _budget.limited(options.time_limit, options.memory_limit):
            prove = request.prepared(
                lambda: programs.task(statement.stated(f, *arguments, sign), options.tol)
            )
            return prove(run(options))

    title = partial(_title, f, constraints, sign)
    result = logged(options, title, run if proof is None else run_and_prove)
    return result if space is None else named(result, space.blocks)


def _rewritten(
    f: Any, constraints: list[Any], sign: int, options: Options, may_move: bool
) -> tuple[Any, list[Any], Inverse]:
    """The formulas in the variables that suit the methods, and the way back."""
    if not isinstance(f, Formula):
        return f, constraints, Inverse()
    constraints = checked_arguments(f, constraints)[1]
    if not all(isinstance(c, Constraint) for c in constraints):
        return f, constraints, Inverse()
    formulas, inverse = Formulas(f, constraints), Inverse()
    if not options.needs_parts and (found := substituted(formulas)):
        formulas, inverse = found
    if may_move and (found := turned(formulas, sign) or centred(formulas, sign)):
        formulas, inverse = found[0], found[1].then(inverse)
    return formulas.f, list(formulas.constraints), inverse


def quiet_overflow(has_formulas: bool) -> np.errstate:
    """Far out on an endless range, a formula overflows as a matter of course."""
    return np.errstate(all="ignore") if has_formulas else np.errstate(under="ignore")


def _title(f: Any, subject_to: list[Any], sign: int) -> str:
    space, constraints = checked_arguments(f, subject_to)
    rows = sum(excess_of(c)[0].size for c in constraints if isinstance(c, Constraint))
    sets = sum(isinstance(c, Polyhedron) for c in constraints)
    text = f"{'minimising' if sign > 0 else 'maximising'} over {counted(space.n, 'variable')}"
    return f"{text}, with {counted(rows + sets, 'constraint')}"


def solve(
    state: Callable[[], Problem],
    options: Options,
    sign: int = 1,
    start: Array | None = None,
    earlier: Inverse | None = None,
) -> Result:
    """The one way through: state, presolve, choose and search, undo and judge.

    `earlier` undoes what was done to the formulas before they were stated.
    """
    with _budget.limited(options.time_limit, options.memory_limit) as budget:
        budget.takes_shortcuts &= options.engine == "auto"
        with _budget.untimed():
            problem, inverse = presolve(state())
        inverse = inverse if earlier is None else inverse.then(earlier)
        search = Search(problem, options.tol, options.callback, sign, inverse)

        def run(search: Search) -> None:
            if start is not None:
                try_start(search, inverse.of_start(start))
            choice.run(search, options)

        return judged(search, run)


def stated(f: Any, subject_to: Any, sign: int, needs_parts: bool = True) -> Problem:
    """The problem of minimising sign * f."""
    constraints = listed(subject_to)
    if not isinstance(f, ConvexFunction | DCFunction) or not all(
        isinstance(P, Polyhedron) for P in constraints
    ):
        return translated(f, constraints, sign, None if needs_parts else as_written)
    domains = [checked_polyhedron(P, f"subject_to[{i}]", f.n) for i, P in enumerate(constraints)]
    return Problem.of(as_difference(f).signed(sign), domains)


def listed(subject_to: Any) -> list[Any]:
    """The constraints as a list. A single one needs none."""
    if subject_to is None:
        return []
    is_many = isinstance(subject_to, Iterable) and not isinstance(subject_to, Polyhedron | str)
    return list(subject_to) if is_many else [subject_to]
