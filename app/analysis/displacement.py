"""Where the effort that a closure shuts out goes."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Floats
from ...core.errors import InputError, located, position
from . import measures as m
from .closed import NewClosure, newly_closed, ring_km
from .differences import compared_years
from .effects import replicate_range
from .intervals import mean_interval, paired, ratio_interval
from .once import once

PARTS = ("edge", "elsewhere", "other_months", "poaching", "other_gears", "steaming", "port")
WHO = {"fleets": m.FLEETS, "anglers": ("anglers",)}

Names = Sequence[str] | None
Years = Sequence[int] | None


def displacement(
    results: xr.Dataset, *, edge_km: float | None = None, sectors: Names = None, years: Years = None
) -> pd.DataFrame:
    """For each variant that closes cells, what became of the effort that the base put there.

    `displaced` is the base's effort in the cells and months that only the variant closes. A cell
    that is partly closed counts by its closed share. The following parts add up to it. Each is the
    variant minus the base, within a replicate.

    - `edge`: effort in those months, in the open cells near the closure.
    - `elsewhere`: effort in those months, in the other open cells.
    - `other_months`: effort in the months when nothing was closed.
    - `poaching`: the variant's own effort in the closed cells.
    - `other_gears`: the same fleets' effort with the gears that it leaves free, if they have any.
    - `steaming`: vessels' extra days under way.
    - `port`: the rest, which is time not spent at sea.

    A part is a net change, so it can be negative or exceed the whole. `effort` is a yearly mean, in
    days for fleets and trips for anglers. `share` is its ratio to `displaced`. Each has its
    range over replicates, in columns such as `share_p05` and `share_p95`, as in `differences`.
    `low` to `high`, and `share_low` to `share_high`, are the 95% intervals of the means.

    Args:
        results: from `compare`.
        edge_km: how far by water from the closure the edge reaches. By default the edge is the
            cells that touch the closure.
        sectors: the names of those to count. By default, all that the closure applies to.
        years: the years to average. By default, those with a closure.
    """
    rows = []
    for name, who, base, run, closing in closings(results, sectors, years):
        displaced, parts = displaced_parts(base, run, closing, edge_km)
        effort = np.stack([displaced, *parts.values()], axis=1)
        days = mean_interval(effort)
        shares = ratio_interval(effort, displaced[:, None])
        labels = {"variant": name, "who": who, "part": ["displaced", *parts]}
        span = {"first_year": closing.years[0], "last_year": closing.years[-1]}
        columns = ("effort", "low", "high", "share", "share_low", "share_high")
        means = dict(zip(columns, (*days, *shares), strict=True))
        each_share = effort / np.where(displaced > 0, displaced, np.nan)[:, None]
        ranges = replicate_range(effort).columns("effort")
        ranges |= replicate_range(each_share).columns("share")
        rows.append(pd.DataFrame(labels | span | ranges | means))
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()


def displaced_parts(
    base: xr.Dataset, run: xr.Dataset, closing: NewClosure, edge_km: float | None = None
) -> tuple[Floats, dict[str, Floats]]:
    """The displaced effort and its parts, each a yearly mean by replicate."""
    width_km = ring_km(closing.sea)
    if edge_km is not None and not edge_km >= width_km / 2:
        raise InputError(f"must be at least half a cell, {width_km / 2:.3g} km.", "edge_km")
    last_ring = 1 if edge_km is None else edge_km / width_km + 0.5
    displaced, change = np.zeros((2, closing.replicates))
    parts = {part: np.zeros(closing.replicates) for part in PARTS if part != "other_gears"}
    for sector in closing.efforts:
        change += (sector.variant - sector.base).sum(axis=1)
        parts["other_months"] += sector.change_while_open
        for group in sector.groups:
            shut_out, poached = group.inside.sum(axis=2)
            (stayed, moved) = group.outside
            displaced += shut_out
            parts["poaching"] += poached
            parts["edge"] += (moved - stayed)[:, group.ring <= last_ring].sum(axis=1)
            parts["elsewhere"] += (moved - stayed)[:, group.ring > last_ring].sum(axis=1)
    fleets = m.fleet_of_sector(run).sel(sector=closing.sectors).to_numpy()
    other_gears = np.zeros(closing.replicates)
    for sign, one in ((-1, base), (1, run)):
        is_free = m.fleet_of_sector(one).isin(fleets) & ~one["sector"].isin(closing.sectors)
        if is_free.any():
            effort = one["effort"].sel(year=closing.years).sum("year")
            other_gears += sign * (effort * is_free).sum("sector").to_numpy()
            parts["other_gears"] = other_gears
        steaming = one["vessel_steaming_days"].sel(year=closing.years).sum("year")
        own = one["vessel_fleet"].isin(fleets)
        parts["steaming"] += sign * (steaming * own).sum("vessel").to_numpy()
    parts["port"] = -change - other_gears - parts["steaming"]
    parts = {part: parts[part] for part in PARTS if part in parts}
    count = len(closing.years)
    return displaced / count, {part: values / count for part, values in parts.items()}


def effort_by_distance(
    results: xr.Dataset, *, sectors: Names = None, years: Years = None
) -> pd.DataFrame:
    """Effort in rings one cell wide around each variant's closures, beside the base's effort.

    `distance_km` is by water from the boundary to a ring's middle, and negative inside. Effort is
    in days (or anglers' trips) per 1,000 km2, at a yearly rate, over the months of closure.

    Args:
        results: from `compare`.
        sectors: the names of those to count. By default, all that the closure applies to.
        years: the years to average. By default, those with a closure.
    """
    rows = []
    for name, who, _, _, closing in closings(results, sectors, years):
        densities: dict[float, Floats] = {}
        for sector in closing.efforts:
            sums: dict[float, Floats] = {}
            for group in sector.groups:
                exposure = np.outer(group.months / 12, closing.sea.area_km2 / 1000)
                for ring_of, effort, share in (
                    (group.ring, group.outside, 1 - group.closed),
                    (group.inner_ring, group.inside, group.closed),
                ):
                    layers = np.stack([*effort, exposure * share])
                    for ring in np.unique(ring_of[np.isfinite(ring_of) & (share > 0)]).tolist():
                        sums[ring] = sums.get(ring, 0.0) + layers[:, :, ring_of == ring].sum(axis=2)
            for ring, own in sums.items():
                density = own[:2] / np.where(own[2] > 0, own[2], np.nan)
                densities[ring] = densities.get(ring, 0.0) + density
        if densities:
            order = np.array(sorted(densities))
            km = (order - 0.5 * np.sign(order)) * ring_km(closing.sea)
            values = np.stack([densities[ring] for ring in order], axis=2)
            labels = {"variant": name, "who": who, "distance_km": km}
            rows.append(pd.DataFrame(labels | paired(values[0], values[1])))
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()


def displacement_maps(
    results: xr.Dataset, *, sectors: Names = None, years: Years = None
) -> pd.DataFrame:
    """Each cell's yearly effort in the base, and its change: as simulated, and by a simple rule.

    `desk_difference` is the usual desk estimate. It spreads each month's closed effort over the
    open cells, in proportion to the base's effort there, and drops it if they have none. `closed`
    is the cell's mean closed share. Effort is in days for fleets and trips for anglers.

    Args:
        results: from `compare`.
        sectors: the names of those to count. By default, all that the closure applies to.
        years: the years to average. By default, those with a closure.
    """
    rows = []
    for name, who, _, run, closing in closings(results, sectors, years):
        base = np.sum([sector.base for sector in closing.efforts], axis=0)
        variant = np.sum([sector.variant for sector in closing.efforts], axis=0)
        desk = np.sum([sector.desk for sector in closing.efforts], axis=0)
        shut = np.max([sector.closed for sector in closing.efforts], axis=0)
        count = len(closing.years)
        place = {key: run[key].to_numpy() for key in ("cell", "row", "col", "x", "y")}
        columns = paired(base / count, variant / count)
        values = {key: columns[key] for key in ("base", "value", "difference", "low", "high")}
        values["desk_difference"] = (desk - base).mean(axis=0) / count
        rows.append(pd.DataFrame({"variant": name, "who": who, **place, "closed": shut, **values}))
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()


def closings(
    results: xr.Dataset, sectors: Names = None, years: Years = None
) -> Iterator[tuple[str, str, xr.Dataset, xr.Dataset, NewClosure]]:
    """Each variant that closes cells, once for the fleets and once for the anglers it binds."""
    m.require_results(results)
    with located("sectors"):
        for sector in sectors or ():
            position(sector, m.names(results, "sector"), "sector")
    for name, base, run in m.against_base(results):
        shut = newly_closed(base, run).any(["month", "cell"])
        for who, kinds in WHO.items():
            bound = shut.any("year") & run["sector_kind"].isin(kinds)
            own = [str(s) for s in run["sector"][bound].values if sectors is None or s in sectors]
            if own:
                closed_years = shut["year"][shut.sel(sector=own).any("sector")].values.tolist()
                since = [year for year in closed_years if year >= run.attrs.get("compared_from", 0)]
                chosen = (
                    since or closed_years if years is None else compared_years(base, run, years)
                )
                yield name, who, base, run, _new_closure(base, run, own, chosen)


_new_closure = once(NewClosure)
