"""One call of cddlib. Run as a script, it does the same for pickled rows, and needs no polydc.

cddlib cannot be interrupted, so only a process of its own can be held to a limit.
"""

from __future__ import annotations

import pickle
import sys
from contextlib import suppress
from fractions import Fraction
from importlib import import_module
from typing import Any

Found = tuple[list[list[Fraction]], set[int]]


def generators(rows: list[list[int]]) -> Found:
    """The generators of {y : b + a'y >= 0 for each row (b, a)}, and which of them are lines."""
    library: Any = import_module("cdd.gmp")

    given = library.matrix_from_array(rows, rep_type=library.RepType.INEQUALITY)
    found = library.copy_generators(library.polyhedron_from_matrix(given))
    return found.array, set(found.lin_set)


if __name__ == "__main__":
    given_rows, most_bytes, sys.path[:] = pickle.load(sys.stdin.buffer)
    with suppress(ImportError, ValueError, OSError):  # Not every system has such a limit.
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
    pickle.dump(generators(given_rows), sys.stdout.buffer)
