"""The presolve of Benson's LPs keeps a program's image, and makes the LPs smaller."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from polydc.molp.elimination import eliminated
from polydc.molp.program import Program


def least(program, cost):
    rows = LinearConstraint(program.A, program.row_lower, program.row_upper)
    found = milp(cost @ program.image, constraints=rows, bounds=(program.lower, program.upper))
    return found.fun + cost @ program.offset if found.status == 0 else None


@pytest.mark.parametrize("seed", range(20))
def test_the_image_stays(seed):
    rng = np.random.default_rng(seed)
    A = np.zeros((14, 10))
    for i, row in enumerate(A):
        columns = rng.choice(10, 2 if i < 3 else 3, replace=False)
        row[columns] = rng.integers(1, 5, len(columns)) * rng.choice([-1, 1], len(columns))
    point, room = rng.integers(-2, 3, 10), np.where(np.arange(14) < 3, 0.0, 4.0)
    reach = rng.choice([0.0, 3.0, np.inf], 10, p=[0.1, 0.4, 0.5])
    limits = A @ point - room, A @ point + room, point - reach, point + reach
    image = sparse.csr_array(rng.integers(-3, 4, (3, 10)).astype(float))
    program = Program(image, rng.normal(size=3), sparse.csr_array(A), *limits)
    smaller = eliminated(program)
    assert smaller.A.shape[0] < 14
    for cost in rng.normal(size=(6, 3)):
        assert least(smaller, cost) == pytest.approx(least(program, cost), abs=1e-8)
