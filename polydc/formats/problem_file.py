"""What any file of a problem is read into."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arrays import Array, Shape
from .._output import check_writable
from ..errors import InputError
from ..formulas.constraint import Constraint
from ..formulas.declaring import formula_of
from ..formulas.formula import Formula
from ..formulas.graph import Linear
from ..formulas.space import Space
from ..functions.interface import DCFunction
from ..result import Result, named
from ..solvers.minimize import maximize, minimize
from ..solvers.options import Options


@dataclass(frozen=True, eq=False)
class ProblemFile:
    """What a problem file states. `variables` maps each name to its formula, in the order of x.

    `start` is the file's starting point, if it has one, with NaN where it gives no value.
    """

    path: str
    sense: str
    objective: Formula | DCFunction
    subject_to: tuple[Constraint, ...]
    variables: dict[str, Formula]
    start: Array | None = field(default=None, kw_only=True)

    def solve(self, **options: Any) -> Result:
        """Minimise or maximise the objective, with the options of `minimize`."""
        Options(**{name: options[name] for name in options if name not in ("proof", "start")})
        if isinstance(options.get("proof"), str | os.PathLike):
            check_writable(options["proof"], [self.path])
        with within(self.path):
            solver = minimize if self.sense == "minimize" else maximize
            options.setdefault("start", self.start)
            result = solver(self.objective, self.subject_to, **options)
        return named(result, {name: own.shape for name, own in self.variables.items()})


def assembled(
    path: str,
    names: Sequence[str],
    bounds: Array,
    sense: str,
    objective: Linear,
    rows: Sequence[Linear],
    limits: Array,
    start: Array | None = None,
) -> ProblemFile:
    """A model of scalar variables, which are x[0], x[1] and so on if there are no `names`.

    `bounds` holds the variables' lower and upper ends as two rows, and `limits` those of the rows.
    """
    (lower, upper), n = bounds, bounds.shape[1]
    for what, (low, high) in ("variable", bounds), ("constraint", limits):
        if (wrong := (low == np.inf) | (high == -np.inf)).any():
            raise InputError(
                f"{what} {wrong.argmax()} has a bound that is infinite on the wrong side"
            )
    crossed = np.flatnonzero(lower > upper)  # Such a model is infeasible, and no mistake.
    blocks: dict[str, Shape] = dict.fromkeys(names, ()) if names else {"x": (n,)}
    x = formula_of(space := Space(blocks, np.minimum(lower, upper), upper))
    subject_to = [x[k] >= lower[k] for k in crossed]
    for u, low, high in zip(rows, *limits.tolist(), strict=True):
        excesses = [u - high] if high < np.inf else []
        excesses += [-u + low] if -np.inf < low != high else []
        subject_to += [Constraint(Formula(space, [v], ()), low == high) for v in excesses]
    variables = dict(zip(names, x, strict=True)) if names else {"x": x}
    f = Formula(space, [objective], ())
    return ProblemFile(path, sense, f, tuple(subject_to), variables, start=start)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put the place before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
