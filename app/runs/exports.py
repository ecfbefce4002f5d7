"""A run's maps as GeoJSON and as CF netCDF, for a GIS."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...abm import open_results
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.netcdf import PACKED, write_netcdf
from ...core.staging import staged
from ..analysis import measures as m
from ..analysis.differences import compared_years

GEOJSON_FILE = "maps.geojson"
GRID_FILE = "maps.nc"

_SEABED_MAPS = ("swept_area_ratio_map", "benthic_status_map")
_MAPS = {
    "effort_map": ("effort", "sector"),
    "catch_map_t": ("catch_t", "species"),
    "biomass_map_t": ("biomass_t", "species"),
}
_WGS84 = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
)


class GisLayer(NamedTuple):
    """A map for each year."""

    name: str
    units: str
    meaning: str
    values: Floats
    """Over (year, cell): the mean of the replicates."""


def export_maps(
    results: xr.Dataset | str | os.PathLike[str],
    out: str | os.PathLike[str],
    years: Sequence[int] | None = None,
) -> list[Path]:
    """Write a run's maps for a GIS, as `maps.geojson` and `maps.nc`, and return their paths.

    Both hold each variant's effort, catch and biomass by cell, as means over replicates, and the
    change from the base. The netCDF grid has every simulated year, and the GeoJSON a mean of years.

    Args:
        results: from `run` or `compare`, or the folder that holds them. The sea must be given
            by longitude and latitude.
        out: the folder to write to.
        years: the years that the GeoJSON averages. By default, the simulated ones from the
            first in which any variant differs.
    """
    results = results if isinstance(results, xr.Dataset) else open_results(results)
    if not has_maps(results):
        raise InputError(
            "a GIS needs results with maps, of a sea given by lon and lat. Set those keys."
        )
    with staged(Path(out)) as scratch:
        write_maps(results, scratch, years)
    return [Path(out) / name for name in (GEOJSON_FILE, GRID_FILE)]


def has_maps(results: xr.Dataset) -> bool:
    """Whether the results have maps that can be placed on the globe."""
    return bool(results.attrs["geographic"]) and "effort_map" in results


def write_maps(results: xr.Dataset, folder: Path, years: Sequence[int] | None = None) -> None:
    runs = {name: m.simulated(run) for name, run in m.variants(results).items()}
    base = next(iter(runs.values()))
    layers = _distinct(list(_layers(runs)))
    every = base["year"].to_numpy()
    if years is None:
        pairs = m.against_base(results) if len(runs) > 1 else ()
        starts = [compared_years(one, other)[0] for _, one, other in pairs]
        years = [int(year) for year in every if year >= min(starts, default=0)]
    if not len(years) or not np.isin(years, every).all():
        raise InputError(f"must be among the simulated years, {every[0]}-{every[-1]}.", "years")
    means = {one.name: one.values[np.isin(every, years)].mean(axis=0) for one in layers}
    fixed = dict(_fixed(runs))
    write_features(base, fixed | means, years, folder)
    source = f"mean of {base.sizes['replicate']} replicate(s)"
    write_grid(base, layers, fixed, source, folder)


def write_features(
    places: xr.Dataset,
    columns: dict[str, Floats],
    years: Sequence[int],
    folder: Path,
    units: dict[str, str] | None = None,
) -> None:
    """Write the GeoJSON, with a value from each column for each cell. NaN is written as null."""
    collection = _features(places, columns) | {"years": [int(min(years)), int(max(years))]}
    collection |= {"units": units} if units else {}
    (folder / GEOJSON_FILE).write_text(json.dumps(collection, allow_nan=False), "utf-8")


def write_grid(
    places: xr.Dataset, layers: list[GisLayer], fixed: dict[str, Floats], source: str, folder: Path
) -> None:
    """Write the netCDF grid. `source` says what its values are."""
    grid = _grid(places, layers, fixed)
    grid.attrs["source"] = f"Fleetwake {places.attrs['fleetwake_version']}, {source}"
    packed = PACKED | {"dtype": "float32", "_FillValue": np.float32(np.nan)}
    encoding = {
        name: packed if {"lat", "lon"} <= set(one.dims) else {"_FillValue": None}
        for name, one in grid.variables.items()
    }
    write_netcdf(grid, folder / GRID_FILE, encoding)


def _layers(runs: dict[str, xr.Dataset]) -> Iterator[GisLayer]:
    """Each variant's effort, catch and biomass, and their changes from the base."""
    base = next(iter(runs.values()))
    for variant, run in runs.items():
        for variable, (stem, dim) in _MAPS.items():
            for label in m.names(run, dim):
                own = run.sel({dim: label})
                if dim == "sector" and own["sector_kind"] == "history":
                    continue
                if dim == "species":
                    units = "t"
                    what = run[variable].attrs["long_name"]
                elif own["sector_kind"] == "anglers":
                    units = "1"
                    what = "trips"
                else:
                    units = "d"
                    what = "days fished"
                values = m.replicate_mean(own[variable]).to_numpy()
                name = (f"{variant}_" if len(runs) > 1 else "") + f"{stem}_{label}"
                yield GisLayer(
                    name=name, units=units, meaning=f"{variant}, {label}: {what}", values=values
                )
                if run is not base and label in m.names(base, dim):
                    before = m.replicate_mean(base[variable].sel({dim: label})).to_numpy()
                    meaning = f"{variant} less the base, {label}: {what}"
                    yield GisLayer(
                        name=f"{name}_change", units=units, meaning=meaning, values=values - before
                    )
        for variable in _SEABED_MAPS:
            if variable in run:
                name = (f"{variant}_" if len(runs) > 1 else "") + variable.removesuffix("_map")
                yield GisLayer(
                    name=name,
                    units=run[variable].attrs["units"],
                    meaning=f"{variant}: {run[variable].attrs['long_name']}",
                    values=m.replicate_mean(run[variable]).to_numpy(),
                )


def _fixed(runs: dict[str, xr.Dataset]) -> Iterator[tuple[str, Floats]]:
    """The layers that do not change with time: each cell's area, and its closed shares."""
    yield "area_km2", next(iter(runs.values()))["cell_area_km2"].to_numpy()
    shares = {
        (f"{variant}_" if len(runs) > 1 else "") + f"closed_share_{name}": share
        for variant, run in runs.items()
        for name, share in zip(m.names(run, "closure"), run["closed"].to_numpy(), strict=True)
    }
    layers = [
        GisLayer(name=name, units="1", meaning="", values=share.astype(float))
        for name, share in shares.items()
    ]
    yield from ((one.name, one.values) for one in _distinct(layers))


def _distinct(layers: list[GisLayer]) -> list[GisLayer]:
    """The layers, renamed so that every GIS accepts the names and no two are the same."""
    named: dict[str, GisLayer] = {}
    for layer in layers:
        name = re.sub(r"^(?=[^A-Za-z])", "v", re.sub(r"[^A-Za-z0-9]+", "_", layer.name))
        while name.lower() in named:
            name += "_"
        named[name.lower()] = layer._replace(name=name)
    return list(named.values())


def _features(run: xr.Dataset, columns: dict[str, Floats]) -> dict[str, Any]:
    """A GeoJSON feature for each cell."""
    west, east, south, north = run.attrs["extent"]
    rows, cols = run.attrs["shape"]
    values = {
        name: [None if np.isnan(v) else float(f"{v:.7g}") for v in own]
        for name, own in columns.items()
    }
    labels = {"row": "row", "col": "col", "area": "area_of_cell"}
    table = {
        key: run[own].to_numpy().tolist() for key, own in labels.items() if own in run
    } | values
    features = [
        {
            "type": "Feature",
            "geometry": _square(x, y, (east - west) / cols, (north - south) / rows),
            "properties": dict(zip(table, row, strict=True)),
        }
        for x, y, *row in zip(
            run["x"].values.tolist(), run["y"].values.tolist(), *table.values(), strict=True
        )
    ]
    return {"type": "FeatureCollection", "features": features}


def _square(x: float, y: float, width: float, height: float) -> dict[str, Any]:
    """A cell's outline: anticlockwise, within -180 to 180, and split if it spans the date line."""
    west = round((round(x - width / 2, 9) + 180) % 360 - 180, 9)
    east, south, north = (round(edge, 9) for edge in (west + width, y - height / 2, y + height / 2))
    spans = [(west, east)] if east <= 180 else [(west, 180.0), (-180.0, round(east - 360, 9))]
    parts = [[[[w, south], [e, south], [e, north], [w, north], [w, south]]] for w, e in spans]
    if len(parts) == 1:
        return {"type": "Polygon", "coordinates": parts[0]}
    return {"type": "MultiPolygon", "coordinates": parts}


def _grid(run: xr.Dataset, layers: list[GisLayer], fixed: dict[str, Floats]) -> xr.Dataset:
    """The layers on a regular grid, by the CF-1.8 conventions."""
    (west, east, south, north) = run.attrs["extent"]
    (rows, cols) = run.attrs["shape"]
    turn = 360.0 * (west >= 180)
    lon, lat = np.linspace(west - turn, east - turn, cols + 1), np.linspace(south, north, rows + 1)

    def raster(values: Floats) -> Floats:
        grid = np.full((*values.shape[:-1], rows, cols), np.nan)
        grid[..., rows - run["row"].to_numpy(), run["col"].to_numpy() - 1] = values
        return grid

    years = run["year"].to_numpy()
    starts = (
        (np.append(years, years[-1] + 1) - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    )
    days = (starts - starts[0]).astype(float)
    time = {"units": f"days since {years[0]:04}-01-01", "calendar": "proleptic_gregorian"}
    axes = {
        "time": (days, days[:-1], {"standard_name": "time", "axis": "T"} | time),
        "lat": (
            lat,
            (lat[1:] + lat[:-1]) / 2,
            {"standard_name": "latitude", "axis": "Y", "units": "degrees_north"},
        ),
        "lon": (
            lon,
            (lon[1:] + lon[:-1]) / 2,
            {"standard_name": "longitude", "axis": "X", "units": "degrees_east"},
        ),
    }
    variables: dict[str, Any] = {}
    for name, (edges, points, about) in axes.items():
        variables[name] = (name, points, about | {"bounds": f"{name}_bounds"})
        variables[f"{name}_bounds"] = ((name, "ends"), np.column_stack([edges[:-1], edges[1:]]))
    ellipsoid = {"semi_major_axis": 6378137.0, "inverse_flattening": 298.257223563}
    crs = {"grid_mapping_name": "latitude_longitude", "crs_wkt": _WGS84} | ellipsoid
    variables["crs"] = ((), np.int32(0), crs)
    mapped = {"grid_mapping": "crs"}
    for name, values in fixed.items():
        about = {"long_name": name.replace("_", " "), "units": "km2" if name == "area_km2" else "1"}
        variables[name] = (("lat", "lon"), raster(values), about | mapped)
    for name, units, meaning, values in layers:
        about = {"long_name": meaning, "units": units}
        variables[name] = (("time", "lat", "lon"), raster(values), about | mapped)
    return xr.Dataset(variables, attrs={"Conventions": "CF-1.8", "title": run.attrs["title"]})
