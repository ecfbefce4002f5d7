"""Several variants' results as one Dataset, though their vessels, sectors or policies may differ.

Each dimension gets the labels of all variants. Where they differ, `position_<dimension>` gives each
label's place in each variant, or -1, and a variant's values are NaN under labels that it lacks.
"""

import functools
import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import as_slice
from ...core.errors import position
from .large_maps import is_large_map, lazy_array

_FILL: dict[str, Any] = {"f": np.nan, "U": "", "b": False, "i": -1}
"""What stands under a label that a variant lacks, by NumPy's kind of value."""
_POSITION = "position_"


def stack_variants(runs: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join one-variant results of the same sea, years and replicates. The first is the base."""
    first = runs[0]
    own = [{str(dim): run[dim].to_numpy().tolist() for dim in first.indexes} for run in runs]
    # Only the dimensions whose labels differ between variants.
    labels = {
        dim: np.array(list(dict.fromkeys(label for one in own for label in one[dim])))
        for dim in own[0]
        if dim != "variant" and any(one[dim] != own[0][dim] for one in own)
    }
    # Where each variant's own labels lie among those.
    places = [
        {dim: pd.Index(along).get_indexer(one[dim]) for dim, along in labels.items()} for one in own
    ]
    sizes = dict(first.sizes) | {dim: along.size for dim, along in labels.items()}
    variables: dict[Any, Any] = {"variant": [run["variant"].item() for run in runs]}
    for name, variable in first.variables.items():
        if name in first.indexes and name != "variant":
            variables[name] = labels.get(str(name), variable)
        elif name != "variant":
            variables[name] = _stacked([run.variables[name] for run in runs], places, sizes)
    for dim, along in labels.items():
        order = np.full((len(runs), along.size), -1)
        for row, place in zip(order, places, strict=True):
            row[place[dim]] = np.arange(place[dim].size)
        variables[f"{_POSITION}{dim}"] = (("variant", dim), order)
    return xr.Dataset(variables, attrs=first.attrs | _joined_attrs(runs)).set_coords(
        list(first.coords)
    )


def select_variant(results: xr.Dataset, name: str | None = None) -> xr.Dataset:
    """One variant's results, with its own labels only and no `variant` dimension.

    Args:
        results: from `run`, `compare` or `open_results`.
        name: the variant's; by default the first, which is the base.
    """
    if "variant" not in results.dims:
        return results
    names = [str(label) for label in results["variant"].values]
    place = 0 if name is None else position(name, names, "variant")
    chosen: dict[Any, Any] = {"variant": place}
    keys = {dim: key for dim in results.dims if (key := f"{_POSITION}{dim}") in results.data_vars}
    for dim, key in keys.items():
        order = results.variables[key].values[place]
        lacking = (order < 0).sum()  # these sort first
        chosen[dim] = as_slice(np.argsort(order)[lacking:])
    return results.drop_vars(keys.values()).isel(chosen)


def _stacked(variables: list[xr.Variable], places: list[dict], sizes: dict) -> xr.Variable:
    """One variable of all variants.

    It gets a `variant` dimension if it had one, or if they differ.
    """
    if any("replicate" in variable.dims for variable in variables):
        variables = [_by_replicate(variable, sizes["replicate"]) for variable in variables]
    dims = [dim for dim in variables[0].dims if dim != "variant"]
    kind = np.result_type(*(variable.dtype for variable in variables))
    shape = (len(variables), *(sizes[dim] for dim in dims))
    ragged = any(dim in places[0] for dim in dims)
    if is_large_map(variables[0].dims, math.prod(shape) * kind.itemsize):
        read = functools.partial(_one_replicate, variables, places, shape[2:])
        return xr.Variable(variables[0].dims, lazy_array(read, shape, kind), variables[0].attrs)
    values = np.full(shape, _FILL[kind.kind], kind) if ragged else np.zeros(shape, kind)
    wheres = [
        np.ix_(*(place.get(dim, np.arange(sizes[dim])) for dim in dims)) if ragged else ...
        for place in places
    ]
    for row, where, variable in zip(values, wheres, variables, strict=True):
        row[where] = variable.values[0] if "variant" in variable.dims else variable.values
    if "variant" not in variables[0].dims:
        common = values[0].copy()
        for row, where in zip(values, wheres, strict=True):
            common[where] = row[where]
        if all(
            np.array_equal(common[where], row[where], equal_nan=kind.kind == "f")
            for row, where in zip(values, wheres, strict=True)
        ):
            return xr.Variable(dims, common, variables[0].attrs)
    return xr.Variable(("variant", *dims), values, variables[0].attrs)


def _one_replicate(
    variables: list[xr.Variable], places: list[dict], shape: tuple[int, ...], variant: int, row: int
) -> np.ndarray:
    """One replicate of a large map, under the labels of all the variants."""
    own = variables[variant][0, row]
    place = places[variant]
    if place.keys().isdisjoint(own.dims):
        return own.values
    values = np.full(shape, np.nan, own.dtype)
    values[np.ix_(*(place.get(dim, np.arange(size)) for dim, size in own.sizes.items()))] = (
        own.values
    )
    return values


def _by_replicate(variable: xr.Variable, count: int) -> xr.Variable:
    """A value that is drawn in one variant may be fixed in another. It is then repeated."""
    if "replicate" in variable.dims:
        return variable
    repeated = variable.set_dims({"replicate": count, **variable.sizes})
    return repeated.transpose("variant", ..., missing_dims="ignore")


def _joined_attrs(runs: Sequence[xr.Dataset]) -> dict[str, str]:
    notices = runs[0].attrs["warnings"].splitlines()
    for run in runs[1:]:
        own = [line for line in run.attrs["warnings"].splitlines() if line not in notices]
        notices += [f"variant {run['variant'].item()}: {line}" for line in own]
    code = {name: text for run in runs for name, text in json.loads(run.attrs["user_code"]).items()}
    return {"warnings": "\n".join(notices), "user_code": json.dumps(code)}
