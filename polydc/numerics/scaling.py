"""Factors that bring numbers to about one, and other steps that do not round."""

from __future__ import annotations

import numpy as np

from .._arrays import Array


def power_of_two(sizes: Array | float) -> Array:
    """The nearest powers of two, which scale without rounding. Zero and infinity give one."""
    usable = np.isfinite(sizes) & (np.asarray(sizes) > 0)
    return np.exp2(np.round(np.log2(np.where(usable, sizes, 1.0))))


def unit_rows(rows: Array) -> Array:
    """Each row divided by its largest magnitude. Zero rows stay."""
    size = np.abs(rows).max(axis=-1, keepdims=True, initial=0.0)
    return rows / np.where(size > 0, size, 1.0)


def halves(numbers: Array) -> Array:
    """Two parts of 26 bits each, whose products with other such parts are exact (Veltkamp)."""
    large = numbers * (2.0**27 + 1)
    high = large - (large - numbers)
    return np.array([high, numbers - high])
