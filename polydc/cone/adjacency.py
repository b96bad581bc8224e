"""The edges inside a new facet. They follow from the rays' lists of facets alone, never from a
floating-point rank."""

import numpy as np

from .._arrays import Array
from .._jit import helper, popcount, routine
from .layout import BIT, BIT_STAMP, DAMAGED, KEY, M_LENGTH, M_START, STAMP, WORK


@helper
def facet_edges(members: Array, pool: Array, labels: Array, count: Array, rank: int) -> Array:
    """The edges, as consecutive pairs of members. A ray on just rank - 1 facets is simple."""
    size, simple = members.shape[1], 0
    for m in range(size):
        simple += members[M_LENGTH, m] == rank - 2
    count[WORK] += size * (120 * rank + size - simple)
    edges = np.empty(size * rank + 2, np.int32)
    used = _simple_edges(members, pool, labels, count, rank, simple, edges)
    if simple == size:
        return edges[:used]
    bits = _facet_bits(members, pool, labels, count[STAMP], rank)
    return _degenerate_edges(members[M_LENGTH], bits, count, rank, edges, used)


@helper
def _simple_edges(
    members: Array, pool: Array, labels: Array, count: Array, rank: int, simple: int, edges: Array
) -> int:
    """Leaving out one facet of a simple ray names an edge, so these rays meet in a hash table.

    Returns how many entries of `edges` are used.
    """
    size = members.shape[1]
    used, buckets = 0, 4
    while buckets < simple * (rank - 2) * 2:
        buckets *= 2
    keys = np.empty(buckets, np.int64)
    owner = np.empty(buckets, np.int32)
    for bucket in range(buckets):
        owner[bucket] = -1
    for m in range(size):
        if members[M_LENGTH, m] != rank - 2:
            continue
        whole = 0
        for slot in range(members[M_START, m], members[M_START, m] + rank - 2):
            whole ^= labels[pool[slot], KEY]
        for slot in range(members[M_START, m], members[M_START, m] + rank - 2):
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
    return used


@helper
def _facet_bits(members: Array, pool: Array, labels: Array, stamp: int, rank: int) -> Array:
    """Each member's facets as bits, in a column of words."""
    size, bits_used = members.shape[1], 0
    # Only the facets of degenerate rays can be shared with one, so only they get a bit.
    for m in range(size):
        if members[M_LENGTH, m] != rank - 2:
            for slot in range(members[M_START, m], members[M_START, m] + members[M_LENGTH, m]):
                if labels[pool[slot], BIT_STAMP] != stamp:
                    labels[pool[slot], BIT_STAMP], labels[pool[slot], BIT] = stamp, bits_used
                    bits_used += 1
    words = bits_used // 63 + 1
    bits = np.empty((words, size), np.int64)
    for m in range(size):
        for w in range(words):
            bits[w, m] = 0
        for slot in range(members[M_START, m], members[M_START, m] + members[M_LENGTH, m]):
            if labels[pool[slot], BIT_STAMP] == stamp:
                bit = labels[pool[slot], BIT]
                bits[bit // 63, m] |= 1 << (bit % 63)
    return bits


@helper
def _degenerate_edges(
    lengths: Array, bits: Array, count: Array, rank: int, edges: Array, used: int
) -> Array:
    """Append the edges of the other rays: to those whose set of shared facets is maximal.

    Each pair is judged by the ray with fewer facets, since a very degenerate one can have
    thousands of neighbours.
    """
    size = len(lengths)
    shared = np.empty(size, np.int32)
    near = np.empty(size, np.int32)
    found = np.empty(size, np.int32)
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
                is_mine = (lengths[other], other) > (lengths[m], m)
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
