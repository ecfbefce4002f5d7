"""A run's recorded arrays as a labelled xarray Dataset."""

import json
import warnings
from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from ...core.arrays import KG_PER_T, Floats, State, ratio
from ...core.errors import ControlWarning
from ...core.state import Labels
from ...core.streams import make_replicate_keys
from ...policies.harvest_control import NOTICES, HarvestControl
from ...policies.quotas import CatchQuota
from ..scenario import scenario_toml
from ..scenario.monitoring import AnyTags
from ..scenario.root import BASE
from ..world import World
from .large_maps import StoredMaps
from .optimum import optimal_catches
from .results_file import RESULTS_FORMAT_VERSION
from .sea_map import map_dataset, text_array
from .variables import MONEY, VARIABLES, labels

_NUMBERED_DIMS = ("month", "trip", "cell", "bin", "age")
_PORT_KM = {"units": "km", "long_name": "by water from the nearest port that a fleet uses"}
_OBSERVED_UNITS = {
    "survey": "t",
    "cpue": "kg a day",
    "mean-weight": "kg",
    "harvest-rate": "1",
    "ages": "years",
    "lengths": "mm",
    "angler-catch": "t",
}


def results_dataset(
    world: World,
    arrays: Mapping[str, Any],
    replicates: Sequence[int],
    variant: str,
    years: int,
    reference: State | None = None,
) -> xr.Dataset:
    """Recorded arrays with their labels, the map and the scenario.

    Args:
        world: the one that was run.
        arrays: a recorder's, over (replicate, year, ...). Maps may be `StoredMaps`.
        replicates: the numbers of the replicates that they hold.
        variant: the name that the results get.
        years: how many years to keep, from the first.
        reference: the `reference_values` of each replicate's own world, if draws made those differ.
    """
    scenario = world.scenario
    along = labels(world)
    reference = reference or reference_values(world, replicates)
    coords = {"variant": text_array([variant]), "replicate": list(replicates)}
    coords = _dimensions(world, along) | coords | _years(world, years) | _descriptions(world, along)
    coords |= _distances(world) | _management(world, along) | _reference_labels(reference)

    data: dict[str, Any] = {}
    for name, array in arrays.items():
        variable = VARIABLES[name]
        units = scenario.currency if variable.units == MONEY else variable.units
        values = array.as_one_variant() if isinstance(array, StoredMaps) else array[None]
        about = {"units": units, "long_name": variable.meaning}
        data[name] = xr.Variable(variable.all_dims, values, about)[:, :, :years]
    data |= _reference_points(reference, years)
    data["profit"].attrs["known_as"] = scenario.profit_name

    notices = _control_notices(arrays, along["control"])
    for notice in notices:
        text = notice if variant == BASE else f"variant {variant}: {notice}"
        warnings.warn(text, ControlWarning, stacklevel=2)
    results = map_dataset(world).assign_coords(coords).assign(data)
    return results.assign_attrs(
        format_version=RESULTS_FORMAT_VERSION,
        fleetwake_version=metadata.version("fleetwake"),
        scenario=scenario_toml(scenario.as_written),
        warnings="\n".join(world.notices + notices),
        user_code=json.dumps(world.user_code.sources),
    )


def _dimensions(world: World, along: Labels) -> dict[str, Any]:
    coords = {
        dim: np.array(values, dtype=int) if dim in _NUMBERED_DIMS else text_array(values)
        for dim, values in along.items()
    }
    if not world.scenario.record_trips:
        del coords["trip"]
    if not world.scenario.record_ages:
        del coords["age"]
    return coords


def _years(world: World, years: int) -> dict[str, Any]:
    calendar_years = np.array(world.years[:years], dtype=int)
    return {
        "year": calendar_years,
        "simulated": ("year", calendar_years >= world.simulated_years.start),
    }


def _descriptions(world: World, along: Labels) -> dict[str, Any]:
    """What each substock, policy, sector and vessel is."""
    boats = world.register.boats
    sector_kinds = [sector.kind for sector in world.sectors]
    effort_units = ["trips" if kind == "anglers" else "boat-days" for kind in sector_kinds]
    policy_kinds = [policy.kind for policy in world.scenario.policies.values()]
    return {
        "substock_species": ("substock", text_array(along["species"])[world.biology.life.species]),
        "policy_kind": ("policy", text_array(policy_kinds)),
        "sector_kind": ("sector", text_array(sector_kinds)),
        "sector_fleet": ("sector", text_array(world.fleet_names)),
        "sector_gear": ("sector", text_array(world.register.gear_names)),
        "effort_unit": ("sector", text_array(effort_units)),
        "vessel_fleet": ("vessel", text_array(world.fleet_names)[boats["fleet"]]),
        "vessel_port": ("vessel", text_array(world.geography.ports)[boats["port"]]),
    }


def reference_values(world: World, replicates: Sequence[int]) -> State:
    """The results that follow from a world's parameters without a run, each by replicate first."""
    biology = world.biology
    unfished_kg = biology.by_substock(biology.unfished_totals[0] * biology.stock_weight_kg)
    spawning_kg = biology.by_substock(biology.unfished_totals * biology.spawning_kg).T
    optimal = optimal_catches(world, make_replicate_keys(world.scenario.seed, replicates))
    bins = [programme.bins for programme in world.programmes]
    bin_start = np.full((len(bins), max(map(len, bins), default=0)), np.nan)
    for row, own in zip(bin_start, bins, strict=True):
        row[: own.size] = own
    shared = {
        "unfished_biomass_t": unfished_kg / KG_PER_T,
        "unfished_spawning_biomass_t": (spawning_kg * biology.life.spawning).sum(axis=1) / KG_PER_T,
        "optimal_catch_t": optimal.steady_kg / KG_PER_T,
        "substock_port_km": _substock_port_km(world),
        "vessel_rule": text_array(world.register.rule_names)[world.register.boats["rule"]],
        "bin_start": bin_start,
    }
    values = {name: np.repeat(one[None], len(replicates), axis=0) for name, one in shared.items()}
    return values | {"same_luck_optimal_catch_t": optimal.same_luck_kg / KG_PER_T}


def shared_layout(world: World) -> dict[str, Any]:
    """The labels and maps that results hold once for all replicates, so that no draw may change."""
    along = labels(world)
    described = _descriptions(world, along) | _distances(world) | _management(world, along)
    closed = [share for name in world.closed.polygons for share in world.closed.shares(name)]
    return (
        _dimensions(world, along)
        | {name: variable[1] for name, variable in described.items()}
        | {"year": world.years, "nursery": world.biology.in_nursery, "closed": closed}
    )


def _reference_points(values: State, years: int) -> dict[str, Any]:
    """The unfished biomass, and the catches at F_opt."""
    about = "catch of the same stock, without space, fished at F_opt from its unfished state"
    unfished = _once_if_alike(values["unfished_biomass_t"], "substock", units="t")
    spawning = _once_if_alike(values["unfished_spawning_biomass_t"], "substock", units="t")
    optimal = _once_if_alike(
        values["optimal_catch_t"][:, :years],
        *("year", "species"),
        units="t",
        long_name=f"{about}, without recruitment noise",
    )
    return {
        "unfished_biomass_t": unfished.set_dims(("variant", *unfished.dims)).copy(),
        "unfished_spawning_biomass_t": spawning.set_dims(("variant", *spawning.dims)).copy(),
        "optimal_catch_t": optimal.set_dims(("variant", *optimal.dims)).copy(),
        "same_luck_optimal_catch_t": (
            ("variant", "replicate", "year", "species"),
            values["same_luck_optimal_catch_t"][None, :, :years],
            {"units": "t", "long_name": f"{about}, with the replicate's recruitment noise"},
        ),
    }


def _reference_labels(values: State) -> dict[str, xr.Variable]:
    """The descriptions of vessels, substocks and bins that draws can change."""
    return {
        "vessel_rule": _once_if_alike(values["vessel_rule"], "vessel"),
        "substock_port_km": _once_if_alike(values["substock_port_km"], "substock", **_PORT_KM),
        "bin_start": _once_if_alike(
            values["bin_start"],
            "programme",
            "bin",
            long_name="age in years, length in mm, or years since release",
        ),
    }


def _once_if_alike(values: np.ndarray, *dims: str, **attrs: str) -> xr.Variable:
    """A variable over replicates and `dims`; or over `dims`, if they differ only by rounding."""
    if values.dtype.kind == "f":
        alike = np.allclose(values, values[0], rtol=1e-12, atol=0, equal_nan=True)
    else:
        alike = (values == values[0]).all()
    if alike:
        return xr.Variable(dims, values[0].copy(), attrs)
    return xr.Variable(("replicate", *dims), values, attrs)


def _management(world: World, along: Labels) -> dict[str, Any]:
    """What each programme observes and each control limits."""
    programmes = world.programmes
    controls = [one for one in world.policies.values() if isinstance(one, HarvestControl)]
    species = along["species"]
    limiting = [
        one if isinstance(one, CatchQuota | HarvestControl) else None
        for one in world.policies.values()
    ]
    last_months = [
        (one.first_month - 2) % 12 + 1 if isinstance(one, CatchQuota) else 12 for one in limiting
    ]
    measures = [one.sampler.measure for one in programmes]
    releases = [
        one.settings.release if isinstance(one.settings, AnyTags) else "" for one in programmes
    ]
    return {
        "programme_species": ("programme", text_array([species[p.species] for p in programmes])),
        "programme_measure": ("programme", text_array(measures)),
        "programme_unit": ("programme", text_array([_OBSERVED_UNITS[m] for m in measures])),
        "programme_release": ("programme", text_array(releases)),
        "policy_species": (
            "policy",
            text_array([species[one.species] if one else "" for one in limiting]),
        ),
        "policy_last_month": (
            "policy",
            np.array(last_months, dtype=int),
            {"long_name": "of its fishing year"},
        ),
        "control_species": ("control", text_array([species[one.species] for one in controls])),
        "control_limit": ("control", text_array([one.limit for one in controls])),
    }


def _control_notices(arrays: Mapping[str, Any], controls: list[str]) -> list[str]:
    """A sentence for each problem that each control's decisions had."""
    notices = []
    for k, name in enumerate(controls):
        limits = (arrays["allowed_days"][:, :, k], arrays["allowed_catch_t"][:, :, k])
        decisions = np.count_nonzero(~np.isnan(limits))
        counts = arrays["control_notices"][:, :, k].sum(axis=(0, 1))
        notices += [
            f"policies.{name}: in {count:,.0f} of its {decisions:,} decisions, {text}."
            for text, count in zip(NOTICES.values(), counts, strict=True)
            if count
        ]
    return notices


def _distances(world: World) -> dict[str, Any]:
    """How far each cell lies from a fleet's port, and which sectors have one."""
    has_port = np.array([sector.kind == "vessels" for sector in world.sectors], dtype=bool)
    for plan in world.pooled:
        has_port[plan.sector] = plan.has_port
    return {"port_km": ("cell", _port_km(world), _PORT_KM), "has_port": ("sector", has_port)}


def _port_km(world: World) -> Floats:
    from_ports_km = [
        np.full(world.biology.sea.size, np.nan),  # in case no fleet has a port
        *world.geography.port_km[np.unique(world.register.boats["port"])],
        *(plan.port_km for plan in world.pooled if plan.has_port),
    ]
    km = np.fmin.reduce(from_ports_km)
    km[np.isinf(km)] = np.nan
    return km


def _substock_port_km(world: World) -> Floats:
    """How far each substock's unfished vulnerable fish lie from a fleet's port, on average."""
    biology = world.biology
    km = _port_km(world)
    vulnerable_kg = biology.unfished_mean.T * (biology.vulnerability * biology.life.weight_kg)
    reached_kg = np.where(np.isfinite(km), biology.by_substock(vulnerable_kg).T, 0.0)
    return ratio((reached_kg * np.nan_to_num(km)).sum(axis=1), reached_kg.sum(axis=1))
