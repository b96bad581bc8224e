"""`minimize` and `maximize`: check the arguments, state the problem, run a method."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from .. import _budget
from .._output import PathLike
from ..functions.interface import ConvexFunction, DCFunction, as_difference
from ..polyhedra.polyhedron import Polyhedron, checked_polyhedron
from ..result import Result
from . import choice
from .judge import judged
from .model.presolve import presolve
from .model.problem import Problem
from .model.translate import checked_arguments, translated
from .options import Callback, Options
from .search import Search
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
) -> Result:
    """Find the global minimum of f = g - h, with a bound.

    `f` is a formula, a `DCFunction` or a convex function, and `subject_to` holds polyhedra and
    constraints. `method` names the algorithm; with `prune=False`, "primal" and "dual" enumerate
    every vertex. `engine="benson"` runs those two exactly as published, and `engine="cdd"` with
    exact cdd's vertices. `tol` is the relative gap that counts as closed. `time_limit` is
    in seconds and `memory_limit` in megabytes. `callback` gets a `Progress` at each iteration,
    and ends the run by returning true. `subdivision` is how the methods on simplices divide one:
    "bisection", "lambda-bisection" or "lambda-radial". `proof` names a file for a proof
    that `verify` checks in exact arithmetic.

    >>> from polydc import Polyhedron, PolyhedralFunction, Quadratic
    >>> h = PolyhedralFunction.max_affine([[1], [-3]], [0, 0])
    >>> result = minimize(Quadratic([[1]]) - h, Polyhedron.box([-1], [1]))
    >>> str(result.status), result.x.tolist(), result.value
    ('optimal', [-1.0], -2.0)
    """
    options = Options(method, prune, tol, time_limit, callback, memory_limit, subdivision, engine)
    return _optimize(f, subject_to, 1, options, proof)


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
) -> Result:
    """Find the global maximum of f. The arguments are those of `minimize`.

    The result's `bound` is then an upper bound.
    """
    options = Options(method, prune, tol, time_limit, callback, memory_limit, subdivision, engine)
    return _optimize(f, subject_to, -1, options, proof)


def _optimize(f: Any, subject_to: Any, sign: int, options: Options, proof: Any) -> Result:
    if proof is None:
        return solve(lambda: stated(f, subject_to, sign, options.needs_parts), options, sign)
    from ..proofs import programs, statement
    from ..proofs.request import Request

    request = Request.of(proof)
    space, constraints = checked_arguments(f, listed(subject_to))
    with _budget.limited(options.time_limit, options.memory_limit):
        prove = request.prepared(
            lambda: programs.task(statement.stated(f, space, constraints, sign), options.tol)
        )
        return prove(_optimize(f, constraints, sign, options, None))


def solve(state: Callable[[], Problem], options: Options, sign: int = 1) -> Result:
    """The one way through: state, presolve, choose and search, undo and judge."""
    with _budget.limited(options.time_limit, options.memory_limit) as budget:
        budget.takes_shortcuts &= options.engine == "auto"
        with _budget.untimed():
            problem, inverse = presolve(state())
        search = Search(problem, options.tol, options.callback, sign, inverse)
        return judged(search, lambda search: choice.run(search, options))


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
