"""The result files that Bensolve writes, and that its users' scripts read."""

from __future__ import annotations

import os
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from scipy import sparse

from .._arrays import Array, Sparse
from .._output import check_writable, write_text
from ..cone.pair import adjacency
from ..errors import InputError
from ..molp.description import Description
from ..molp.result import MOLPResult, dual_points, final_polyhedron, multipliers
from .text import PathLike

_PARTS = ("img_p", "img_d", "adj_p", "adj_d", "inc_p", "inc_d", "pre_img_p", "pre_img_d", "c")


def result_paths(prefix: PathLike, inputs: Iterable[PathLike] = ()) -> dict[str, str]:
    """The path of each file, checked to be writable."""
    if not isinstance(prefix, str | os.PathLike):
        raise InputError(f"prefix must be a path, not {type(prefix).__name__}")
    paths = {part: f"{os.fspath(prefix)}_{part}.sol" for part in _PARTS}
    for path in paths.values():
        check_writable(path, inputs)
    return paths


def write_bensolve(result: MOLPResult, prefix: PathLike) -> None:
    """Write PREFIX_img_p.sol and the eight other files.

    A line of the image appears as two opposite directions. With a positive `eps`, the files show
    the polyhedron that the algorithm ended with, as Bensolve's do. A run that did not finish has
    no adjacency, incidence or multipliers, and leaves those files empty.
    """
    if not isinstance(result, MOLPResult):
        raise InputError(f"result must be a MOLPResult, not {type(result).__name__}")
    paths = result_paths(prefix)
    image = final_polyhedron(result)
    texts = _unfinished(result) if image is None else _finished(result, image)
    texts["c"] = _numbers(result.c[None])
    for part, path in paths.items():
        write_text(path, texts.get(part, ""))


def _unfinished(result: MOLPResult) -> dict[str, str]:
    return {
        "img_p": _generators(result.vertices, result.directions),
        "img_d": _generators(result.dual_vertices, result.dual_directions),
        "pre_img_p": _numbers(np.vstack([result.solutions, result.direction_solutions])),
    }


def _finished(result: MOLPResult, image: Description) -> dict[str, str]:
    assert image.columns is not None
    found, bounds = image.generators, image.inequalities
    both_ways = np.stack([found.lines, -found.lines], axis=1).reshape(-1, len(result.c))
    texts = {
        "img_p": _generators(found.vertices, np.vstack([found.directions, both_ways])),
        "pre_img_p": _numbers(np.vstack([image.columns, result.line_solutions])),
    }
    if not len(image.facets):
        return texts
    weights, points = dual_points(result.problem, bounds.A_ub, bounds.b_ub)
    duals = np.column_stack([multipliers(result.problem, weights), weights])
    # The dual image's direction stands for the facet at infinity, which holds every direction.
    incidence = sparse.hstack([image.incidence, image.rays[:, -1:] == 0], format="csr")
    rank = len(result.c) + 1 - len(found.lines)
    on_all = np.ones((len(both_ways), incidence.shape[1]), dtype=bool)
    with_lines = sparse.vstack([incidence, sparse.csr_array(on_all)], format="csr")
    return texts | {
        "img_d": _generators(points, result.dual_directions),
        "pre_img_d": _numbers(np.vstack([duals, np.zeros(duals.shape[1])])),
        "adj_p": _indices(adjacency(incidence, rank)) + "\n" * len(both_ways),
        "adj_d": _indices(adjacency(incidence.T, rank)),
        "inc_p": _indices(with_lines.T),
        "inc_d": _indices(with_lines),
    }


def _generators(vertices: Array, directions: Array) -> str:
    rows = np.vstack([vertices, directions])
    return _numbers(np.column_stack([np.arange(len(rows)) < len(vertices), rows]))


def _numbers(rows: Array) -> str:
    pattern = " ".join(["%.15g"] * rows.shape[1]) + "\n"
    return "".join(pattern % tuple(row.tolist()) for row in rows + 0.0)


def _indices(matrix: Sparse) -> str:
    matrix = sparse.csr_array(matrix).sorted_indices()
    items = list(map(str, matrix.indices.tolist()))
    return "".join(" ".join(items[a:b]) + "\n" for a, b in pairwise(matrix.indptr))
