"""Scrambled Sobol points.

They are those of `scipy.stats.qmc.Sobol`, which takes longer to import than most classes take to solve.
"""

import numpy as np

from riskopt.arrays import Array

_BITS = 30
# For each coordinate after the first, a primitive polynomial and the first direction numbers. From Joe and Kuo,
# "Constructing Sobol Sequences with Better Two-Dimensional Projections".
_STARTS = (
    (3, 1), (7, 1, 3), (11, 1, 3, 1), (13, 1, 1, 1), (19, 1, 1, 3, 3), (25, 1, 3, 5, 13), (37, 1, 1, 5, 5, 17),
    (41, 1, 1, 5, 5, 5), (47, 1, 1, 7, 11, 19), (55, 1, 1, 5, 1, 1), (59, 1, 1, 1, 3, 11), (61, 1, 3, 5, 5, 31),
    (67, 1, 3, 3, 9, 7, 49), (91, 1, 1, 1, 15, 21, 21), (97, 1, 3, 1, 13, 27, 49), (103, 1, 1, 1, 15, 7, 5),
    (109, 1, 3, 1, 15, 13, 25), (115, 1, 1, 5, 5, 19, 61), (131, 1, 3, 7, 11, 23, 15, 103),
    (137, 1, 3, 7, 13, 13, 15, 69), (143, 1, 1, 3, 13, 7, 35, 63), (145, 1, 3, 5, 9, 1, 25, 53),
    (157, 1, 3, 1, 13, 9, 35, 107), (167, 1, 3, 1, 5, 27, 61, 31), (171, 1, 1, 5, 11, 19, 41, 61),
    (185, 1, 3, 5, 3, 3, 13, 69), (191, 1, 1, 7, 13, 1, 19, 1), (193, 1, 3, 7, 5, 13, 19, 59),
    (203, 1, 1, 3, 9, 25, 29, 41), (211, 1, 3, 5, 13, 23, 1, 55), (213, 1, 3, 7, 3, 13, 59, 17),
    (229, 1, 3, 1, 3, 5, 53, 69), (239, 1, 1, 5, 5, 23, 33, 13), (241, 1, 1, 7, 7, 1, 61, 123),
    (247, 1, 1, 7, 9, 13, 61, 49), (253, 1, 3, 3, 5, 3, 55, 33),
)  # fmt: skip


def sobol(count: int, dimensions: int, seed: int) -> Array:
    """The first points of a sequence, as (dimensions, points). Each coordinate is a multiple of `2**-30` below 1."""
    doublings = (count - 1).bit_length()
    if dimensions > len(_STARTS) + 1:
        from scipy.stats import qmc

        return np.ascontiguousarray(qmc.Sobol(dimensions, rng=seed).random_base2(doublings)[:count].T)
    shift, directions = _scrambled(dimensions, np.random.default_rng(seed).spawn(1)[0])
    points = shift[:, None]
    for direction in directions.T[:doublings]:  # in the order of the Gray code, each half mirrors the one before
        points = np.hstack([points, points[:, ::-1][:, : count - points.shape[1]] ^ direction[:, None]])
    return points * 2.0**-_BITS


def _direction_numbers(polynomial: int, *first: int) -> list[int]:
    numbers, degree = list(first), len(first)
    while len(numbers) < _BITS:
        new = numbers[-degree]
        for back in range(1, degree + 1):
            new ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
        numbers.append(new)
    return numbers


def _scrambled(dimensions: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """A random digital shift, and the direction numbers after Matoušek's random linear scramble of their digits."""
    places = np.arange(_BITS)[::-1]
    plain = np.array([[1] * _BITS, *(_direction_numbers(*start) for start in _STARTS)][:dimensions]) << places
    shift = rng.integers(2, size=(dimensions, _BITS), dtype=np.uint32) @ 2 ** places[::-1]
    mixing = np.tril(rng.integers(2, size=(dimensions, _BITS, _BITS), dtype=np.uint32), -1) + np.eye(_BITS, dtype=int)
    digits = mixing @ (plain[:, None, :] >> places[:, None] & 1) % 2
    return shift.astype(np.uint32), (2**places @ digits).astype(np.uint32)
