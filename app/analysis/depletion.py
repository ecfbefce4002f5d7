"""Serial depletion: which fish fall first, and whether catch rates show it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...abm.records.large_maps import replicate_blocks
from ...core.arrays import Floats, ratio
from ...core.errors import InputError
from . import measures as m
from .once import once

CORE_SHARE = 0.75
LEAST_RANGE = 1.2
"""Beta is not given unless the highest yearly biomass is this many times the lowest."""


class Unit(NamedTuple):
    """A part of a stock that can be depleted: a substock, or a species in an area or region."""

    kind: str
    species: str
    name: str
    port_km_by_replicate: Floats
    status: Floats
    """Biomass over unfished, by (replicate, year)."""

    @property
    def port_km(self) -> float:
        """Its distance from port, as a mean over replicates, which differ only through draws."""
        return float(self.port_km_by_replicate.mean())


@once
def depletion_times(results: xr.Dataset, threshold: float = m.DEPLETED) -> pd.DataFrame:
    """When each substock, area and named region fell below a share of its unfished biomass.

    The table has a row for each variant, replicate and unit. Biomass is of all ages on 1 January,
    and the years of recorded catches count. `first_year` is empty for a unit that never fell.
    `port_km` is the mean distance by water from the nearest fleet's port to the unit's unfished
    vulnerable fish. Areas and regions are left out if the results have no maps.

    Args:
        results: from `run`, `compare` or `open_results`.
        threshold: the share of unfished biomass, from 0 to 1, below which a unit is depleted.
    """
    if not 0 < threshold < 1:
        raise InputError(f"{threshold:g} must be a share of unfished, from 0 to 1.", "threshold")
    rows = []
    for name, run in m.variants(results).items():
        years = run["year"].to_numpy()
        for unit in unit_status(run):
            below = unit.status < threshold
            first = pd.array(years[below.argmax(axis=1)], dtype="Int64")
            first[~below.any(axis=1)] = pd.NA
            columns = {
                "variant": name,
                "replicate": run["replicate"].to_numpy(),
                "kind": unit.kind,
                "species": unit.species,
                "name": unit.name,
                "port_km": unit.port_km_by_replicate,
                "first_year": first,
                "years_below": below.sum(axis=1),
                "lowest": unit.status.min(axis=1),
            }
            rows.append(pd.DataFrame(columns))
    return pd.concat(rows, ignore_index=True)


def fishing_front(results: xr.Dataset) -> pd.DataFrame:
    """Where the fleets fished and what they caught, by variant, replicate, year and species.

    - `km_from_port` is the mean distance by water over all fleets' days.
    - `kg_per_day` is the catch rate, kept or not, of the fleets that catch the species.
    - `exploitable_biomass_t` is the biomass that their gear could reach, as a mean of the months.
    - `core_cells` is the fewest cells that together gave 75% of all landings.

    Args:
        results: from `run`, `compare` or `open_results`.
    """
    tables = []
    for name, run in m.variants(results).items():
        years = m.simulated(run)
        rate, biomass_t = m.catch_rate_and_biomass(years)
        columns = {
            "km_from_port": m.km_from_port(years),
            "kg_per_day": rate,
            "exploitable_biomass_t": biomass_t,
        }
        if "catch_map_t" in years:
            catch_t = years["catch_map_t"]
            counts = [core_cells(catch_t[rows].to_numpy()) for rows in replicate_blocks(catch_t)]
            columns["core_cells"] = catch_t.isel(cell=0).copy(data=np.concatenate(counts))
        plain = xr.Dataset({key: one.reset_coords(drop=True) for key, one in columns.items()})
        table = plain.to_dataframe(["replicate", "year", "species"]).reset_index()
        tables.append(table.assign(variant=name)[["variant", *table.columns]])
    return pd.concat(tables, ignore_index=True)


def serial_depletion(results: xr.Dataset, threshold: float = m.DEPLETED) -> pd.DataFrame:
    """Whether the nearest fish were depleted first, and how far catch rates hid the decline.

    The table has a row for each variant, replicate and species.

    - `substock_order` and `area_order` are Spearman's correlation between the year of first
      depletion and the distance from port, so 1 means nearest first. Units that never fell are
      tied last.
    - `beta` is the least-squares slope of ln(catch rate) on ln(exploitable biomass) over the
      simulated years. Below 1 is hyperstability: catch rates fall more slowly than the stock.

    Each is NaN where it is undefined. `beta` is also NaN where biomass changed by under 20%.

    Args:
        results: from `run`, `compare` or `open_results`.
        threshold: the share of unfished biomass, from 0 to 1, below which a unit is depleted.
    """
    times = depletion_times(results, threshold)
    rows = []
    for name, run in m.variants(results).items():
        rate, biomass_t = m.catch_rate_and_biomass(m.simulated(run))
        for species in m.names(run, "species"):
            own = times.loc[(times["variant"] == name) & (times["species"] == species)]
            substocks = own.loc[own["kind"] == "substock"]
            replicates = run["replicate"].to_numpy()
            columns = {
                "substocks_fallen": substocks.groupby("replicate")["first_year"].count().to_numpy(),
                "substock_order": _order(substocks, replicates.size),
                "area_order": _order(own.loc[own["kind"] == "area"], replicates.size),
                "beta": _beta(*(x.sel(species=species).to_numpy() for x in (rate, biomass_t))),
            }
            labels = {"variant": name, "replicate": replicates, "species": species}
            rows.append(pd.DataFrame(labels | columns))
    return pd.concat(rows, ignore_index=True)


@once
def unit_status(run: xr.Dataset) -> list[Unit]:
    """One variant's substocks, and each species in each of its areas and regions."""
    units = []
    status = m.depletion(run).to_numpy()
    for k, name in enumerate(m.names(run, "substock")):
        species = str(run["substock_species"].values[k])
        km = np.broadcast_to(run["substock_port_km"].isel(substock=k).to_numpy(), len(status))
        units.append(
            Unit(
                kind="substock",
                species=species,
                name=name,
                port_km_by_replicate=km,
                status=status[:, :, k],
            )
        )
    if "biomass_map_t" not in run:
        return units
    places = [("area", name, run["area_of_cell"].values == name) for name in m.names(run, "area")]
    if len(places) == 1:
        places = []  # a single area is the whole sea
    places += [("region", n, run["in_region"].sel(region=n).values) for n in m.names(run, "region")]
    km = run["port_km"].to_numpy()
    for species in m.names(run, "species") if places else ():
        maps_t = run["biomass_map_t"].sel(species=species).to_numpy()
        unfished_t = run["vulnerable_map_t"].sel(species=species).isel(year=0).to_numpy()
        for kind, name, cells in places:
            biomass_t = np.einsum("ryc,c->ry", maps_t, cells, dtype=float)
            weight = unfished_t * cells * np.isfinite(km)
            total = weight.sum(axis=1, dtype=float)
            mean_km = (weight * np.nan_to_num(km)).sum(axis=1) / np.where(total > 0, total, np.nan)
            if biomass_t[0, 0] > 0:  # every run starts unfished
                units.append(
                    Unit(
                        kind=kind,
                        species=species,
                        name=name,
                        port_km_by_replicate=mean_km,
                        status=biomass_t / biomass_t[:, :1],
                    )
                )
    return units


def core_cells(catch_t: Floats) -> Floats:
    """The fewest cells, along the last axis, that give `CORE_SHARE` of the catch."""
    running = np.sort(catch_t, axis=-1)[..., ::-1].cumsum(axis=-1, dtype=float)
    total = running[..., -1]
    count = (running < (CORE_SHARE - 1e-6) * total[..., None]).sum(axis=-1) + 1
    return np.where(total > 0, count, np.nan)


def _order(times: pd.DataFrame, replicates: int) -> Floats:
    """Each replicate's rank correlation between the year of depletion and distance from port."""
    times = times.loc[times["port_km"].notna()]
    if times.empty:
        return np.full(replicates, np.nan)
    wide = times.pivot(index="replicate", columns="name", values=["first_year", "port_km"])
    year, km = (
        pd.DataFrame(wide[key]).astype("Float64").to_numpy(float, na_value=np.nan)
        for key in ("first_year", "port_km")
    )
    return order_by_distance(year, km)


def order_by_distance(year: Floats, port_km: Floats) -> Floats:
    """Spearman's correlation, in each row, of the year of an event with the distance from port.

    1 means nearest first. A year of NaN stands for never, and such places are tied last.
    """
    when, far = (
        pd.DataFrame(values).fillna(np.inf).rank(axis=1).to_numpy(float)
        for values in (year, port_km)
    )
    when = when - when.mean(axis=1, keepdims=True)
    far = far - far.mean(axis=1, keepdims=True)
    return ratio((when * far).sum(axis=1), np.sqrt((when**2).sum(axis=1) * (far**2).sum(axis=1)))


def _beta(rate: Floats, biomass_t: Floats) -> Floats:
    """Each replicate's slope of log catch rate on log biomass."""
    fished = (rate > 0) & (biomass_t > 0)
    count = fished.sum(axis=1, keepdims=True)
    x, y = (np.log(np.where(fished, values, 1.0)) for values in (biomass_t, rate))
    x = np.where(fished, x - x.sum(axis=1, keepdims=True) / np.maximum(count, 1), 0.0)
    highest = biomass_t.max(axis=1, where=fished, initial=0.0)
    lowest = biomass_t.min(axis=1, where=fished, initial=np.inf)
    is_defined = (count[:, 0] >= 3) & (highest >= LEAST_RANGE * lowest)
    return np.where(is_defined, ratio((x * y).sum(axis=1), (x * x).sum(axis=1)), np.nan)
