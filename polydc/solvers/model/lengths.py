"""A problem's own scale along each variable, from its domain or else from its functions."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ...functions.calculus import total
from ...functions.convex import Convex
from ...functions.polyhedral import Polyhedral
from ...numerics import EPS
from ...polyhedra.polyhedron import definition_of
from .feature_sizes import open_lengths
from .unscaled import Unscaled

_MOST_PROBED = 30
"""Up to this many variables, each gets probes of its own for its length."""


def filled(problem: Unscaled, known: Array) -> Array:
    """Half-widths, with stand-ins for those that are infinite, or if all are zero."""
    if (x := problem.point) is None:
        return np.ones(problem.n)
    half = known.copy()
    if np.isinf(half).any():
        half[np.isinf(half)] = _open_lengths(problem, x, half)
    return half if half.any() else half + np.abs(x).max()


def halves(problem: Unscaled) -> Array:
    """Half the widths of the domain: zero if it is pinned, and infinite if it has no end."""
    x, region, half = problem.point, problem.region, np.full(problem.n, np.inf)
    if x is None:
        return half
    if problem.has_hidden_domain and problem.n <= _MOST_PROBED:
        ends = problem.lp_support.probes()
        places = np.array([e.y if e.is_point else np.full(problem.n + 1, np.nan) for e in ends])
        half = (places[problem.n + 1 :].diagonal() - places.diagonal())[:-1] / 2
        half[np.isnan(half)] = np.inf
    elif region.box is not None or problem.n <= _MOST_PROBED:
        half = (region.bounds[1] - region.bounds[0]) / 2
    elif not problem.has_hidden_domain:
        half = region.support.natural_units()
    return np.where(half <= 16 * EPS * np.abs(x), 0.0, half)


def evaluable(problem: Unscaled, by_lp: bool) -> list[Convex]:
    """What may be evaluated anywhere of g and of h, with or without the help of an LP."""

    def fits(term: Convex) -> bool:
        if term.is_explicit:
            return term.is_finite or bool(problem.obstacle)
        return by_lp and isinstance(term, Polyhedral)

    terms = [list(filter(fits, part.terms())) for part in (problem.g, problem.h)]
    return [total(own, problem.n) for own in terms if own]


def _open_lengths(problem: Unscaled, x: Array, half: Array) -> Array:
    """Lengths for the variables that have no bounds. Many of them share a few probes."""
    which = np.flatnonzero(np.isinf(half))
    probe = np.arange(len(which)) % _MOST_PROBED
    axes = np.zeros((probe.max() + 1, problem.n))
    axes[probe, which] = 1.0
    others = np.where(np.isinf(half), 0.0, half)[None]
    parts = [*problem.convex, *(f for c in problem.reverse for f in (c.g, c.h))]
    parts = [part for part in parts if part.is_explicit and part.is_finite]
    found, has_features = open_lengths(parts, x, axes, others[:0])
    if not has_features:
        found, has_features = open_lengths(evaluable(problem, by_lp=False), x, axes, others)
    found = found[probe]
    if problem.has_hidden_domain:
        found = np.maximum(found, problem.lp_support.natural_units()[which])
    elif problem.region.box is None and not has_features and not others.any():
        units = problem.region.support.natural_units()[which]
        found = found * (units / np.where(found > 0, found, np.inf)).max() if found.any() else units
    if problem.region.box is None and found.any() and not found.all():
        # A variable that only rows hold moves as far as the others in them do.
        units = problem.region.row_units[which]
        ratio = (found / np.where(units > 0, units, np.inf)).max()
        found = np.where(found > 0, found, ratio * units)
    for term in problem.h.terms():
        if isinstance(term, Polyhedral) and not term.is_explicit:
            found = np.where(
                found > 0, found, definition_of(term.epigraph).support().natural_units()[which]
            )
    return found if found.any() else np.maximum(np.abs(x[which]), 1.0)
