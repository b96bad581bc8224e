"""The branch and bound that all trees share, on a relaxation that is written here."""

import heapq
import itertools
import math

import numpy as np
import pytest
from scipy import sparse

import polydc as dc
from polydc.lp.program import LinearProgram
from polydc.solvers.judge import judged
from polydc.solvers.minimize import stated
from polydc.solvers.search import Search
from polydc.solvers.tree.branching import branch_and_bound
from polydc.solvers.tree.linear import LinearRelaxation
from polydc.solvers.tree.queue import Queue


def test_the_queue_agrees_with_heapq():
    rng, queue, peer = np.random.default_rng(0), Queue(np.array([[-np.inf]])), [-np.inf]
    for _ in range(300):
        bounds, nodes = queue.take(rng.integers(5), 7.0)
        assert bounds.tolist() == nodes[:, 0].tolist() == [heapq.heappop(peer) for _ in bounds]
        assert (bounds < 7).all()
        new = rng.integers(0, 20, rng.integers(6)) / 2
        queue.add(new, new[:, None], math.inf)
        for bound in new:
            heapq.heappush(peer, bound)
        assert (len(queue), queue.lowest) == (len(peer), min(peer, default=math.inf))


def test_a_full_queue_drops_beaten_nodes_and_keeps_their_bound():
    queue, bounds = Queue(np.zeros(0)), np.random.default_rng(0).permutation(100) * 1.0
    queue.add(bounds, bounds, math.inf)
    queue.add(np.array([3.5]), [3.5], 10.0)
    assert (len(queue.nodes), queue.settled) == (100, 10)
    assert queue.take(100)[1].tolist() == sorted([*range(10), 3.5])


class McCormick(LinearRelaxation):
    """For x'Qy + q'x with x in {0, 1}^n and y in [0, 1]^n, the LP's last columns are x_i y_j."""

    def __init__(self, search, Q, q, least_sum):
        n, self.n = len(Q), len(Q)
        X, Y, Z = np.repeat(np.eye(n), n, axis=0), np.tile(np.eye(n), (n, 1)), np.eye(n * n)
        A = np.block(
            [[X, 0 * Y, -Z], [0 * X, Y, -Z], [-X, -Y, Z], [np.ones(n), 0 * Y[0], 0 * Z[0]]]
        )
        low = np.repeat([0, 0, -1, least_sum], [n * n] * 3 + [1])
        ones = np.ones(A.shape[1])
        lp = LinearProgram(sparse.csr_array(A), low, low + np.inf, 0 * ones, ones)
        lp.set_cost(np.concatenate([q, np.zeros(n), Q.ravel()]))
        super().__init__(search, lp, np.arange(n), np.array([np.zeros(n), np.ones(n)]))

    def bound(self, box):
        return self.solve()

    def split(self, box):
        free = np.flatnonzero(box[0] < box[1])[:1]
        halves = [box.copy(), box.copy()]
        halves[0][1, free], halves[1][0, free] = 0, 1
        return halves if len(free) else []

    def point(self):
        return self.lp.x[: 2 * self.n]


def bilinear(seed, least_sum=0, most_nodes=math.inf):
    rng, n, bounds = np.random.default_rng(seed), 8, []
    Q, q, z = rng.normal(size=(n, n)), rng.normal(size=n), dc.variables(2 * n, 0, 1)
    problem = stated(z[:n] @ Q @ z[n:] + q @ z[:n], [], 1)

    def solve(search):
        branch_and_bound(McCormick(search, Q, q, least_sum), [search.offer], most_nodes)

    result = judged(Search(problem, 1e-9, lambda now: bounds.append(now.bound)), solve)
    corners = np.array([*itertools.product([0, 1], repeat=n)])
    return result, bounds, (np.minimum(corners @ Q, 0).sum(axis=1) + corners @ q).min()


@pytest.mark.parametrize("seed", range(4))
def test_a_new_relaxation_agrees_with_enumeration(seed):
    result, bounds, least = bilinear(seed)
    assert result.status == "optimal" and result.value == pytest.approx(least, rel=1e-9)
    assert bounds == sorted(bounds) and result.bound <= least + 1e-14


def test_a_limit_on_the_nodes_leaves_a_valid_bound():
    result, _, least = bilinear(0, most_nodes=1)
    assert result.status != "optimal" and -np.inf < result.bound < least <= result.value + 1e-14


def test_a_tree_without_feasible_nodes_proves_infeasibility():
    assert bilinear(0, least_sum=9)[0].status == "infeasible"
