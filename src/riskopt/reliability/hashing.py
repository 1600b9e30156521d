"""Hashes of a problem's numbers, by which equal rows and equal problems are recognised."""

import hashlib
from collections.abc import Hashable, Sequence

import numpy as np

from riskopt.arrays import Array, Value


def row_codes(numbers: Sequence[Value], size: int) -> Array:
    """For each row, 64 bits mixed from those of the quantities that differ between rows."""
    codes = np.zeros(size, dtype=np.uint64)
    for value in numbers:
        if np.ndim(value):
            if value.dtype == object:
                value = np.unique(value.astype(str), return_inverse=True)[1]
            codes = (codes ^ value.astype(float).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
            codes ^= codes >> np.uint64(29)
            codes *= np.uint64(0xBF58476D1CE4E5B9)
            codes ^= codes >> np.uint64(32)
    return codes


def digest(numbers: Sequence[Value], codes: Array) -> tuple[Hashable, ...]:
    """All rows' `codes`, with what those leave out: the scalars, and which words a column holds."""
    firsts = [[*sorted(set(map(str, v))), v[0]] if np.ndim(v) and v.dtype == object else v for v in numbers]
    scalars = [repr(value) for value in firsts if not isinstance(value, np.ndarray) or not value.ndim]
    return (*scalars, hashlib.blake2b(codes.tobytes()).digest())
