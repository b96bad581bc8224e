"""CVXPY's variables, as blocks of polydc's."""

from __future__ import annotations

from typing import Any

import numpy as np
from cvxpy.error import SolverError
from scipy import sparse

from .._arrays import Array, Shape, dense
from ..errors import InputError
from ..formulas.formula import Formula

_UNDERSTOOD = ("nonneg", "nonpos", "pos", "neg", "bounds", "symmetric", "diag", "sparsity")


class NotSupported(InputError, SolverError):
    """The model holds something that formulas cannot state."""


class Unknown:
    """A variable. `places` gives each entry's place in its block, or -1 if it is always zero."""

    def __init__(self, variable: Any) -> None:
        self.variable, given = variable, variable.attributes
        for name, value in given.items():
            if name not in _UNDERSTOOD and value is not None and value is not False:
                raise NotSupported(f"polydc has no {name} variables, and {variable.name()} is one")
        self.places: Array | None = None
        self.shape: Shape = variable.shape
        free: Any = getattr(variable, "sparse_idx", None)
        if given["symmetric"] or given["diag"]:
            free = (np.triu_indices if given["symmetric"] else np.diag_indices)(self.shape[0])
        if free is not None:
            self.places, self.shape = np.full(self.shape, -1), (len(free[0]),)
            self.places[tuple(free)] = np.arange(len(free[0]))
            if given["symmetric"]:
                self.places = np.maximum(self.places, self.places.T)

    def filled(self, block: Any) -> Any:
        """The variable's entries, from its block as a formula or as numbers."""
        return block if self.places is None else block[self.places] * (self.places >= 0)

    def signs(self, block: Formula) -> list[Any]:
        given = self.variable.attributes
        above, below = given["nonneg"] or given["pos"], given["nonpos"] or given["neg"]
        return [block >= 0.0 for _ in range(above)] + [block <= 0.0 for _ in range(below)]

    def value(self, block: Array) -> Any:
        found = np.array(self.filled(block.reshape(self.shape)) + 0.0)
        return (
            sparse.diags_array(block, format="csc") if self.variable.attributes["diag"] else found
        )

    def start(self) -> Array:
        """The block's present values, or NaN."""
        found, variable = np.full(self.shape, np.nan), self.variable
        is_sparse = getattr(variable, "sparse_idx", None) is not None
        if not is_sparse and variable.value is not None:
            value = np.asarray(dense(variable.value), float)
            if self.places is None:
                return value.ravel()
            found[self.places[self.places >= 0]] = value[self.places >= 0]
        return found.ravel()
