"""Names for the array types, so that signatures stay short."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Records = Any
"""A structured array. NumPy's own types cannot say what its fields hold."""
State = dict[str, NDArray[Any]]
"""Every array that a part of the model changes as it runs, by name."""

KG_PER_T = 1000.0
_FLOATS_PER_CACHE_LINE = 8


def aligned_zeros(shape: tuple[int, ...]) -> Floats:
    """Zeros that start at a line of the processor's cache, where vector instructions are fastest.

    NumPy's own arrays usually start a quarter or three quarters of the way along one.
    """
    size = math.prod(shape)
    padded = np.zeros(size + _FLOATS_PER_CACHE_LINE)
    first = -padded.ctypes.data // padded.itemsize % _FLOATS_PER_CACHE_LINE
    return padded[first : first + size].reshape(shape)


def aligned_copy(array: Floats, *leading: int) -> Floats:
    """A copy, as `aligned_zeros` places it, that is repeated along any `leading` axes."""
    copy = aligned_zeros((*leading, *array.shape))
    copy[:] = array
    return copy


def totals(group: Ints, values: Floats, groups: int) -> Floats:
    """The sum of the values in each group, numbered from 0."""
    return np.bincount(group, values, groups).astype(float)


def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """`top / bottom`, or NaN where the bottom is not above zero."""
    return np.divide(top, np.where(np.greater(bottom, 0), bottom, np.nan))


def as_slice(positions: Ints) -> slice | Ints:
    """Positions as a slice, if they run one after another. Selecting by a slice copies nothing."""
    is_run = positions.size > 0 and (np.diff(positions) == 1).all()
    return slice(int(positions[0]), int(positions[-1]) + 1) if is_run else positions
