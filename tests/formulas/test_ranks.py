"""Rewritten order statistics keep their values, and lose their cancelling parts."""

import itertools

import numpy as np
import pytest

import polydc as dc
from polydc.formulas import graph
from polydc.formulas.evaluation import Evaluation
from polydc.formulas.ranks import uncancelled
from polydc.formulas.symbolic import root_of


@pytest.mark.parametrize(("size", "k"), [(n, k) for n in range(3, 7) for k in range(1, n + 1)])
def test_the_values_are_those_of_sorting(size, k):
    X = np.random.default_rng([size, k]).integers(-3, 4, (200, size)) / 2
    x = dc.variables(size)
    for own, weight in itertools.product([0, 1, -1], [1, -2]):
        f = weight * (dc.kth_largest(dc.sin(x), k) - own * dc.sin(x[1])) + np.median(x)
        (root,) = uncancelled([root_of(f)])
        truth = weight * (np.sort(np.sin(X))[:, -k] - own * np.sin(X[:, 1])) + np.median(X, axis=1)
        assert Evaluation([root], size).values(X)[:, 0] == pytest.approx(truth, abs=1e-14)


def test_no_sum_of_largest_entries_is_left_of_a_short_vector():
    (root,) = uncancelled([root_of(dc.kth_largest(dc.variables(4), 2))])
    assert all(atom.function is None for atom in graph.ordered([root]))


def test_a_level_objective_is_proven():
    x = dc.variables(1, 1, 2)[0]
    result = dc.minimize(dc.maximum(dc.sin(x), dc.cos(x) - 1) - dc.sin(x))
    assert (result.status, result.value) == ("optimal", 0)
