"""The one writer of netCDF files."""

import io
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .staging import staged

if TYPE_CHECKING:
    import xarray as xr

PACKED = {"zlib": True, "complevel": 1}
"""The encoding of a compressed variable. Higher levels take far longer, and save little."""
_SAMPLE_VALUES = 8192
_WORTH_PACKING = 0.7
_LEAST_CHUNK_BYTES = 16_000


def write_netcdf(
    dataset: "xr.Dataset", path: Path, encoding: Mapping[Any, Any], streamed: Collection[Any] = ()
) -> None:
    """Write netCDF-4, replacing any earlier file only once the new one is complete.

    Args:
        dataset: What to write.
        path: The file to write.
        encoding: Compression and types by variable, as `xarray.Dataset.to_netcdf` takes them.
        streamed: Variables to compress and write a piece at a time, along their first two axes.

    Raises:
        DiskFullError: If there is no room for the file.
    """
    with staged(path.parent) as scratch, _PatientFile(scratch / path.name, "w+") as file:
        target: Any = file
        dataset.drop_vars(streamed).to_netcdf(target, engine="h5netcdf", encoding=encoding)
        file.raise_any_failure()
        for name in streamed:
            _stream(dataset.variables[name], name, file)
        file.raise_any_failure()


def packs_well(values: np.ndarray) -> bool:
    """Whether compressing is worth its time, by a sample. The digits of noise do not compress."""
    middle = max(values.size - _SAMPLE_VALUES, 0) // 2
    sample = np.ascontiguousarray(values.flat[middle : middle + _SAMPLE_VALUES])
    shuffled = sample.view(np.uint8).reshape(sample.size, -1).T.tobytes()  # as HDF5 does
    return len(zlib.compress(shuffled, 1)) < _WORTH_PACKING * len(shuffled)


def _stream(variable: "xr.Variable", name: str, file: "_PatientFile") -> None:
    import h5netcdf

    first, second, length, *rest = variable.shape
    step_bytes = variable.nbytes / (first * second * length)
    chunk = (1, 1, min(int(np.ceil(_LEAST_CHUNK_BYTES / step_bytes)), length), *rest)
    with h5netcdf.File(file, "a") as netcdf:
        packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "chunks": chunk}
        stored: Any = netcdf.create_variable(name, variable.dims, variable.dtype, **packing)
        stored.attrs.update(variable.attrs)
        for place in np.ndindex(first, second):
            values = variable[place].to_numpy()
            # What is never written takes no time or room, and reads back as zero.
            held = np.flatnonzero(values.reshape(length, -1).any(axis=1))
            if held.size:
                span = slice(held[0], held[-1] + 1)
                stored[(*place, span)] = values[span]
            if file.failure:
                return


class _PatientFile(io.FileIO):
    """Keeps a failure to write until asked, since HDF5 crashes the process when it meets one."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def raise_any_failure(self) -> None:
        if self.failure:
            raise self.failure
