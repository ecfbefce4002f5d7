"""Results on disk, as netCDF-4."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from ...core.errors import InputError
from ...core.netcdf import PACKED, packs_well, write_netcdf
from .large_maps import StoredMaps, is_large_map, lazy_array, replicate_blocks

RESULTS_FORMAT_VERSION = 1
RESULTS_FILE = "results.nc"


def save_results(results: xr.Dataset, path: Path) -> None:
    """Write netCDF-4, with the large arrays compressed."""
    streamed = [name for name, one in results.items() if is_large_map(one.dims, one.nbytes)]
    encoding = {
        name: PACKED
        for name, one in results.items()
        if one.size > 10_000 and name not in streamed and packs_well(one.to_numpy())
    }
    write_netcdf(results, path, encoding, streamed)


def open_results(path: str | os.PathLike[str]) -> xr.Dataset:
    """Load `results.nc`, or the one in an output folder. The file is not kept open.

    Args:
        path: the file, or the folder that holds it.
    """
    file = Path(path) / RESULTS_FILE if Path(path).is_dir() else Path(path)
    if Path(path).is_dir() and not file.exists():
        raise InputError(
            f"holds no {RESULTS_FILE}. Give the folder that `run` or `compare` wrote to.",
            file=str(path),
        )
    if not file.exists():
        raise InputError("cannot be opened as results: there is no such file.", file=str(file))
    try:
        with xr.open_dataset(
            file, engine="h5netcdf", decode_timedelta=False, cache=False
        ) as opened:
            large = {
                name: _stored(one)
                for name, one in opened.items()
                if is_large_map(one.dims, one.nbytes)
            }
            results = opened.drop_vars(large).load().assign(large)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be opened as results: {error}", file=str(file)) from None
    if (version := results.attrs.get("format_version")) != RESULTS_FORMAT_VERSION:
        raise InputError(
            f"has results format {version}, and this Fleetwake reads {RESULTS_FORMAT_VERSION}. "
            "Upgrade Fleetwake, or check that the file is one of its results.",
            file=str(file),
        )
    if "sector" in results.coords and "sector_fleet" not in results.coords:
        # Before fleets had several gears, each sector was a whole fleet.
        sectors = results["sector"].to_numpy()
        results = results.assign_coords(
            sector_fleet=("sector", sectors), sector_gear=("sector", np.full_like(sectors, ""))
        )
    return results


def _stored(maps: xr.DataArray) -> xr.Variable:
    """A large map of an open file, copied to scratch files as a run would have kept it."""
    stores = [StoredMaps(maps.shape[1:], maps.dtype) for _ in range(len(maps))]
    for store, own in zip(stores, maps, strict=True):
        for rows in replicate_blocks(own):
            store[rows] = own.variable[rows].to_numpy()
    values = lazy_array(lambda variant, row: stores[variant].read(row), maps.shape, maps.dtype)
    return xr.Variable(maps.dims, values, maps.attrs)
