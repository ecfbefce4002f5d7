"""Quantities that the report's words and figures both use."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

FLEETS = ("vessels", "pooled")
DEPLETED = 0.2
"""The share of unfished biomass below which a substock counts as depleted."""


class Range(NamedTuple):
    """The 5th, 50th and 95th percentiles over replicates."""

    low: Any
    median: Any
    high: Any


def one_variant(results: xr.Dataset) -> xr.Dataset:
    """Results without their variant dimension, which must be of length one."""
    return results.squeeze("variant") if "variant" in results.dims else results


def simulated(results: xr.Dataset) -> xr.Dataset:
    """The years after the history."""
    return results.isel(year=results["simulated"].to_numpy())


def of_kind(values: xr.DataArray, *kinds: str) -> xr.DataArray:
    """The sum over the sectors of some kinds."""
    return values.isel(sector=values["sector_kind"].isin(kinds).to_numpy()).sum("sector")


def has(results: xr.Dataset, *kinds: str) -> bool:
    return bool(results["sector_kind"].isin(kinds).any())


def ratio(top: xr.DataArray, bottom: xr.DataArray) -> xr.DataArray:
    """NaN where the bottom is zero."""
    return top / bottom.where(bottom > 0)


def depletion(results: xr.Dataset, species: str | None = None) -> xr.DataArray:
    """Biomass over unfished: of one species, or else of each substock."""
    biomass, unfished = results["biomass_t"], results["unfished_biomass_t"]
    if species is None:
        return biomass / unfished
    own = results["substock_species"] == species
    return (biomass * own).sum("substock") / (unfished * own).sum("substock")


def over_replicates(values: xr.DataArray, tail: float = 0.05) -> Range:
    """Percentiles over the replicates that have a value; NaN where none has."""
    array = values.transpose("replicate", ...).to_numpy()
    empty = np.isnan(array).all(axis=0)
    found = np.nanquantile(np.where(empty, 0.0, array), [tail, 0.5, 1 - tail], axis=0)
    return Range(*np.where(empty, np.nan, found))


def tag_pairs(results: xr.Dataset, programme: str) -> tuple[xr.DataArray, xr.DataArray]:
    """A programme's estimated and true harvest rates, over (replicate, simulated year, area)."""
    years = simulated(results).sel(programme=programme)
    true = years["harvest_rate"].sel(species=years["programme_species"].item())
    return years["estimated_harvest_rate"], true


def names(results: xr.Dataset, dimension: str) -> list[str]:
    return [str(name) for name in results[dimension].to_numpy()]


def quoted(name: str) -> str:
    return f"\u201c{name}\u201d"


def span(years: xr.DataArray) -> str:
    """A year, or a range of years."""
    first, last = int(years[0]), int(years[-1])
    return str(first) if first == last else f"{first}\N{EN DASH}{last}"


def number(value: float) -> str:
    """About three significant figures, without exponents."""
    size = abs(value)
    return (
        f"{value:,.0f}"
        if size >= 20 or size == 0
        else f"{value:.1f}"
        if size >= 1
        else f"{value:.2f}"
    )
