"""Maps that are too large to hold: kept compressed in a scratch file, and read by replicate.

To a user they are variables that xarray loads lazily, as from a file. The method is that of
xarray's guide "How to add a new backend".
"""

import math
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

LARGE_BYTES = 64e6
"""A map variable is not held in memory if it is larger than this, over all its variants."""
_BLOCK_BYTES = 16e6
_CODEC = "zstd"

ReadReplicate = Callable[[int, int], np.ndarray]
"""Gives the values for the positions of one variant and one replicate."""


def is_large_map(dims: tuple[Any, ...], total_bytes: float) -> bool:
    return dims[:2] == ("variant", "replicate") and "cell" in dims and total_bytes > LARGE_BYTES


def replicate_blocks(values: xr.DataArray) -> Iterator[slice]:
    """Slices of the replicates, each small enough to load and to work on."""
    count = values.sizes["replicate"]
    size = max(int(_BLOCK_BYTES * count / max(values.nbytes, 1)), 1)
    return (slice(first, first + size) for first in range(0, count, size))


def lazy_array(read: ReadReplicate, shape: tuple[int, ...], dtype: Any) -> Any:
    """Data for an xarray variable over (variant, replicate, ...), which is read only when used."""
    lazy: Any = indexing.LazilyIndexedArray(_ByReplicate(read, shape, dtype))
    return indexing.CopyOnWriteArray(lazy)


class _ByReplicate(BackendArray):
    def __init__(self, read: ReadReplicate, shape: tuple[int, ...], dtype: Any) -> None:
        self._read = read
        self.shape = shape
        self.dtype = np.dtype(dtype)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._values)

    def __deepcopy__(self, memo: dict[int, Any]) -> "_ByReplicate":
        return self  # it is never written to

    def __reduce__(self) -> tuple[Any, ...]:
        """The scratch file is this process's alone, so a pickle holds the values."""
        return indexing.NumpyIndexingAdapter, (self._values((slice(None),) * len(self.shape)),)

    def _values(self, key: tuple[Any, ...]) -> np.ndarray:
        along = [np.arange(size)[own] for size, own in zip(self.shape, key, strict=True)]
        variants, rows, *others = map(np.atleast_1d, along)
        values = np.empty((variants.size, rows.size, *(one.size for one in others)), self.dtype)
        # With no whole number among the keys, NumPy keeps the axes in their order.
        within = tuple(slice(k, k + 1) if isinstance(k, int | np.integer) else k for k in key[2:])
        for v, r in np.ndindex(variants.size, rows.size):
            values[v, r] = self._read(int(variants[v]), int(rows[r]))[within]
        return values.reshape([one.size for one in along if one.ndim])


class StoredMaps:
    """One variable's values for each of some replicates. The file goes when this object does.

    Args:
        shape: with the replicate first.
        dtype: of the values.
    """

    def __init__(self, shape: tuple[int, ...], dtype: Any) -> None:
        self.shape = shape
        self.dtype = np.dtype(dtype)
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._places: dict[int, tuple[int, int]] = {}

    def __setitem__(self, rows: Any, values: np.ndarray) -> None:
        for row, own in zip(np.arange(self.shape[0])[rows].tolist(), values, strict=True):
            packed = pa.compress(np.ascontiguousarray(own, self.dtype).data, _CODEC, asbytes=True)
            with self._lock:
                self._places[row] = (self._file.seek(0, os.SEEK_END), len(packed))
                self._append(packed)

    def read(self, row: int) -> np.ndarray:
        """One replicate's values."""
        start, size = self._places[row]
        if hasattr(os, "pread"):  # a forked process shares the file's position, so use none
            packed = os.pread(self._file.fileno(), size, start)
        else:
            with self._lock:
                self._file.seek(start)
                packed = self._file.read(size)
        whole_bytes = math.prod(self.shape[1:]) * self.dtype.itemsize
        plain = pa.decompress(packed, whole_bytes, _CODEC)
        return np.frombuffer(plain, self.dtype).reshape(self.shape[1:])

    def as_one_variant(self) -> Any:
        """Data for an xarray variable over (variant, replicate, ...)."""
        return lazy_array(lambda _, row: self.read(row), (1, *self.shape), self.dtype)

    def _append(self, packed: bytes) -> None:
        left = memoryview(packed)
        try:
            while left:
                left = left[self._file.write(left) :]
        except OSError as error:
            raise OSError(
                f"cannot keep the run's maps in {tempfile.gettempdir()!r}: {error.strerror}. Set "
                "TMPDIR to a folder with more room, or set record_maps = false."
            ) from None
