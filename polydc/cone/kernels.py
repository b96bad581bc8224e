"""The compiled double-description step.

A ray is a row of `rays` and of `table`. The table points into `pool`, which holds each ray's
sorted list of facets and its list of neighbours. A cut walks from one violated ray, so it costs
what it changes. Adjacency follows from the facet lists alone, never from a floating-point rank.
"""

import numpy as np

from .._arrays import Array
from .._jit import helper, kernel, popcount, routine

# Columns of `table`. A newborn ray lies between its parents KEPT and LOST.
FACETS, N_FACETS, EDGES, N_EDGES, STATE, SEEN, KEPT, LOST = range(8)
# Values of STATE.
DEAD, PENDING, CONFIRMED = range(3)
# Entries of `count`.
ALIVE, POOL, FREE, CUTS, STAMP, BORN, NEED_RAYS, NEED_POOL, DAMAGED, DOUBTS, FLAT = range(11)
WORK = 11
"""This entry estimates the nanoseconds that the cuts have taken, and is the same on every run."""
# Rows of `lists`: the walk's queue, the unused rays, and the last cut's newborn rays.
QUEUE, UNUSED, NEWBORN = range(3)
# Columns of `labels`: a facet's random key, and its bit during one cut.
KEY, BIT, BIT_STAMP = range(3)
# Rows of `members`, which describes the rays on the new facet before they are stored.
_START, _LENGTH, _KEPT, _LOST, _SLOT, _DEGREE, _RAY = range(7)

_DOUBT = 30.0
"""A value within this factor of the tolerance might belong on its other side."""


@kernel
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
    width = rays.shape[1]
    for c in range(len(starts)):
        start = starts[c]
        count[BORN] = 0
        if table[start, STATE] == DEAD:
            continue
        total = 0.0
        for j in range(width):
            total += rays[start, j] * normals[c, j]
        if not total < -tolerance:
            continue

        # Walk over the violated rays, which are connected, and look at their neighbours.
        count[STAMP] += 1
        stamp, facet = count[STAMP], count[CUTS]
        lists[QUEUE, 0], table[start, SEEN], value[start] = start, stamp, total
        seen, head, lost, born, touching, room, ends = 1, 0, 0, 0, 0, 0, 0
        while head < seen:
            ray = lists[QUEUE, head]
            head += 1
            if value[ray] >= 0:
                continue
            lost += 1
            for slot in range(table[ray, EDGES], table[ray, EDGES] + table[ray, N_EDGES]):
                other = pool[slot]
                if table[other, SEEN] != stamp:
                    total = 0.0
                    for j in range(width):
                        total += rays[other, j] * normals[c, j]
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
        if born > count[FREE] or count[POOL] + count[NEED_POOL] > len(pool):
            return c

        # List the rays of the new facet, with their older facets, in the unused end of the pool.
        size = born + touching
        members = np.empty((7, size), np.int64)
        end, m = count[POOL], 0
        for q in range(seen):
            ray = lists[QUEUE, q]
            if value[ray] < 0:
                continue
            first, last = table[ray, FACETS], table[ray, FACETS] + table[ray, N_FACETS]
            for slot in range(table[ray, EDGES], table[ray, EDGES] + table[ray, N_EDGES]):
                other = pool[slot]
                if table[other, SEEN] != stamp or value[other] >= 0:
                    continue
                if value[ray] == 0:
                    other = ray
                members[_START, m] = end
                a, b = first, table[other, FACETS]
                stop = b + table[other, N_FACETS]
                while a < last and b < stop:
                    mine, theirs = pool[a], pool[b]
                    if mine == theirs:
                        pool[end] = mine
                        end += 1
                    a += mine <= theirs
                    b += theirs <= mine
                members[_LENGTH, m] = end - members[_START, m]
                members[_KEPT, m], members[_LOST, m], members[_SLOT, m] = ray, other, slot
                members[_DEGREE, m] = table[ray, N_EDGES] if other == ray else 1
                pool[end] = facet
                end += 1
                m += 1
                if other == ray:
                    break
        if m != size:  # The neighbour lists are no longer symmetric.
            count[DAMAGED] = 1
            return len(starts)

        edges = _facet_edges(members, pool, labels, count, rank)
        room = end - count[POOL] + len(edges)
        for m in range(size):
            room += members[_DEGREE, m]
        count[NEED_POOL] = room
        if count[POOL] + room > len(pool):
            return c

        # Store the facet's rays, each with room for its new edges.
        for e in range(len(edges)):
            members[_DEGREE, edges[e]] += 1
        for m in range(size):
            kept, gone = members[_KEPT, m], members[_LOST, m]
            ray, degree = kept, 0
            if kept == gone:
                for slot in range(table[ray, EDGES], table[ray, EDGES] + table[ray, N_EDGES]):
                    other = pool[slot]
                    if table[other, SEEN] != stamp or value[other] > 0:
                        pool[end + degree] = other
                        degree += 1
            else:
                count[FREE] -= 1
                ray = lists[UNUSED, count[FREE]]
                lists[NEWBORN, count[BORN]] = ray
                count[BORN] += 1
                largest = 1e-300
                for j in range(width):
                    total = value[kept] * rays[gone, j] - value[gone] * rays[kept, j]
                    rays[ray, j] = total
                    largest = max(largest, abs(total))
                for j in range(width):
                    rays[ray, j] /= largest
                table[ray, STATE], table[ray, SEEN] = PENDING, 0
                table[ray, KEPT], table[ray, LOST] = kept, gone
                pool[members[_SLOT, m]] = ray
                pool[end] = kept
                degree = 1
            table[ray, FACETS], table[ray, N_FACETS] = members[_START, m], members[_LENGTH, m] + 1
            table[ray, EDGES], table[ray, N_EDGES] = end, degree
            members[_RAY, m] = ray
            end += members[_DEGREE, m]
        for e in range(len(edges)):
            ray = members[_RAY, edges[e]]
            pool[table[ray, EDGES] + table[ray, N_EDGES]] = members[_RAY, edges[e ^ 1]]
            table[ray, N_EDGES] += 1
        for q in range(seen):
            ray = lists[QUEUE, q]
            if value[ray] < 0:
                table[ray, STATE] = DEAD
                lists[UNUSED, count[FREE]] = ray
                count[FREE] += 1
        for j in range(width):
            planes[facet, j] = normals[c, j]
        count[POOL] = end
        count[CUTS] += 1
        count[ALIVE] += born - lost

        # In a solid cone every ray has at least rank - 1 edges, and a simple ray no more.
        # Anything else shows a rounding accident.
        if count[ALIVE] == size:
            count[FLAT] = 1
        for m in range(size):
            spare = table[members[_RAY, m], N_EDGES] - (rank - 1)
            if count[FLAT] == 0 and (spare < 0 or (spare and members[_LENGTH, m] == rank - 2)):
                count[DAMAGED] = 1
        if count[DAMAGED]:
            break
    return len(starts)


@helper
def _facet_edges(members: Array, pool: Array, labels: Array, count: Array, rank: int) -> Array:
    """The edges inside the new facet, as consecutive pairs of members.

    A simple ray lies on just rank - 1 facets, and leaving out one of them names an edge. Simple
    rays therefore meet in a hash table. A degenerate ray is compared with all the others: its
    neighbours are those whose set of shared facets is maximal. Each pair is judged by the ray
    with fewer facets, since a very degenerate one can have thousands of neighbours.
    """
    size = members.shape[1]
    simple, stamp, bits_used = 0, count[STAMP], 0
    for m in range(size):
        simple += members[_LENGTH, m] == rank - 2
    count[WORK] += size * (120 * rank + size - simple)
    edges = np.empty(size * rank + 2, np.int32)
    used, buckets = 0, 4
    while buckets < simple * (rank - 2) * 2:
        buckets *= 2
    keys = np.empty(buckets, np.int64)
    owner = np.empty(buckets, np.int32)
    for bucket in range(buckets):
        owner[bucket] = -1
    for m in range(size):
        if members[_LENGTH, m] != rank - 2:
            continue
        whole = 0
        for slot in range(members[_START, m], members[_START, m] + rank - 2):
            whole ^= labels[pool[slot], KEY]
        for slot in range(members[_START, m], members[_START, m] + rank - 2):
            key = whole ^ labels[pool[slot], KEY]
            bucket = key & (buckets - 1)
            while owner[bucket] != -1 and keys[bucket] != key:
                bucket = (bucket + 1) & (buckets - 1)
            if owner[bucket] == -1:
                keys[bucket], owner[bucket] = key, m
            elif owner[bucket] == -2:  # An edge with three ends.
                count[DAMAGED] = 1
            else:
                edges[used], edges[used + 1] = owner[bucket], m
                used += 2
                owner[bucket] = -2
    if simple == size:
        return edges[:used]

    # Only the facets of degenerate rays can be shared with one, so only they get a bit.
    for m in range(size):
        if members[_LENGTH, m] != rank - 2:
            for slot in range(members[_START, m], members[_START, m] + members[_LENGTH, m]):
                if labels[pool[slot], BIT_STAMP] != stamp:
                    labels[pool[slot], BIT_STAMP], labels[pool[slot], BIT] = stamp, bits_used
                    bits_used += 1
    words = bits_used // 63 + 1
    bits = np.empty((words, size), np.int64)
    for m in range(size):
        for w in range(words):
            bits[w, m] = 0
        for slot in range(members[_START, m], members[_START, m] + members[_LENGTH, m]):
            if labels[pool[slot], BIT_STAMP] == stamp:
                bit = labels[pool[slot], BIT]
                bits[bit // 63, m] |= 1 << (bit % 63)
    shared = np.empty(size, np.int32)
    near = np.empty(size, np.int32)
    found = np.empty(size, np.int32)
    lengths = members[_LENGTH]
    for m in range(size):
        if lengths[m] == rank - 2:
            continue
        candidates = _candidates(bits, m, rank - 3, shared, near)
        if used + 2 * candidates > len(edges):
            larger = np.empty(2 * (used + 2 * candidates), np.int32)
            for e in range(used):
                larger[e] = edges[e]
            edges = larger
        most = accepted = 0
        for k in range(candidates):
            most = max(most, shared[near[k]])
        for level in range(most, rank - 4, -1):
            for k in range(candidates):
                other = near[k]
                if shared[other] != level:
                    continue
                is_simple = lengths[other] == rank - 2
                is_mine = lengths[other] > lengths[m] or (
                    lengths[other] == lengths[m] and other > m
                )
                cover = _cover(bits, m, other, found, accepted) if is_mine else -1
                if cover >= 0 and shared[cover] == level:  # Again an edge with three ends.
                    count[DAMAGED] = 1
                if cover < 0:
                    found[accepted] = other
                    accepted += 1
                    if is_mine or is_simple:
                        edges[used], edges[used + 1] = m, other
                        used += 2
        count[WORK] += 40 * candidates
    return edges[:used]


@routine
def _candidates(bits: Array, m: int, least: int, shared: Array, near: Array) -> int:
    """Count the facets that each member shares with m, and list those with at least `least`."""
    size, line, word = len(shared), bits[0], bits[0, m]
    for other in range(size):
        shared[other] = popcount(word & line[other])
    for w in range(1, len(bits)):
        line, word = bits[w], bits[w, m]
        if word:
            for other in range(size):
                shared[other] += popcount(word & line[other])
    shared[m] = least - 1
    candidates = 0
    for first in range(0, size, 32):  # Few members pass, so whole blocks are tried at once.
        block, passing = shared[first : first + 32], 0
        for k in range(len(block)):
            passing += block[k] >= least
        for k in range(len(block) if passing else 0):
            near[candidates] = first + k
            candidates += block[k] >= least
    return candidates


@routine
def _cover(bits: Array, m: int, other: int, found: Array, accepted: int) -> int:
    """The first of the members found that lies on every facet that m and `other` share, or -1."""
    for a in range(accepted):
        outside = 0
        for w in range(len(bits)):
            outside |= bits[w, m] & bits[w, other] & ~bits[w, found[a]]
        if outside == 0:
            return found[a]
    return -1
