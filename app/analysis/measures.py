"""Quantities that tables, words and figures all use."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...abm import select_variant
from ...abm.records.large_maps import replicate_blocks
from ...core.arrays import as_slice
from ...core.errors import InputError
from .once import once

FLEETS = ("vessels", "pooled")
DEPLETED = 0.2
"""The share of unfished biomass below which a substock counts as depleted."""
SHARES = {"final_eggs", "final_weakest_substock", "trawled_share", "final_benthic_status"}
"""The measures in `differences` that are shares, and are shown as percentages."""


class Percentiles(NamedTuple):
    """The 5th, 50th and 95th percentiles over replicates."""

    low: Any
    median: Any
    high: Any


def require_results(results: object) -> None:
    """Refuse a logbook, gridded or not, where a simulation's results are needed."""
    if not isinstance(results, xr.Dataset) or "variant" not in results.coords:
        raise InputError(
            "must come from `run`, `compare` or `open_results`. To measure displacement or serial "
            "depletion in a logbook, give its file or its table to `analyse`.",
            "results",
        )


@once
def variant(results: xr.Dataset, name: str | None = None) -> xr.Dataset:
    """`select_variant`, which within `measuring_once` gives the same object each time."""
    if name is None and "variant" in results.dims:
        return variant(results, names(results, "variant")[0])
    return select_variant(results, name)


def variants(results: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each variant's own results. The first is the base."""
    require_results(results)
    labels = np.atleast_1d(results["variant"].to_numpy()).tolist()
    return {name: variant(results, name) for name in labels}


def against_base(results: xr.Dataset) -> Iterator[tuple[str, xr.Dataset, xr.Dataset]]:
    """For each variant but the base: its name, the base's results and its own."""
    (_, base), *others = variants(results).items()
    if not others:
        raise InputError("these results hold one variant. Use `compare` to run several.")
    return ((name, base, run) for name, run in others)


@once
def simulated(results: xr.Dataset) -> xr.Dataset:
    """The years after the history."""
    return results.isel(year=as_slice(np.flatnonzero(results["simulated"])))


@once
def during(results: xr.Dataset, years: Sequence[int]) -> xr.Dataset:
    """Some calendar years, given in order."""
    return results.isel(year=as_slice(np.flatnonzero(np.isin(results["year"], years))))


def replicate_mean(values: xr.DataArray) -> xr.DataArray:
    """The mean of a map over replicates."""
    blocks = (values.variable.isel(replicate=rows) for rows in replicate_blocks(values))
    total = sum(block.sum("replicate", dtype=float, skipna=False) for block in blocks)
    return values.isel(replicate=0, drop=True).copy(data=total / values.sizes["replicate"])


def yearly_mean(values: xr.DataArray) -> xr.DataArray:
    """The mean of a map over years, for each replicate."""
    blocks = (values.variable.isel(replicate=rows) for rows in replicate_blocks(values))
    means = [block.mean("year", dtype=float, skipna=False) for block in blocks]
    return values.isel(year=0, drop=True).copy(data=xr.Variable.concat(means, "replicate"))


def of_kind(values: xr.DataArray, *kinds: str) -> xr.DataArray:
    """The sum over the sectors of some kinds."""
    return values.isel(sector=values["sector_kind"].isin(kinds).to_numpy()).sum("sector")


def has(results: xr.Dataset, *kinds: str) -> bool:
    """Whether any sector is of one of these kinds."""
    return bool(results["sector_kind"].isin(kinds).any())


def fleet_of_sector(results: xr.Dataset) -> xr.DataArray:
    """Each sector's fleet. In results from before fleets had gears, it is the sector's name."""
    return results["sector_fleet" if "sector_fleet" in results.coords else "sector"]


def lands_away(results: xr.Dataset) -> bool:
    """Whether any vessel's catch was landed away from its home port."""
    if "port_catch_t" not in results:
        return False
    for run in variants(results).values():
        by_vessel_t = run["vessel_catch_t"].sum(["replicate", "year"])
        at_home_t = (by_vessel_t * (run["vessel_port"] == run["port"])).sum("vessel")
        landed_t = run["port_catch_t"].sum(["replicate", "year", "species"])
        if not np.allclose(at_home_t, landed_t):
            return True
    return False


def ratio(top: xr.DataArray, bottom: xr.DataArray) -> xr.DataArray:
    """`top / bottom`, and NaN where the bottom is zero."""
    return top / bottom.where(bottom > 0)


def depletion(results: xr.Dataset, species: str | None = None) -> xr.DataArray:
    """Biomass over unfished: of one species, or else of each substock."""
    biomass = results["biomass_t"]
    unfished = results["unfished_biomass_t"]
    if species is None:
        return biomass / unfished
    own = results["substock_species"] == species
    return (biomass * own).sum("substock") / (unfished * own).sum("substock")


def over_replicates(values: xr.DataArray, tail: float = 0.05) -> Percentiles:
    """Percentiles over the replicates that have a value; NaN where none has."""
    array = values.transpose("replicate", ...).to_numpy()
    empty = np.isnan(array).all(axis=0)
    filled = np.where(empty, 0.0, array)
    # Only gaps need `nanquantile`, which loops in Python.
    quantile = np.nanquantile if np.isnan(filled).any() else np.quantile
    found = quantile(filled, [tail, 0.5, 1 - tail], axis=0)
    return Percentiles(*np.where(empty, np.nan, found))


def chosen_years(results: xr.Dataset, years: Sequence[int] | None) -> list[int]:
    """The years given, which must be simulated ones; by default all of those."""
    known = results["year"].to_numpy()[results["simulated"].to_numpy()].tolist()
    if years is not None and (not len(years) or not set(years) <= set(known)):
        raise InputError(f"must be among {known[0]}-{known[-1]}.", "years")
    return known if years is None else sorted(set(years))


def names(results: xr.Dataset | xr.DataArray, dimension: str) -> list[str]:
    """The labels along a dimension, as text."""
    return [str(name) for name in results[dimension].to_numpy()]


def km_from_port(results: xr.Dataset) -> xr.DataArray:
    """The mean over fleets' days of the distance by water from their own ports."""
    days = (results["effort"] * results["has_port"]).sum("sector")
    return ratio(results["effort_km"].sum("sector"), days)


def catch_rate_and_biomass(results: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Each species' catch rate in kg a day, kept or not, and its exploitable biomass in t.

    Both are of the fleets that catch that species.
    """
    biomass_t = results["exploitable_biomass_t"]
    catching = results["sector_kind"].isin(FLEETS) & (biomass_t > 0).any(["replicate", "year"])
    caught_t = ((results["catch_t"] + results["discards_t"]) * catching).sum("sector")
    rate = 1000 * ratio(caught_t, (results["effort"] * catching).sum("sector"))
    return rate, ratio((biomass_t * catching).sum("sector"), catching.sum("sector"))


def can_deplete_serially(results: xr.Dataset) -> bool:
    """Whether fleets fish a species that has several substocks, areas or regions."""
    places = "biomass_map_t" in results and results.sizes["area"] + results.sizes["region"] > 1
    return has(results, *FLEETS) and (
        places or results.sizes["substock"] > results.sizes["species"]
    )
