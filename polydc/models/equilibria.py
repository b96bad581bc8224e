"""Constraints of complementarity type: Horst and Thoai's Section 3.1."""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from ..formulas.formula import Formula
from ..formulas.operations import minimum, vector
from ..result import Result
from ..solvers.minimize import listed, minimize


def complementarity(f: Any, u: Any, v: Any, subject_to: Any = (), **options: Any) -> Result:
    """Minimise f where the vector formulas u and v are non-negative, and u'v = 0.

    Given the signs, that says min(u, v) <= 0, which is reverse convex if u and v are concave.

    >>> from polydc import variables
    >>> x, y = variables(2, 0, 5)
    >>> complementarity((x - 2) ** 2 + (y - 1) ** 2, x, y).x.round(3).tolist()
    [2.0, 0.0]
    """
    u, v = (vector(side if isinstance(side, list | tuple) else [side]) for side in (u, v))
    if not (isinstance(u, Formula) and isinstance(v, Formula)):
        raise InputError("u and v must be formulas, or lists of them")
    if u.shape != v.shape:
        raise InputError(f"u has {len(u)} entries, but v has {len(v)}")
    return minimize(f, [*listed(subject_to), u >= 0, v >= 0, minimum(u, v) <= 0], **options)
