"""Variant minus base, within each replicate."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...abm.records.annual import FATES
from ...core.errors import position
from . import measures as m
from .closed import newly_closed
from .effects import effect_columns, loss_direction
from .intervals import paired
from .once import once

GROUPINGS = ("all", "species", "substock", "sector", "port", "landing_port", "vessel", "closure")
Measures = dict[str, xr.DataArray]
"""Each measure by name, over `replicate`, and for a grouping over `group` too."""

_BY_VESSEL = {
    "catch_t": "vessel_catch_t",
    "revenue": "vessel_revenue",
    "profit": "vessel_profit",
    "effort_days": "vessel_fishing_days",
    "steaming_days": "vessel_steaming_days",
    "fuel_l": "vessel_fuel_l",
}
_AVERAGED = (
    *("catch_t", "effort", "effort_km", "profit", "dead_discards_t", "monitoring_cost"),
    *("vessel_steaming_days", "vessel_fuel_l", "vessel_poaching_days", "vessel_months_active"),
    *("vessel_co2_t", "vessel_crew_pay", "vessel_gear_changes", "swept_km2", "trawled_share"),
)
_RATES_AND_STOCKS = {
    *("kg_per_day", "angler_kg_per_trip", "catch_rate", "kept_per_effort"),
    *("km_from_port", "harvest_rate", "trawled_share", "final_benthic_status"),
    *("final_biomass_t", "final_biomass_share", "final_eggs", "final_weakest_substock"),
}
"""The measures that are not flows, and so have no value where there is nothing to measure."""

_TRACE = 1e-9
"""Of the largest group's value."""
_ALIKE = 1e-8
"""Of a result's largest value. Where a later closure cuts a cell that the base already cuts, the
catch is solved for in more patches, and so differs within the solver's tolerance."""


def differences(
    results: xr.Dataset, by: str = "all", years: Sequence[int] | None = None
) -> pd.DataFrame:
    """Each variant's paired differences from the base, with a row for each measure and group.

    The table says two things. The first is the range of the effect over replicates:

    - `effect_p05`, `effect_median` and `effect_p95` are its percentiles, and `effect_min` and
      `effect_max` its extremes. The 5th and 95th are NaN with fewer than 20 replicates.
    - `chance_of_fall` and `chance_of_rise` are shares of the replicates. A difference within
      rounding is neither. `chance_of_loss` is whichever is the worse for the measure, and NaN for
      a measure such as effort, where neither is.

    The second is how well the mean effect is known: `low` and `high` are the 95% confidence
    interval of the mean `difference`, by Student's t. `relative` is the difference over the base's
    value, where that is positive.

    Both cover chance and the keys under `[uncertainty]`, and take every other key as known.
    Measures are yearly means, except `final_*`, which are on 1 January of the last year (or for the
    seabed at its end), and `present_value_*`. Those are sums over the years, discounted by
    the scenario's `discount_rate`.

    Args:
        results: from `compare`.
        by: `"all"`, `"species"`, `"substock"`, `"sector"`, `"port"` for the home port,
            `"landing_port"`, `"vessel"`, or `"closure"` for the cells inside, outside and partly
            inside the variant's own closures.
        years: the years to average. By default they start at `compare`'s `from_year`, or else
            at the first year in which the variant differs by more than rounding.
    """
    position(by, GROUPINGS, "grouping")
    rows = []
    for name, base, run in m.against_base(results):
        chosen = compared_years(base, run, years)
        for measure, before, after in paired_measures(base, run, by, chosen):
            groups = before["group"].to_numpy() if "group" in before.dims else ["all"]
            values = [one.transpose("replicate", ...).to_numpy() for one in (before, after)]
            labels = {"variant": name, "by": by, "group": groups, "measure": measure}
            span = {"first_year": chosen[0], "last_year": chosen[-1]}
            effect = effect_columns(*values, direction=loss_direction(measure))
            rows.append(pd.DataFrame(labels | span | effect | paired(*values)))
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()


@once
def compared_years(
    base: xr.Dataset, run: xr.Dataset, years: Sequence[int] | None = None
) -> list[int]:
    """The years to average: those given, or else the simulated ones from the first difference."""
    simulated = m.chosen_years(base, years)
    if years is not None:
        return simulated
    if "compared_from" in base.attrs:
        return [year for year in simulated if year >= base.attrs["compared_from"]]
    gaps = np.zeros(len(simulated))
    for name in ("killed_t", "biomass_t", "area_effort", "catch_t", "profit", "vessel_profit"):
        aligned = xr.align(base[name], run[name], join="outer")
        one, other = (np.nan_to_num(x.transpose("year", ...).to_numpy()) for x in aligned)
        gap = np.abs(one - other)[base["simulated"].to_numpy()]
        largest = max(np.abs(each).max(initial=0.0) for each in (one, other))
        gaps = np.maximum(
            gaps, gap.reshape(len(gaps), -1).max(axis=1, initial=0.0) / (largest or 1)
        )
    differs = gaps > (_ALIKE if gaps.max() > _ALIKE else 0.0)
    return simulated[int(differs.argmax()) :]


def common_years(results: xr.Dataset) -> list[int]:
    """The years over which to set all the variants side by side: from the first that differs."""
    if results.sizes.get("variant", 1) == 1:
        return m.chosen_years(results, None)
    return max((compared_years(base, run) for _, base, run in m.against_base(results)), key=len)


def paired_measures(
    base: xr.Dataset, run: xr.Dataset, by: str, years: list[int]
) -> Iterator[tuple[str, xr.DataArray, xr.DataArray]]:
    """Each measure's name, and its values in the base and the variant.

    A sector, port or vessel that exists in only one of them has no catch or earnings in the other.
    """
    if by == "closure":
        shut = newly_closed(base, run) if "monthly_closed" in run else None
        if shut is None or not shut.any():
            return
        inside = shut.max(["year", "month", "sector"])
        one, other = (_by_closure(m.during(each, years), inside) for each in (base, run))
    else:
        one, other = (_measures(each, by, years) for each in (base, run))
    if by == "all" and "trawled_map" in run:
        newly_km2 = newly_trawled(base, run, years) * run["cell_area_km2"]
        other = other | {"newly_trawled_km2": newly_km2.sum("cell")}
    for name in one | other:
        fill = when_absent(name)
        before = one[name] if name in one else xr.full_like(other[name], fill)
        after = other[name] if name in other else xr.full_like(before, fill)
        if "group" in before.dims:
            before, after = _by_same_groups(before, after, fill)
        if before.size:
            yield name, before, after


@once
def _measures(run: xr.Dataset, by: str, years: list[int]) -> Measures:
    return BY_GROUPING[by](m.during(run, years))


def _by_same_groups(
    before: xr.DataArray, after: xr.DataArray, fill: float
) -> tuple[xr.DataArray, xr.DataArray]:
    """Both over (replicate, group), with the groups of either, and `fill` where one has no
    value."""
    groups = list(dict.fromkeys([*m.names(before, "group"), *m.names(after, "group")]))
    old, new = np.full((2, before.sizes["replicate"], len(groups)), np.nan)
    for values, own in ((old, before), (new, after)):
        places = pd.Index(groups).get_indexer(m.names(own, "group"))
        values[:, places] = own.variable.transpose("replicate", "group").values
        values[np.isnan(values)] = fill
    # A group that has next to nothing of a measure can change by a large share of that trace.
    largest = np.abs(old).max(where=np.isfinite(old), initial=0.0)
    new = np.where(np.abs(new - old) < _TRACE * largest, old, new)
    labelled = xr.DataArray(old, {"replicate": before["replicate"].values, "group": groups})
    return labelled, labelled.copy(data=new)


def newly_trawled(base: xr.Dataset, run: xr.Dataset, years: list[int]) -> xr.DataArray:
    """Over (replicate, cell): the rise in the share towed over in a year, where it rises on
    average.

    Counting each replicate's own rises would add up all the chance differences between two runs.
    """
    before, after = (m.yearly_mean(one["trawled_map"].sel(year=years)) for one in (base, run))
    change = after - before.to_numpy()
    return change.where(change.mean("replicate") > 0, 0.0)


def when_absent(measure: str) -> float:
    """A measure's value where there is nothing to measure: zero for a flow, and otherwise NaN."""
    return np.nan if measure in _RATES_AND_STOCKS else 0.0


def _whole_fishery(run: xr.Dataset) -> Measures:
    mean = run[[name for name in _AVERAGED if name in run]].mean("year", skipna=False)
    catch_t = mean["catch_t"].sum("species")
    status = m.depletion(run).isel(year=-1)
    found = {
        "catch_t": catch_t.sum("sector"),
        "final_biomass_t": run["biomass_t"].isel(year=-1).sum("substock"),
    }
    if run.sizes["substock"] == 1:
        found["final_eggs"] = run["spawning_output"].isel(year=-1, substock=0, drop=True)
    if run.sizes["substock"] > run.sizes["species"]:
        found["final_weakest_substock"] = status.min("substock")
    if m.has(run, *m.FLEETS):
        days = m.of_kind(mean["effort"], *m.FLEETS)
        found["profit"] = mean["profit"].sum("sector")
        found |= _present_values(
            run, profit=run["profit"].sum("sector"), revenue=run["revenue"].sum("sector")
        )
        found["effort_days"] = days
        found["kg_per_day"] = 1000 * m.ratio(m.of_kind(catch_t, *m.FLEETS), days)
        if (km := m.km_from_port(mean)).notnull().any():
            found["km_from_port"] = km
    optional = {
        "steaming_days": mean["vessel_steaming_days"].sum("vessel"),
        "fuel_l": mean["vessel_fuel_l"].sum("vessel"),
        "poaching_days": mean["vessel_poaching_days"].sum("vessel"),
        "dead_discards_t": mean["dead_discards_t"].sum(["sector", "species"]),
        "monitoring_cost": mean["monitoring_cost"].sum("programme"),
    }
    # Results that were stored before these were recorded lack them.
    for name in ("co2_t", "crew_pay", "gear_changes"):
        if f"vessel_{name}" in mean:
            optional[name] = mean[f"vessel_{name}"].sum("vessel", skipna=False)
    if "benthic_status" in run:
        found["swept_km2"] = mean["swept_km2"].sum("sector")
        found["trawled_share"] = mean["trawled_share"]
        found["final_benthic_status"] = run["benthic_status"].isel(year=-1)
    found |= {name: values for name, values in optional.items() if values.any()}
    if m.has(run, "vessels"):
        found["vessels"] = mean["vessel_months_active"].sum("vessel") / 12
    if m.has(run, "anglers"):
        kept_t, trips = (m.of_kind(values, "anglers") for values in (catch_t, mean["effort"]))
        found["angler_catch_t"] = kept_t
        found["angler_trips"] = trips
        found["angler_kg_per_trip"] = 1000 * m.ratio(kept_t, trips)
    return found


def _present_values(run: xr.Dataset, **flows: xr.DataArray) -> Measures:
    """Yearly money, discounted and summed over the years; nothing without a discount rate."""
    if "discount_factor" not in run:
        return {}
    factor = run["discount_factor"]
    return {f"present_value_{name}": (flow * factor).sum("year") for name, flow in flows.items()}


def _by_species(run: xr.Dataset) -> Measures:
    biomass_t = run["biomass_t"].isel(year=-1)
    return {
        "catch_t": run["catch_t"].sum("sector").mean("year").rename(species="group"),
        "dead_discards_t": run["dead_discards_t"]
        .sum("sector")
        .mean("year")
        .rename(species="group"),
        "final_biomass_t": _summed(biomass_t, "substock", run["substock_species"]),
    }


def _by_substock(run: xr.Dataset) -> Measures:
    found = {
        "killed_t": run["killed_t"].mean("year"),
        "harvest_rate": m.ratio(
            run["killed_t"].sum("year"), run["vulnerable_biomass_t"].sum("year")
        ),
        "final_biomass_t": run["biomass_t"].isel(year=-1),
        "final_eggs": run["spawning_output"].isel(year=-1),
        "years_depleted": (m.depletion(run) < m.DEPLETED).sum("year").astype(float),
    }
    return {name: values.rename(substock="group") for name, values in found.items()}


def _by_sector(run: xr.Dataset) -> Measures:
    run = run.isel(sector=(run["sector_kind"] != "history").to_numpy())
    catch_t = run["catch_t"].sum("species").mean("year")
    effort = run["effort"].mean("year")
    found = {
        "catch_t": catch_t,
        "effort": effort,
        "catch_rate": 1000 * m.ratio(catch_t, effort),
        "profit": run["profit"].mean("year"),
    }
    found |= _present_values(run, profit=run["profit"], revenue=run["revenue"])
    found |= {name: run[name].sum("species").mean("year") for name in FATES}
    found["kept_per_effort"] = m.ratio(found["kept_fish"], effort)
    return {name: values.rename(sector="group") for name, values in found.items()}


def _of_vessels(run: xr.Dataset) -> Measures:
    found = {name: run[key].mean("year") for name, key in _BY_VESSEL.items()}
    return found | _present_values(run, profit=run["vessel_profit"], revenue=run["vessel_revenue"])


def _by_vessel(run: xr.Dataset) -> Measures:
    return {name: values.rename(vessel="group") for name, values in _of_vessels(run).items()}


def _by_port(run: xr.Dataset) -> Measures:
    home = run["vessel_port"]
    return {name: _summed(values, "vessel", home) for name, values in _of_vessels(run).items()}


def _by_landing_port(run: xr.Dataset) -> Measures:
    if "port_revenue" not in run:
        return {}
    revenue = run["port_revenue"].sum("species")
    found = {
        "catch_t": run["port_catch_t"].sum("species").mean("year"),
        "revenue": revenue.mean("year"),
    }
    found |= _present_values(run, revenue=revenue)
    return {name: _summed(values, "port", run["port"]) for name, values in found.items()}


def _by_closure(run: xr.Dataset, inside: xr.DataArray) -> Measures:
    side = xr.where(inside == 1, "inside", xr.where(inside > 0, "partly inside", "outside"))
    found = {
        "final_biomass_t": run["biomass_map_t"].isel(year=-1).sum("species"),
        "catch_t": m.yearly_mean(run["catch_map_t"]).sum("species"),
        "effort_days": m.of_kind(m.yearly_mean(run["effort_map"]), *m.FLEETS),
    }
    sums = {name: _summed(values.astype(float), "cell", side) for name, values in found.items()}
    return {name: values.sortby("group") for name, values in sums.items()}


def _summed(values: xr.DataArray, dim: str, labels: xr.DataArray) -> xr.DataArray:
    """Sums over `dim` by label, over (replicate, group)."""
    codes, groups = pd.factorize(labels.to_numpy())
    array = values.transpose("replicate", dim).to_numpy()
    sums = np.zeros((len(array), len(groups)))
    for k in range(len(groups)):
        sums[:, k] = array[:, codes == k].sum(axis=1)
    return xr.DataArray(sums, {"replicate": values["replicate"].values, "group": list(groups)})


BY_GROUPING = {
    "all": _whole_fishery,
    "species": _by_species,
    "substock": _by_substock,
    "sector": _by_sector,
    "port": _by_port,
    "landing_port": _by_landing_port,
    "vessel": _by_vessel,
}
