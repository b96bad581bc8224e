"""Small DC programs with integer data, and their optima in exact arithmetic, without polydc."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import cdd
import cdd.gmp
import numpy as np

Pieces = list[tuple[np.ndarray, np.ndarray]]
"""A sum of terms max(Dx + d)."""


@dataclass
class Program:
    """Minimise (|Fx|^2 + sum of g) - (|Gx|^2 + sum of h) subject to Ax <= a."""

    g: Pieces
    h: Pieces
    F: np.ndarray
    G: np.ndarray
    A: np.ndarray
    a: np.ndarray

    @property
    def n(self) -> int:
        return self.A.shape[1]

    def value(self, x: np.ndarray) -> float:
        g, h = (sum(max(D @ x + d) for D, d in terms) for terms in (self.g, self.h))
        return g - h + sum((self.F @ x) ** 2) - sum((self.G @ x) ** 2)

    def optimum(self) -> float:
        """+inf if no point is feasible, and -inf if the objective is unbounded."""
        if len(self.F):
            return self._by_faces()
        generators = self._epigraph()
        points = [row[1 : self.n + 1] for row in generators if row[0]]
        if not points:
            return math.inf
        flat = self.without_offsets()
        rays = [row[1 : self.n + 1] for row in generators if not row[0]]
        if any((self.G @ d).any() or flat.value(d) < 0 for d in rays):
            return -math.inf
        return float(min(map(self.value, points)))

    def without_offsets(self) -> "Program":
        """The program whose pieces pass through the origin: it shows the growth far out."""
        g, h = ([(D, 0 * d) for D, d in terms] for terms in (self.g, self.h))
        return Program(g, h, self.F, self.G, self.A, self.a)

    def _epigraph(self) -> list[np.ndarray]:
        """Exact generators (t, x, u) of {Ax <= a, u_i >= term i of g}; lines come both ways."""
        count = len(self.g)
        rows = [[b, *-row, *[0] * count] for row, b in zip(self.A, self.a, strict=True)]
        for unit, (D, d) in zip(np.eye(count, dtype=int), self.g, strict=True):
            rows += [[-b, *-row, *unit] for row, b in zip(D, d, strict=True)]
        exact = [[Fraction(int(v)) for v in row] for row in [*rows, [1] + [0] * (self.n + count)]]
        matrix = cdd.gmp.matrix_from_array(exact, rep_type=cdd.RepType.INEQUALITY)
        found = cdd.gmp.copy_generators(cdd.gmp.polyhedron_from_matrix(matrix))
        generators = [np.array(row, dtype=object) for row in found.array]
        return generators + [-generators[i] for i in found.lin_set]

    def _by_faces(self) -> float:
        """On a bounded set, the optimum is stationary on some face of some cell of g."""
        n, Q = self.n, 2 * (self.F.T @ self.F - self.G.T @ self.G)
        planes = [np.append(row, b) for row, b in zip(self.A, self.a, strict=True)]
        for D, d in self.g:
            pairs = itertools.combinations(range(len(d)), 2)
            planes += [np.append(D[i] - D[j], d[j] - d[i]) for i, j in pairs]
        planes = np.unique(planes, axis=0)
        choices = itertools.product(*(D for D, _ in self.g), *(-D for D, _ in self.h))
        slopes = np.unique([sum(choice) for choice in choices], axis=0)
        best = math.inf
        for count in range(n + 1):
            for rows in itertools.combinations(planes, count):
                E = np.reshape(rows, (count, n + 1))
                K = np.block([[Q, E[:, :n].T], [E[:, :n], np.zeros((count, count))]])
                if not (determinant := round(np.linalg.det(K))):
                    continue
                sides = np.vstack([-slopes.T, np.tile(E[:, n:], len(slopes))])
                # By Cramer's rule, the solutions times the determinant are integers.
                whole = np.rint(np.linalg.solve(K, sides)[:n].T * abs(determinant)).astype(int)
                for row in whole[(whole @ self.A.T <= self.a * abs(determinant)).all(axis=1)]:
                    if self.value(row / abs(determinant)) < best + 1e-9:
                        x = np.array([Fraction(int(v), abs(determinant)) for v in row])
                        best = min(best, self.value(x))
        return float(best)


def random_program(rng: np.random.Generator, curved_g: bool, curved_h: bool) -> Program:
    """Small integers make ties, duplicates and flat, unbounded or empty sets common."""
    n = int(rng.integers(1, 4 if curved_g else 7))
    size = int(rng.choice([1, 2, 5]))

    def entries(*shape: int) -> np.ndarray:
        return rng.integers(-size, size + 1, shape) * (rng.random(shape) < 0.8)

    def terms(most: int) -> Pieces:
        counts = rng.integers(1, 4, rng.integers(1, most + 1))
        return [(entries(count, n), entries(count)) for count in counts]

    A = entries(int(rng.integers(0, 4)), n)
    a = entries(len(A)) + int(rng.integers(0, 3))
    if len(A) and rng.random() < 0.2:
        A, a = np.vstack([A, -A[0]]), np.append(a, -a[0])
    if len(A) and not curved_g and rng.random() < 0.15:
        A, a = np.vstack([A, 1000 * A[0] + entries(n)]), np.append(a, 1000 * a[0])
    g = terms(2 if curved_g else 3)
    if curved_g or rng.random() < 0.6:
        A = np.vstack([A, np.eye(n, dtype=int), -np.eye(n, dtype=int)])
        a = np.concatenate([a, rng.integers(0, 5, 2 * n)])
    elif rng.random() < 0.6:
        steep = 4 * size * np.eye(n, dtype=int)
        g.append((np.vstack([steep, -steep]), entries(2 * n)))
    F, G = (entries(int(rng.integers(1, n + 1)) * curved, n) for curved in (curved_g, curved_h))
    return Program(g, terms(3), F, G, A, a)
