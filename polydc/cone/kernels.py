"""The compiled double-description step.

A cut walks from one violated ray, so it costs what it changes. `layout.py` explains the arrays.
"""

import numpy as np

from .._arrays import Array
from .._jit import kernel, routine
from ..numerics import TINY
from .adjacency import facet_edges
from .layout import (
    ALIVE,
    BORN,
    CUTS,
    DAMAGED,
    DEAD,
    DOUBTS,
    EDGES,
    FACETS,
    FLAT,
    FREE,
    KEPT,
    LOST,
    M_DEGREE,
    M_KEPT,
    M_LENGTH,
    M_LOST,
    M_RAY,
    M_SLOT,
    M_START,
    N_EDGES,
    N_FACETS,
    NEED_POOL,
    NEED_RAYS,
    NEWBORN,
    PENDING,
    POOL,
    QUEUE,
    SEEN,
    STAMP,
    STATE,
    UNUSED,
)

_DOUBT = 30.0
"""A value within this factor of the tolerance might belong on its other side."""


@kernel(is_large=True)
def cut_all(
    rays: Array,
    table: Array,
    pool: Array,
    value: Array,
    lists: Array,
    labels: Array,
    planes: Array,
    count: Array,
    normals: Array,
    starts: Array,
    tolerance: float,
    rank: int,
) -> int:
    """Apply each cut whose start ray is alive and violates it.

    Returns how many cuts were dealt with. If that is not all of them, the next one needs the room
    noted in `count`, and has changed nothing.
    """
    for c in range(len(starts)):
        start, normal = starts[c], normals[c]
        count[BORN] = 0
        if table[start, STATE] == DEAD:
            continue
        value[start] = _product(rays, start, normal)
        if not value[start] < -tolerance:
            continue
        seen, size = _walk(rays, table, pool, value, lists, count, normal, start, tolerance, rank)
        if count[NEED_RAYS] > count[FREE] or count[POOL] + count[NEED_POOL] > len(pool):
            return c
        members = np.empty((7, size), np.int64)
        end = _list_members(table, pool, value, lists, count, seen, members)
        if count[DAMAGED]:
            break
        edges = facet_edges(members, pool, labels, count, rank)
        count[NEED_POOL] = end - count[POOL] + len(edges)
        for m in range(size):
            count[NEED_POOL] += members[M_DEGREE, m]
        if count[POOL] + count[NEED_POOL] > len(pool):
            return c
        count[POOL] = _store(rays, table, pool, value, lists, count, members, edges, end)
        _bury(table, value, lists, count, seen)
        for j in range(len(normal)):
            planes[count[CUTS], j] = normal[j]
        count[CUTS] += 1
        _check_degrees(table, count, members, rank)
        if count[DAMAGED]:
            break
    return len(starts)


@routine
def _product(rays: Array, ray: int, normal: Array) -> float:
    total = 0.0
    for j in range(len(normal)):
        total += rays[ray, j] * normal[j]
    return total


@routine
def _walk(
    rays: Array,
    table: Array,
    pool: Array,
    value: Array,
    lists: Array,
    count: Array,
    normal: Array,
    start: int,
    tolerance: float,
    rank: int,
) -> tuple[int, int]:
    """Queue the violated rays, which are connected, and their neighbours, each with its `value`.

    Notes the room that the cut needs. Returns the length of the queue, and the number of rays on
    the new facet.
    """
    count[STAMP] += 1
    stamp = count[STAMP]
    lists[QUEUE, 0], table[start, SEEN] = start, stamp
    seen, head, born, touching, room, ends = 1, 0, 0, 0, 0, 0
    while head < seen:
        ray = lists[QUEUE, head]
        head += 1
        if value[ray] >= 0:
            continue
        for slot in range(table[ray, EDGES], table[ray, EDGES] + table[ray, N_EDGES]):
            other = pool[slot]
            if table[other, SEEN] != stamp:
                total = _product(rays, other, normal)
                if tolerance < abs(total) * _DOUBT and abs(total) < tolerance * _DOUBT:
                    count[DOUBTS] += 1
                if abs(total) <= tolerance:
                    total = 0.0
                    touching += 1
                    room += table[other, N_FACETS] + 1
                    ends += table[other, N_EDGES]
                lists[QUEUE, seen], table[other, SEEN], value[other] = other, stamp, total
                seen += 1
            if value[other] > 0:
                born += 1
                room += min(table[other, N_FACETS], table[ray, N_FACETS]) + 1
    count[NEED_RAYS], count[NEED_POOL] = born, room + 2 * ends + (born + touching) * rank
    return seen, born + touching


@routine
def _list_members(
    table: Array, pool: Array, value: Array, lists: Array, count: Array, seen: int, members: Array
) -> int:
    """Describe the rays of the new facet: those that touch it, and one on each edge that it cuts.

    Their lists of facets go to the unused end of the pool. Returns where those end.
    """
    end, m = count[POOL], 0
    for q in range(seen):
        ray = lists[QUEUE, q]
        if value[ray] < 0:
            continue
        for slot in range(table[ray, EDGES], table[ray, EDGES] + table[ray, N_EDGES]):
            other = pool[slot]
            if table[other, SEEN] != count[STAMP] or value[other] >= 0:
                continue
            if m == members.shape[1]:
                count[DAMAGED] = 1
                return end
            is_touching = value[ray] == 0
            other = ray if is_touching else other
            members[M_START, m] = end
            end = _common_facets(table, pool, ray, other, end)
            members[M_LENGTH, m] = end - members[M_START, m]
            members[M_KEPT, m], members[M_LOST, m], members[M_SLOT, m] = ray, other, slot
            members[M_DEGREE, m] = table[ray, N_EDGES] if is_touching else 1
            pool[end] = count[CUTS]
            end += 1
            m += 1
            if is_touching:
                break
    if m != members.shape[1]:  # The neighbour lists are no longer symmetric.
        count[DAMAGED] = 1
    return end


@routine
def _common_facets(table: Array, pool: Array, ray: int, other: int, end: int) -> int:
    """Write the facets that two rays share to the pool from `end` on, and return the new end."""
    a, b = table[ray, FACETS], table[other, FACETS]
    a_end, b_end = a + table[ray, N_FACETS], b + table[other, N_FACETS]
    while a < a_end and b < b_end:
        mine, theirs = pool[a], pool[b]
        if mine == theirs:
            pool[end] = mine
            end += 1
        a += mine <= theirs
        b += theirs <= mine
    return end


@routine
def _store(
    rays: Array,
    table: Array,
    pool: Array,
    value: Array,
    lists: Array,
    count: Array,
    members: Array,
    edges: Array,
    end: int,
) -> int:
    """Give each ray of the new facet its row and its neighbours. Returns the pool's new end."""
    for e in range(len(edges)):
        members[M_DEGREE, edges[e]] += 1
    for m in range(members.shape[1]):
        kept, gone = members[M_KEPT, m], members[M_LOST, m]
        ray, degree = kept, 0
        if kept == gone:
            for slot in range(table[ray, EDGES], table[ray, EDGES] + table[ray, N_EDGES]):
                other = pool[slot]
                if table[other, SEEN] != count[STAMP] or value[other] > 0:
                    pool[end + degree] = other
                    degree += 1
        else:
            ray, degree = _new_ray(rays, table, value, lists, count, kept, gone), 1
            pool[members[M_SLOT, m]], pool[end] = ray, kept
        table[ray, FACETS], table[ray, N_FACETS] = members[M_START, m], members[M_LENGTH, m] + 1
        table[ray, EDGES], table[ray, N_EDGES] = end, degree
        members[M_RAY, m] = ray
        end += members[M_DEGREE, m]
    for e in range(len(edges)):
        ray = members[M_RAY, edges[e]]
        pool[table[ray, EDGES] + table[ray, N_EDGES]] = members[M_RAY, edges[e ^ 1]]
        table[ray, N_EDGES] += 1
    return end


@routine
def _new_ray(
    rays: Array, table: Array, value: Array, lists: Array, count: Array, kept: int, gone: int
) -> int:
    """Put a ray where the cut crosses the edge between two others, and return its row."""
    count[FREE] -= 1
    ray = lists[UNUSED, count[FREE]]
    lists[NEWBORN, count[BORN]] = ray
    count[BORN] += 1
    count[ALIVE] += 1
    largest = TINY
    for j in range(rays.shape[1]):
        rays[ray, j] = value[kept] * rays[gone, j] - value[gone] * rays[kept, j]
        largest = max(largest, abs(rays[ray, j]))
    for j in range(rays.shape[1]):
        rays[ray, j] /= largest
    table[ray, STATE], table[ray, SEEN] = PENDING, 0
    table[ray, KEPT], table[ray, LOST] = kept, gone
    return ray


@routine
def _bury(table: Array, value: Array, lists: Array, count: Array, seen: int) -> None:
    """Free the rows of the violated rays."""
    for q in range(seen):
        ray = lists[QUEUE, q]
        if value[ray] < 0:
            table[ray, STATE] = DEAD
            lists[UNUSED, count[FREE]] = ray
            count[FREE] += 1
            count[ALIVE] -= 1


@routine
def _check_degrees(table: Array, count: Array, members: Array, rank: int) -> None:
    """In a solid cone every ray has at least rank - 1 edges, and a simple ray no more.

    Anything else shows a rounding accident.
    """
    if count[ALIVE] == members.shape[1]:
        count[FLAT] = 1
    for m in range(0 if count[FLAT] else members.shape[1]):
        spare = table[members[M_RAY, m], N_EDGES] - (rank - 1)
        is_simple = members[M_LENGTH, m] == rank - 2
        if spare < 0 or (spare and is_simple):
            count[DAMAGED] = 1
